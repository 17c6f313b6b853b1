"""Step 3 of an iteration: the step, and what the constraints do to it."""

import math

from sqgpc.arrays import Floats, Ints
from sqgpc.engine.projection.project import project
from sqgpc.engine.projection.projector import Projector
from sqgpc.engine.state import Settings, State, Trial
from sqgpc.engine.vectors import all_finite, clear, clip, norm
from sqgpc.native.jit import inlined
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


@inlined
def worst_row(region: Region, x: Floats) -> tuple[int, float]:
    """The first of the most violated rows and its residual, negative below the lower limit."""
    starts, columns, coefficients = region.starts, region.columns, region.coefficients
    row_lower, row_upper = region.row_lower, region.row_upper
    worst, worst_residual = -1, 0.0
    for j in range(row_lower.size):
        activity = 0.0
        for k in range(starts[j], starts[j + 1]):
            activity += coefficients[k] * x[columns[k]]
        residual = activity - clip(activity, row_lower[j], row_upper[j])
        if abs(residual) > abs(worst_residual):
            worst, worst_residual = j, residual
    return worst, worst_residual


@inlined
def take_step(
    settings: Settings, state: State, region: Region, trial: Trial, scaling: Floats
) -> int:
    """Leave the new point in `trial.x`, and ‖ρRξ‖ in `trial.length`."""
    x, y, direction, stepsize = state.x, trial.y, trial.direction, trial.stepsize
    squares = 0.0
    for i in range(x.size):
        step = stepsize * scaling[i] * direction[i]
        squares += step * step
        y[i] = x[i] - step
    trial.length = math.sqrt(squares)
    if settings.general_linear:
        _pull_to_worst_row(settings, region, trial, x, scaling)
    if not (squares < math.inf and all_finite(y)):
        return OVERFLOW

    if region.projects:
        return OK if _project_step(state, region, trial, scaling) else NOT_PROJECTED
    lower, upper, new_x = region.lower, region.upper, trial.x
    for i in range(x.size):
        new_x[i] = clip(y[i], lower[i], upper[i])
    return OK


@inlined
def _project_step(state: State, region: Region, trial: Trial, scaling: Floats) -> bool:
    # The multipliers are proportional to the stepsize.
    ratio = trial.stepsize / state.used_stepsize if state.used_stepsize > 0.0 else 0.0
    multipliers = trial.multipliers
    for j in range(multipliers.size):
        multipliers[j] = ratio * state.multipliers[j] if ratio < math.inf else 0.0
    if project(region.projector, trial.y, scaling, multipliers, trial.x):
        return True
    # R can span more than float64 resolves. One step in the plain metric beats a failed run.
    for i in range(trial.probe.size):
        trial.probe[i] = 1.0
    clear(multipliers)
    return project(region.projector, trial.y, trial.probe, multipliers, trial.x)


@inlined
def _pull_to_worst_row(
    settings: Settings, region: Region, trial: Trial, x: Floats, scaling: Floats
) -> None:
    """GENERAL LINEAR: y ← y ∓ c ρ ‖ξ‖ R b/‖b‖, for the row b that x violates most."""
    row, residual = worst_row(region, x)
    if row < 0 or region.row_norms[row] == 0.0:
        return
    pull = settings.penalty_coefficient * trial.stepsize * norm(trial.direction)
    pull = math.copysign(pull, residual) / region.row_norms[row]
    y, columns, coefficients = trial.y, region.columns, region.coefficients
    for k in range(region.starts[row], region.starts[row + 1]):
        y[columns[k]] -= pull * scaling[columns[k]] * coefficients[k]
