"""The projection itself: warm start, then each block in turn until its rows hold."""

from sqgpc.arrays import Floats
from sqgpc.engine.projection.conjugate import approach
from sqgpc.engine.projection.dense import list_variables, project_densely
from sqgpc.engine.projection.line_search import measure, relax
from sqgpc.engine.projection.newton import newton_step
from sqgpc.engine.projection.projector import Projector
from sqgpc.engine.projection.working_rows import choose_working_rows, list_group, split_groups
from sqgpc.engine.vectors import all_finite, clear, clip, copy
from sqgpc.native.jit import entry, inlined, kernel
from sqgpc.native.vector_type import as_vector

# Residuals are relative to a row's terms. Dependent rows can disagree by their own rounding, so
# the tolerance widens when nothing else helps, up to a limit past which the set counts as empty.
TOLERANCE = 1e-13
WIDEST_TOLERANCE = 2e-9
# Terms this much larger than the point leave too few digits once they cancel.
LARGEST_SWING = 1e5


@entry
def project_once(p: Projector, y: Floats, metric: Floats, multipliers: Floats, x: Floats) -> bool:
    return project(p, as_vector(y), as_vector(metric), as_vector(multipliers), as_vector(x))


@kernel
def project(p: Projector, y: Floats, metric: Floats, multipliers: Floats, x: Floats) -> bool:
    """Put in x the point nearest to y in the norm of 1/metric. Returns whether it was found.

    `multipliers` is the warm start, and gets the new ones. Nothing else is remembered.
    """
    copy(metric, p.metric)
    copy(multipliers, p.multipliers)
    clear(p.excuses)
    largest = _warm_start(p, y)
    for block in range(p.block_sweeps.size):
        p.tolerance, p.magnitude, p.swing = TOLERANCE, largest, 0.0
        rows = p.block_starts[block + 1] - p.block_starts[block]
        if p.block_products[block] > 0 and not approach(p, block) and p.is_hasty:
            return False
        done = _ascend(p, block, 30 + rows // 4) and p.swing <= LARGEST_SWING * p.magnitude
        if not (done or _recover(p, block, y, largest)):
            return False
    copy(p.multipliers, multipliers)
    copy(p.x, x)
    return all_finite(x)


@inlined
def _warm_start(p: Projector, y: Floats) -> float:
    """Set z and x from the multipliers. Returns the largest entry of y."""
    x, z, multipliers = p.x, p.z, p.multipliers
    largest, swing = 0.0, 0.0
    for i in range(y.size):
        z[i], p.pulls[i] = y[i], 0.0
        largest = max(largest, abs(y[i]))
    for j in range(multipliers.size):
        multiplier = multipliers[j]
        if multiplier != 0.0:
            for k in range(p.starts[j], p.starts[j + 1]):
                i, pull = p.columns[k], multiplier * p.coefficients[k]
                z[i] -= pull * p.metric[i]
                p.pulls[i] += abs(pull)
                swing = max(swing, abs(pull * p.metric[i]))
    if swing > 1e-2 * LARGEST_SWING * largest:
        clear(multipliers)
        copy(y, z)
    for i in range(x.size):
        x[i] = clip(z[i], p.lower[i], p.upper[i])
    return largest


@inlined
def _ascend(p: Projector, block: int, most_rounds: int) -> bool:
    """Sweeps and Newton steps in turn. Returns whether all the block's rows hold."""
    first, end, sweeps = p.block_starts[block], p.block_starts[block + 1], p.block_sweeps[block]
    if end - first == 1:
        sweeps = 3  # One row, such as a simplex or a hyperplane, needs no Newton step.
    for rounds in range(most_rounds):
        for _ in range(sweeps if rounds < 4 or end - first > 50 else 0):
            satisfied = True
            for j in range(first, end):
                satisfied &= relax(p, j)
            if satisfied:
                return True
        count = choose_working_rows(p, first, end)
        if count == 0:
            return True
        if not (
            newton_step(p, count, rounds >= 2)
            if sweeps == 0
            else _step_each_group(p, first, end, rounds >= 2)
        ):
            break
    return False


@kernel
def _step_each_group(p: Projector, first: int, end: int, blurred: bool) -> bool:
    """One step for all would be cut short by each row that lets go, anywhere in a large block."""
    progress = False
    for group in range(split_groups(p, first, end)):
        progress |= newton_step(p, list_group(p, group), blurred)
    return progress


@kernel
def _recover(p: Projector, block: int, y: Floats, largest: float) -> bool:
    """The dense method if the block fits it; else more patience. Either with widening tolerance."""
    first, end = p.block_starts[block], p.block_starts[block + 1]
    fits = list_variables(p, first, end)
    p.fallbacks += 1
    tolerance = TOLERANCE
    while tolerance <= WIDEST_TOLERANCE:
        p.tolerance, p.magnitude = tolerance, largest
        if not fits:
            if _ascend(p, block, 100 + end - first):
                return True
        elif project_densely(p, first, end, y) and _nearly_feasible(p, first, end):
            return True
        tolerance *= 100.0
    return False


@inlined
def _nearly_feasible(p: Projector, first: int, end: int) -> bool:
    for j in range(first, end):
        if not abs(measure(p, j, 0.0)[0]) <= WIDEST_TOLERANCE * p.magnitude:
            return False
    return True
