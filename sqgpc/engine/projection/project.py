"""The projection itself: warm start, then each block in turn until its rows hold."""

import math

from sqgpc.engine.jit import entry, inlined, kernel
from sqgpc.engine.projection.moves import measure, relax
from sqgpc.engine.projection.newton import newton_step
from sqgpc.engine.projection.workspace import Projector
from sqgpc.engine.struct import Floats
from sqgpc.engine.vectors import all_finite, clear, clip, copy

# Residuals are relative to a row's terms. Dependent rows can disagree by their own rounding, so
# the tolerance widens when no move helps, up to a limit past which the set counts as empty.
TOLERANCE = 1e-13
WIDEST_TOLERANCE = 2e-9


@entry
def project_once(p: Projector, y: Floats, metric: Floats, multipliers: Floats, x: Floats) -> bool:
    return project(p, y, metric, multipliers, x)


@kernel
def project(p: Projector, y: Floats, metric: Floats, multipliers: Floats, x: Floats) -> bool:
    """Put in x the point nearest to y in the norm of 1/metric. Returns whether it was found.

    `multipliers` is the warm start, and gets the new ones. Nothing else is remembered.
    """
    copy(metric, p.metric)
    copy(multipliers, p.multipliers)
    for _ in range(2):
        if _project_blocks(p, y) and all_finite(p.x):
            copy(p.multipliers, multipliers)
            copy(p.x, x)
            return True
        clear(p.multipliers)
    return False


@inlined
def _project_blocks(p: Projector, y: Floats) -> bool:
    largest = _warm_start(p, y)
    for block in range(p.block_sweeps.size):
        p.tolerance, p.magnitude = TOLERANCE, largest
        if not _project_block(p, block):
            return False
    return True


@inlined
def _warm_start(p: Projector, y: Floats) -> float:
    """Set z and x from the multipliers. Returns the largest entry of y."""
    x, z, metric, lower, upper = p.x, p.z, p.metric, p.lower, p.upper
    starts, columns, coefficients, multipliers = p.starts, p.columns, p.coefficients, p.multipliers
    clear(z)
    for j in range(multipliers.size):
        multiplier = multipliers[j]
        if multiplier != 0.0:
            for k in range(starts[j], starts[j + 1]):
                z[columns[k]] += multiplier * coefficients[k]
    largest = 0.0
    for i in range(x.size):
        z[i] = y[i] - metric[i] * z[i]
        x[i] = clip(z[i], lower[i], upper[i])
        largest = max(largest, abs(y[i]))
    return largest


@inlined
def _project_block(p: Projector, block: int) -> bool:
    first, end, sweeps = p.block_starts[block], p.block_starts[block + 1], p.block_sweeps[block]
    if end - first == 1:
        sweeps = 3  # One row, such as a simplex or a hyperplane, needs no Newton step.
    patience = 50 + 2 * (end - first)
    for rounds in range(6 * patience):
        for _ in range(sweeps if sweeps > 0 or rounds < 3 else 1):
            satisfied = True
            for j in range(first, end):
                satisfied &= relax(p, j)
            if satisfied:
                return True
        count = _choose_working_rows(p, first, end)
        if count == 0:
            return True
        if not newton_step(p, count) or rounds % patience == patience - 1:
            p.tolerance *= 10.0
            if p.tolerance > WIDEST_TOLERANCE:
                break
    return False


@inlined
def _choose_working_rows(p: Projector, first: int, end: int) -> int:
    """List the equalities and the rows that bind or are violated. Returns 0 if all rows hold."""
    count, satisfied = 0, True
    for j in range(first, end):
        multiplier = p.multipliers[j]
        residual, allowance = measure(p, j, multiplier)
        holds = abs(residual) <= allowance
        satisfied &= holds
        p.sides[j] = 0.0
        if multiplier != 0.0 or not holds or p.row_lower[j] == p.row_upper[j]:
            p.sides[j] = math.copysign(1.0, multiplier if multiplier != 0.0 else residual)
            p.residuals[j], p.allowances[j] = residual, allowance
            p.working[count] = j
            count += 1
    return 0 if satisfied else count
