"""Step 3 of an iteration: the step, and what the constraints do to it."""

import math

import numpy as np

from sqgpc.arrays import Floats, Ints
from sqgpc.constraints import Constraints
from sqgpc.engine.auto.axes import point_from_axes
from sqgpc.engine.interior import Interior, build_interior
from sqgpc.engine.projection.project import project
from sqgpc.engine.projection.projector import Projector, build_projector
from sqgpc.engine.state import Settings, State, Trial
from sqgpc.engine.vectors import all_finite, clear, clip, copy, norm
from sqgpc.native.jit import inlined, kernel
from sqgpc.native.status import NOT_PROJECTED, OK, OVERFLOW
from sqgpc.native.struct import Struct


class Region(Struct):
    """The constraints that the chosen option enforces, laid out as in `Constraints`."""

    lower: Floats
    upper: Floats
    starts: Ints
    columns: Ints
    coefficients: Floats
    row_lower: Floats
    row_upper: Floats
    row_norms: Floats
    projects: bool
    projector: Projector
    interior: Interior


def build_region(constraints: Constraints, *, projects: bool) -> Region:
    return Region(
        **constraints.arrays(),
        row_norms=np.sqrt(constraints.row_sums(constraints.coefficients**2)),
        projects=projects,
        projector=build_projector(constraints),
        interior=build_interior(constraints),
    )


@inlined
def worst_row(region: Region, x: Floats) -> tuple[int, float]:
    """The first of the most violated rows and its residual, negative below the lower limit."""
    starts, columns, coefficients = region.starts, region.columns, region.coefficients
    row_lower, row_upper = region.row_lower, region.row_upper
    worst, worst_activity, largest = -1, 0.0, 0.0
    for j in range(row_lower.size):
        activity = 0.0
        for k in range(starts[j], starts[j + 1]):
            activity += coefficients[k] * x[columns[k]]
        excess = max(activity - row_upper[j], row_lower[j] - activity)
        if excess > largest:
            worst, worst_activity, largest = j, activity, excess
    return worst, -largest if worst >= 0 and worst_activity < row_lower[worst] else largest


@inlined
def take_step(
    settings: Settings, state: State, region: Region, trial: Trial, scaling: Floats
) -> int:
    """Leave the new point in `trial.x`, and ‖ρRξ‖ in `trial.length`."""
    trial.length = _step(state.x, trial.stepsize, scaling, trial.direction, trial.y)
    if trial.is_wary:
        trial.length = _hold_back(state.x, trial)
    if settings.auto:
        _press(state, trial)
    if settings.general_linear:
        _pull_to_worst_row(settings, region, trial, state.x, scaling)
    if not trial.length < math.inf:
        return OVERFLOW
    if not region.projects:
        return OK if _clip_to_bounds(region, trial.y, trial.x) else OVERFLOW
    if not all_finite(trial.y):
        return OVERFLOW
    _warm(state.multipliers, state.used_stepsize, trial.stepsize, trial.multipliers)
    return _admit(region, trial, trial.y, scaling, trial.multipliers, trial.x)


@kernel
def take_turned_step(state: State, region: Region, turned: Region, trial: Trial) -> int:
    """The step along AUTO's axes, where the constraints are `turned`. Sets `trial.z` too."""
    axes, z, multipliers = state.axes, trial.z, trial.turned_multipliers
    if not _step(axes.z, trial.stepsize, trial.scaling, trial.slopes, trial.y) < math.inf:
        return OVERFLOW
    if trial.is_wary:
        _hold_back(axes.z, trial)
    _press(state, trial)
    _warm(axes.multipliers, state.used_stepsize, trial.stepsize, multipliers)
    if _admit(turned, trial, trial.y, trial.scaling, multipliers, z) != OK:
        copy(axes.z, z)  # It was feasible, and the next step will be another.
    point_from_axes(axes, z, trial.room)
    # Rounding leaves that point a hair off the constraints.
    clear(trial.multipliers)
    status = _admit(region, trial, trial.room, axes.metric, trial.multipliers, trial.x)
    for i in range(z.size):
        trial.room[i] -= state.x[i]
    trial.length = norm(trial.room)
    return status


@inlined
def _step(x: Floats, stepsize: float, scaling: Floats, direction: Floats, y: Floats) -> float:
    squares = 0.0
    for i in range(x.size):
        step = stepsize * scaling[i] * direction[i]
        squares += step * step
        y[i] = x[i] - step
    return math.sqrt(squares)


@kernel
def _hold_back(x: Floats, trial: Trial) -> float:
    squares = 0.0
    for i in range(x.size):
        if trial.shares[i] != 1.0:
            trial.y[i] = x[i] + trial.shares[i] * (trial.y[i] - x[i])
        trial.y[i] += trial.detour[i]
        squares += (trial.y[i] - x[i]) ** 2
    return math.sqrt(squares)


@inlined
def _press(state: State, trial: Trial) -> None:
    y, scaling, pressure, stepsize = trial.y, trial.scaling, state.axes.pressure, trial.stepsize
    for i in range(y.size):
        y[i] -= stepsize * scaling[i] * pressure[i]


@inlined
def _warm(former: Floats, former_stepsize: float, stepsize: float, multipliers: Floats) -> None:
    """The multipliers are proportional to the stepsize."""
    ratio = stepsize / former_stepsize if former_stepsize > 0.0 else 0.0
    for j in range(multipliers.size):
        multipliers[j] = ratio * former[j] if ratio < math.inf else 0.0


@inlined
def _clip_to_bounds(region: Region, y: Floats, x: Floats) -> bool:
    """Returns whether y is finite."""
    lower, upper, finite = region.lower, region.upper, True
    for i in range(x.size):
        finite &= abs(y[i]) < math.inf
        x[i] = clip(y[i], lower[i], upper[i])
    return finite


@inlined
def _admit(
    region: Region, trial: Trial, y: Floats, metric: Floats, multipliers: Floats, x: Floats
) -> int:
    if not region.projects:
        _clip_to_bounds(region, y, x)
        return OK
    if project(region.projector, y, metric, multipliers, x):
        return OK
    # R can span more than float64 resolves. One step in the plain metric beats a failed run.
    for i in range(trial.probe.size):
        trial.probe[i] = 1.0
    clear(multipliers)
    return OK if project(region.projector, y, trial.probe, multipliers, x) else NOT_PROJECTED


@inlined
def _pull_to_worst_row(
    settings: Settings, region: Region, trial: Trial, x: Floats, scaling: Floats
) -> None:
    """GENERAL LINEAR: y ← y ∓ c ρ ‖ξ‖ R b/‖b‖, for the row b that x violates most."""
    pull = settings.penalty_coefficient * trial.stepsize * norm(trial.direction)
    row, residual = worst_row(region, x)
    if row < 0 or region.row_norms[row] == 0.0:
        return
    pull = math.copysign(pull, residual) / region.row_norms[row]
    y, columns, coefficients = trial.y, region.columns, region.coefficients
    for k in range(region.starts[row], region.starts[row + 1]):
        y[columns[k]] -= pull * scaling[columns[k]] * coefficients[k]
