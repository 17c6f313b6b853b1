"""`minimize` and `solve`."""

import contextlib
import os
import random
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Watcher
from sqgpc.assessment.automatic import run_to_stop
from sqgpc.assessment.result import conclude
from sqgpc.errors import InputError, SqgpcWarning
from sqgpc.native.signals import Interrupts, ctrl_c_never_lost
from sqgpc.notices import Notice, Topic
from sqgpc.parameters.files import default_parameters, read_preset
from sqgpc.parameters.values import Parameters
from sqgpc.problem.definition import Problem
from sqgpc.problem.observations import with_observations
from sqgpc.problem.request import Request
from sqgpc.solver.failure_watch import failure_warnings
from sqgpc.solver.rows import FIELDS
from sqgpc.solver.run import Run
from sqgpc.system.current_folder import users_folder, visiting
from sqgpc.system.terminal_text import harmless

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

RowCallback = Callable[["OptimizeResult"], object]
_IN_PLACE_OF_SCIPYS = {
    "jac": "give gradient",
    "args": "let the objective read its data from globals or a closure",
    "method": "choose stepsize and direction, or leave them to the defaults",
    "options": "each is a keyword, such as number_of_iterations",
    "maxiter": "give number_of_iterations",
    "tol": "give tolerance, in the units of F",
}


def minimize(
    objective: Callable[..., Any],
    x0: ArrayLike | None = None,
    *,
    gradient: Callable[..., Any] | None = None,
    sample: Callable[[np.random.Generator, int], ArrayLike] | None = None,
    observations: Any = None,
    columns: Sequence[str] | None = None,
    bounds: Any = None,
    constraints: Any = None,
    names: Sequence[str] | None = None,
    preset: str | os.PathLike[str] | None = None,
    callback: RowCallback | None = None,
    **parameters: Any,
) -> "OptimizeResult":
    """Minimise E objective(x, ω) under linear constraints.

    Args:
        objective: `objective(x, w)`, or `objective(x)` if it is deterministic or draws its own
            noise. numba compiles it where it can.
        x0: The start.
        gradient: `gradient(x, w)` returns n numbers; `gradient(x, w, out)` fills `out`. Without
            it, differences of the objective give the direction.
        sample: `sample(rng, n)` returns n observations of ω, in the shape (n, k) or (n,).
        observations: In place of `sample`, a table whose rows are the values of ω: a CSV file's
            path, an array or a DataFrame.
        columns: The headers of the columns that make up `w`; by default all that hold numbers.
        bounds: A (lower, upper) pair for each variable, or a `scipy.optimize.Bounds`.
        constraints: A `scipy.optimize.LinearConstraint`, or a list of them.
        names: The variables' names.
        preset: A preset's name or file.
        callback: Gets each displayed row, with the trace's columns and `x` as its fields.
            Raising `StopIteration` ends the run at that row.
        **parameters: Any PARAM key, such as `seed`, `tolerance` or `certify`.

    Returns:
        A `scipy.optimize.OptimizeResult` with the answer `x`, F there as `fun`, its 95%
        `fun_interval`, the verdict `converged`, and `warnings`. If a function fails, `success` is
        false, `message` says where, and `x` is the last good answer.

    Raises:
        InputError: An argument cannot be used.
    """
    for name, advice in _IN_PLACE_OF_SCIPYS.items():
        if name in parameters:
            raise InputError(f"`{name}` is SciPy's; here, {advice}")
    noise = with_observations(sample, observations, columns)
    problem = Problem(
        objective, gradient, x0=x0, bounds=bounds, constraints=constraints, names=names, **noise
    )
    layer = {} if preset is None else read_preset(str(preset), None)
    return _solve(problem, default_parameters().updated(layer).updated(parameters), callback)


def solve(
    problem: str | os.PathLike[str],
    *,
    preset: str | os.PathLike[str] | None = None,
    workdir: str | os.PathLike[str] | None = None,
    callback: RowCallback | None = None,
    **parameters: Any,
) -> "OptimizeResult":
    """Solve a problem folder, a .py file or an example, as `sqgpc run` does, but write nothing.

    `workdir` is read for its PARAM and input files. The rest is as in `minimize`.
    """
    request = Request(
        os.fspath(problem),
        None if preset is None else str(preset),
        parameters,
        None if workdir is None else Path(workdir),
    )
    chosen = request.parameters()
    return _solve(request.load(), chosen, callback)


def _solve(
    problem: Problem, parameters: Parameters, callback: RowCallback | None
) -> "OptimizeResult":
    from scipy.optimize import OptimizeResult

    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not a {type(callback).__name__}")
    with ctrl_c_never_lost(), _global_generators_kept(), problem.in_its_folder():
        run = Run(problem, parameters)
        run.check_automatic()
        _warn([hint for hint in problem.hints if hint.topic is Topic.TABLE] + run.take_notices())
        with Interrupts("SIGINT") as interrupted:
            watcher = Watcher(interrupted)
            slices = run_to_stop(run, watcher, row_by_row=callback is not None)
            stopped = any(
                _call_back(callback, row, problem, interrupted) for rows in slices for row in rows
            )
            result = conclude(run, certify=parameters["certify"], watcher=watcher)
    was_certifying = result.gap_bound is None and result.gap_message is not None
    if interrupted() and not was_certifying:
        raise KeyboardInterrupt
    drift = problem.functions.drift_warnings()
    result.warnings += drift
    _warn([*run.take_notices(), *drift, *result.doubts, *failure_warnings(run.calls)])
    if result.failure is not None:
        _warn([f"the run failed {result.failure}"])
    elif stopped:
        result.success, result.message = False, "the callback raised StopIteration"
    return OptimizeResult(result.public())


def _warn(notices: Sequence[Notice | str]) -> None:
    for notice in notices:
        warnings.warn(harmless(str(notice)), SqgpcWarning, stacklevel=4)  # The line that called us.


def _call_back(
    callback: RowCallback | None, row: Floats, problem: Problem, interrupts: Interrupts
) -> bool:
    """Whether the callback asks to stop."""
    from scipy.optimize import OptimizeResult

    assert callback is not None
    fields = dict(zip(FIELDS, row.tolist(), strict=False))
    at_home = visiting(users_folder()) if problem.file else contextlib.nullcontext()
    try:
        with at_home, interrupts.at_once():
            callback(OptimizeResult(fields, iteration=int(row[0]), x=row[len(FIELDS) :].copy()))
    except StopIteration:
        return True
    return False


@contextlib.contextmanager
def _global_generators_kept() -> Iterator[None]:
    """A run seeds them for its functions; the caller's own sequence goes on afterwards."""
    of_numpy, of_python = np.random.get_state(), random.getstate()
    try:
        yield
    finally:
        np.random.set_state(of_numpy)
        random.setstate(of_python)
