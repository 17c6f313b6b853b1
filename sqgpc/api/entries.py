"""`minimize` and `solve`."""

import contextlib
import os
import random
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sqgpc.api.progress_line import ProgressLine
from sqgpc.api.scipy_calls import translate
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
from sqgpc.solver.progress import progress as progress_of
from sqgpc.solver.rows import FIELDS
from sqgpc.solver.run import Run
from sqgpc.solver.workers.crew import Workers
from sqgpc.solver.workers.venues import MapLike
from sqgpc.system.current_folder import users_folder, visiting
from sqgpc.system.terminal_text import harmless

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

RowCallback = Callable[["OptimizeResult"], object]
_ABSENT: Any = object()
_STOPPED = "the callback raised StopIteration"


def minimize(
    objective: Callable[..., Any] = _ABSENT,
    x0: ArrayLike | None = None,
    args: Any = _ABSENT,
    *,
    gradient: Callable[..., Any] | None = None,
    sample: Callable[[np.random.Generator, int], ArrayLike] | None = None,
    observations: Any = None,
    columns: Sequence[str] | None = None,
    bounds: Any = None,
    constraints: Any = None,
    requirements: Sequence[Mapping[str, Any]] | None = None,
    names: Sequence[str] | None = None,
    preset: str | os.PathLike[str] | None = None,
    callback: RowCallback | None = None,
    progress: bool = False,
    **parameters: Any,
) -> "OptimizeResult":
    """Minimise E objective(x, ω) under constraints, and requirements on its other outputs.

    Args:
        objective: `objective(x, w)`, or `objective(x)` if it is deterministic or draws its own
            noise. numba compiles it where it can.
        x0: The start.
        args: Further arguments of the objective and the gradient, after `x` and `w`.
        gradient: `gradient(x, w)` returns n numbers; `gradient(x, w, out)` fills `out`. Without
            it, differences of the objective give the direction.
        sample: `sample(rng, n)` returns n observations of ω, in the shape (n, k) or (n,).
        observations: In place of `sample`, a table whose rows are the values of ω: a CSV file's
            path, an array or a DataFrame.
        columns: The headers of the columns that make up `w`; by default all that hold numbers.
        bounds: A (lower, upper) pair for each variable, or a `scipy.optimize.Bounds`.
        constraints: SciPy's `LinearConstraint`, `NonlinearConstraint` or dict, or a list of them.
        requirements: A dict for each further number that `objective` returns after f, with its
            `name` and its limits `lb` and `ub`. They hold for its mean, or with a `probability`.
            `gradient` then has a row for each number.
        names: The variables' names.
        preset: A preset's name or file.
        callback: Gets each displayed row, with the trace's columns as its fields; `x`, `levels`
            and `prices` are arrays. Raising `StopIteration` ends the run at that row.
        progress: Whether to draw a progress bar on standard error.
        **parameters: Any PARAM key, such as `seed`, `tolerance` or `certify`. `workers` is a
            number of processes, or a pool's `map`. SciPy's `jac`, `tol` and `options` work too.

    Returns:
        A `scipy.optimize.OptimizeResult` with the answer `x`, F there as `fun`, its 95%
        `fun_interval`, the verdict `converged`, `requirements` and `warnings`. If a function
        fails, `success` is false, `message` says where, and `x` is the last good answer.

    Raises:
        InputError: An argument cannot be used.
    """
    if objective is _ABSENT and (objective := parameters.pop("fun", _ABSENT)) is _ABSENT:
        raise TypeError("minimize() needs an objective")
    parts = dict(objective=objective, gradient=gradient, names=names)
    limits = dict(bounds=bounds, constraints=constraints, requirements=requirements)
    noise = dict(sample=sample, observations=observations, columns=columns)
    manner = dict(preset=preset, callback=callback, progress=progress or None)
    others = parameters if args is _ABSENT else {**parameters, "args": args}
    call = translate({**parts, **limits, **noise, **manner}, others)
    drawing = with_observations(*call.take(noise).values())
    problem = Problem(x0=x0, **call.take(parts), **call.take(limits), **drawing)
    preset, callback, progress = call.take(manner).values()
    mapper = _take_mapper(call.keywords)
    layer = {} if preset is None else read_preset(str(preset), None)
    chosen = default_parameters().updated(layer).updated(call.keywords)
    result = _solve(problem, chosen, callback, mapper, progress, call.notices)
    if call.is_scipys:
        result.status = 0 if result.success else 99 if result.message == _STOPPED else 1
    return result


def solve(
    problem: str | os.PathLike[str],
    *,
    preset: str | os.PathLike[str] | None = None,
    workdir: str | os.PathLike[str] | None = None,
    callback: RowCallback | None = None,
    progress: bool = False,
    **parameters: Any,
) -> "OptimizeResult":
    """Solve a problem folder, a .py file or an example, as `sqgpc run` does, but write nothing.

    `workdir` is read for its PARAM and input files. The rest is as in `minimize`.
    """
    mapper = _take_mapper(parameters)
    request = Request(
        os.fspath(problem),
        None if preset is None else str(preset),
        parameters,
        None if workdir is None else Path(workdir),
    )
    chosen = request.parameters()
    return _solve(request.load(), chosen, callback, mapper, progress)


def _take_mapper(parameters: dict[str, Any]) -> MapLike | None:
    """A `map` is no value that a PARAM file could hold."""
    return parameters.pop("workers") if callable(parameters.get("workers")) else None


def _solve(
    problem: Problem,
    parameters: Parameters,
    callback: RowCallback | None,
    mapper: MapLike | None,
    shows_progress: bool,
    notices: Sequence[str] = (),
) -> "OptimizeResult":
    from scipy.optimize import OptimizeResult

    from sqgpc.api.listed_requirements import ListedRequirements

    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not a {type(callback).__name__}")
    workers = Workers(problem, lambda notice: _warn([notice]), mapper=mapper)
    with ctrl_c_never_lost(), _global_generators_kept(), problem.in_its_folder(), workers:
        run = Run(problem, parameters)
        run.check_automatic()
        of_table = (hint for hint in problem.hints if hint.topic is Topic.TABLE)
        _warn([*notices, *of_table, *run.take_notices()])
        line, stopped = ProgressLine(is_shown=bool(shows_progress)), False
        with Interrupts("SIGINT") as interrupted:
            watcher = Watcher(interrupted, line.show)
            for rows in run_to_stop(run, watcher, row_by_row=callback is not None):
                line.count(progress_of(run))
                if stopped := any(_call_back(callback, row, run, interrupted) for row in rows):
                    break
            result = conclude(run, certify=parameters["certify"], watcher=watcher)
    line.end(f"{result.nit:,} iterations, {run.calls.made:,} calls")
    was_certifying = result.gap_bound is None and result.gap_message is not None
    if interrupted() and not was_certifying:
        raise KeyboardInterrupt
    _warn([*run.take_notices(), *result.doubts, *failure_warnings(run.calls)])
    if result.failure is not None:
        _warn([f"the run failed {result.failure}"])
    elif stopped:
        result.success, result.message = False, _STOPPED
    listed = ListedRequirements.of(result.required, result.requirements)
    return OptimizeResult(result.public(), requirements=listed)


def _warn(notices: Sequence[Notice | str]) -> None:
    for notice in notices:
        warnings.warn(harmless(str(notice)), SqgpcWarning, stacklevel=4)  # The line that called us.


def _call_back(callback: RowCallback | None, row: Floats, run: Run, interrupts: Interrupts) -> bool:
    """Whether the callback asks to stop."""
    from scipy.optimize import OptimizeResult

    assert callback is not None
    fields, layout = OptimizeResult(zip(FIELDS, row.tolist(), strict=False)), run.layout
    fields.update(iteration=int(row[0]), fun=fields.estimate, x=row[layout.x].copy())
    fields.update(levels=row[layout.levels].copy(), prices=row[layout.prices].copy())
    at_home = visiting(users_folder()) if run.problem.file else contextlib.nullcontext()
    try:
        with at_home, interrupts.at_once():
            callback(fields)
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
