"""Without numba's private names, or without its compiler, all is slower and just as right."""

import inspect
import os

import pytest

from sqgpc.native import guards
from tests.native.hiding import ALL_PRIVATE_NAMES, run_script
from tests.user import BOWL, run_process, write_problem


def answers():
    import sqgpc

    replay = sqgpc.solve("water", preset="1988", number_of_iterations=100, final_samples=50)
    projected = sqgpc.solve("water", number_of_iterations=100, final_samples=0)
    return [*replay.x_last, replay.fun], list(projected.x_last), replay.compiled


@pytest.mark.parametrize(
    ("hidden", "environment", "reason"),
    [
        # Optimising would only make this test longer.
        (ALL_PRIVATE_NAMES, {"NUMBA_OPT": "0"}, "differs from those that SQG-PC knows"),
        ("", {"NUMBA_DISABLE_JIT": "1"}, "NUMBA_DISABLE_JIT is set"),
    ],
    ids=["public names alone", "no compiler"],
)
def test_the_engine_gives_the_same_runs(here, hidden, environment, reason):
    script = hidden, inspect.getsource(answers), "import json; print(json.dumps(answers()))"
    finished = run_script(here, *script, **environment)
    (replay, projected, compiled), expected = finished.json, answers()
    assert replay == expected[0] and projected == pytest.approx(expected[1], rel=1e-9)
    assert expected[2] and not compiled
    assert any("plain Python" in line and reason in line for line in finished.err.splitlines())


def test_with_no_compiler_an_overflow_is_told_as_ever(cli):
    write_problem("p", BOWL, "del bounds\ngradient = lambda x, w: np.full(2, 1e200)")
    arguments = "run", "p", "--set", "stepsize=adaptive_1", "--set", "initial_stepsize=1e120"
    slow = run_process(*arguments, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    (error,) = [line for line in cli(*arguments).err.splitlines() if "overflowed" in line]
    assert slow.status == 1 and error in slow.err and "Warning" not in slow.err


# All the parts of native/, on an engine so small that it compiles in a moment.
SMALL_ENGINE = """
import json, math
import numpy as np
from sqgpc.arrays import Floats
from sqgpc.native.functions import compile_functions
from sqgpc.native.jit import entry, inlined, kernel
from sqgpc.native.struct import Struct, call_address
from sqgpc.native.vector_type import as_vector

class Box(Struct):
    address: int
    value: Floats
    total: float

@inlined
def value_at(box, x):
    call_address(box.address, (x, x, box.value))
    return box.value[0]

@kernel
def add(box: Box, x: Floats) -> None:
    box.total += value_at(box, x)

@entry
def add_tail(box, x):
    add(box, as_vector(x)[1 : x.size])
    return box.total

@entry
def edges(box):
    return math.isinf(1.0 / box.total) and math.isnan(math.sqrt(box.total - 1.0))

functions = compile_functions(lambda x: x[0] * x[1], 1, None, 0)
box = Box(1, address=functions.objective.address, total=0.5)
total = add_tail(box, np.array([2.0, 3.0, 5.0]))
print(json.dumps([total, edges(Box()), functions.obstacle is None]))
"""
BREAK = """
import numba, sys

def break_for_us(owner, name):
    working = getattr(owner, name)

    def changed(*arguments, **keywords):
        if sys._getframe(1).f_globals["__name__"].startswith("sqgpc"):
            raise TypeError(f"{name}() takes other arguments")
        return working(*arguments, **keywords)

    setattr(owner, name, changed)
"""
# What changes, whether the user's function still compiles, and the warnings.
CHANGES = {
    "the optimiser and the C wrapper": (
        """
        import llvmlite.binding, numba.core.ccallback
        break_for_us(llvmlite.binding, "create_pass_builder")
        break_for_us(numba.core.ccallback.CFunc, "__init__")
        """,
        True,
        ["runs more slowly"],
    ),
    "the addresses of kernels": (
        """
        break_for_us(numba.core.codegen.JITCodeLibrary, "get_pointer_to_function")
        """,
        True,
        ["compiled at once"],
    ),
    "the cache and the typing of fields": (
        """
        break_for_us(numba.core.compiler.CompileResult, "_reduce")
        break_for_us(numba.core.typing.templates.AttributeTemplate, "resolve")
        """,
        True,
        ["longer to compile", "compiled anew at every start"],
    ),
    "a guard's hook, in a later numba": (
        """
        import sqgpc.native.guards as guards
        guards.NEWEST_KNOWN = (0, 0)
        del guards._GuardedLower.lower_setitem
        """,
        False,
        [],
    ),
}


@pytest.mark.parametrize("what", CHANGES)
def test_a_private_name_that_fails_when_used_costs_only_time(here, what):
    change, compiled, warnings = CHANGES[what]
    finished = run_script(here, BREAK, change, SMALL_ENGINE)
    assert finished.json == [15.5, True, compiled]
    told = finished.err.splitlines()
    assert len(told) == len(warnings) and all(map(str.__contains__, told, warnings)), told


def test_with_no_compiler_floats_do_not_raise(here):
    finished = run_script(here, SMALL_ENGINE, NUMBA_DISABLE_JIT="1")
    assert (finished.json, finished.err) == ([15.5, True, False], "")


def test_guards_that_hold_are_kept_on_a_later_numba(monkeypatch):
    monkeypatch.setattr(guards, "NEWEST_KNOWN", (0, 0))
    assert guards.guarded_options.__wrapped__()["pipeline_class"] is guards.GuardedCompiler


def draws():
    import random

    import numba
    import numpy as np

    from sqgpc.solver.streams import seed_global_generators

    seed_global_generators(7)
    return list(numba.njit(lambda: (np.random.random(), random.random()))())


def test_seeding_and_fresh_loading_need_no_private_name(here):
    write_problem(
        "p",
        """
        import numba
        SIZE = float(open("size").read())
        x0 = [numba.njit(cache=True)(lambda: SIZE)()]
        objective = lambda x: x[0]
        """,
    )
    script = """
    import json, pathlib
    from sqgpc.problem.request import Request

    def start(size):
        pathlib.Path("p/size").write_text(size)
        return Request("p").load().x0[0]

    print(json.dumps([draws(), start("1"), start("2")]))
    """
    finished = run_script(here, ALL_PRIVATE_NAMES, inspect.getsource(draws), script)
    assert finished.json == [draws(), 1, 2]
