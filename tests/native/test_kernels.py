"""Kernels are compiled only when a run reaches them, and compute what Python does."""

import inspect
import itertools
import math
import time

import numba
import numpy as np
import pytest

from sqgpc.arrays import Floats
from sqgpc.native import clock, jit, late_calls
from sqgpc.native.jit import entry, inlined, kernel
from sqgpc.native.vector_type import as_vector
from tests.native.hiding import run_script
from tests.solver.driving import new_run

FIRST = 1


def switching():
    import numba.core.event

    from sqgpc.problem.request import Request
    from sqgpc.solver.run import Run

    def advance(until):
        with numba.core.event.install_recorder("numba:compile") as recorder:
            while run.iteration < until:
                run.advance(until)
        return sorted({event.data["dispatcher"].__name__ for _, event in recorder.buffer})

    request = Request("p")
    with numba.core.event.install_recorder("numba:compile") as recorder:
        run = Run(request.load(), request.parameters())
        advance(50)
    modules = sorted({event.data["dispatcher"].py_func.__module__ for _, event in recorder.buffer})
    run.change(run.parameters.updated({"direction": "spsa"}))
    return [modules, advance(100), list(run.x)]


def test_a_run_compiles_only_what_it_uses_and_may_change_its_method(here):
    (here / "p").mkdir()
    (here / "p" / "problem.py").write_text(
        "import functools\n"
        "x0 = [3.0, 1.0]\n"
        "objective = functools.partial(lambda a, x: a * x @ x, 1.0)\n"
        "gradient = lambda x: 2 * x\n"
    )
    script = inspect.getsource(switching), "import json; print(json.dumps(switching()))"
    modules, later, x = run_script(here, *script).json
    used = {name.split(".")[2] for name in modules if name.startswith("sqgpc.engine")}
    assert "loop" in used
    assert not used & {"outputs", "charges", "prices", "differences", "projection", "hubs"}
    assert "spsa" in later and not {"advance", "central_diff", "charged_value"} & set(later)
    assert x == switching()[2]


def test_every_kernel_compiles_by_the_fast_means():
    """No other test need reach them all, and a user who did would be the first to know."""
    new_run("water")
    kernels = [name for name in late_calls._compilers if name.startswith("sqgpc.")]
    assert len(kernels) > 30 and all(map(late_calls._answer, kernels))
    assert jit._compiler._tuning and jit._compiler.calls_late


@kernel
def _halves(number: float) -> tuple[float, bool]:
    return number / 2, number > 0


@entry
def half_if_asked(number, asked):
    return _halves(number)[0] if asked else number


def test_an_interrupt_while_a_kernel_compiles_comes_through_and_does_no_harm(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    assert half_if_asked(3.0, False) == 3
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(jit, "use_disk_cache", interrupted)
        half_if_asked(3.0, True)
    assert half_if_asked(3.0, True) == 1.5


@kernel
def _faulty(number: int) -> int:
    return number.missing


@entry
def reach_the_fault(number):
    return _faulty(number)


@entry
def pass_a_float_for_an_integer(number):
    return _faulty(number + 0.5)


@pytest.mark.filterwarnings("error")
def test_a_fault_in_a_kernel_is_not_blamed_on_numba():
    with pytest.raises(numba.TypingError, match="missing"):
        reach_the_fault(1)
    with pytest.raises(numba.TypingError, match=r"_faulty\(float64\)"):
        pass_a_float_for_an_integer(1)


@inlined
def _fill(a: float, b: float, start: int, stop: int, step: int, out: Floats) -> None:
    digits = FIRST
    for i in range(start, stop, step):
        digits = 10 * digits + i
    out[0], out[1], out[2], out[3] = digits, min(a, b), max(a, b), max(a, start, b)
    out[4], out[5] = a**2, start**2 + min(start, stop)


@entry
def fill(a, b, start, stop, step, out):
    _fill(a, b, start, stop, step, as_vector(out))


@pytest.mark.filterwarnings("error")
def test_ranges_extremes_and_squares_are_pythons():
    numbers, ends = (-1.5, -0.0, 0.0, 3.0, math.inf, math.nan), (-2, 1, 5)
    for arguments in itertools.product(numbers, numbers, ends, ends, (-2, -1, 1, 3)):
        compiled, plain = np.zeros((2, 6))
        fill(*arguments, compiled)
        _fill(*arguments, plain)
        assert list(map(repr, compiled)) == list(map(repr, plain)), arguments


def test_compiling_does_not_count_as_work(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(clock, "_waits", type(clock._waits)())
    monkeypatch.setattr(jit, "use_disk_cache", lambda *_: now.insert(0, now[0] + 60))
    assert entry(lambda: 1)() == 1
    assert (now[0], clock.working_seconds()) == (60, 0)
