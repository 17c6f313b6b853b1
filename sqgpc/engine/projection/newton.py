"""A Newton step on the multipliers of the working rows."""

import math

from sqgpc.arrays import Ints
from sqgpc.engine.projection.factor import (
    factorise,
    newton_direction,
    null_direction,
    reduce_residuals,
)
from sqgpc.engine.projection.line_search import measure, move
from sqgpc.engine.projection.projector import Projector
from sqgpc.native.jit import inlined, kernel

RECONCILIATIONS = 5
BLUR = 0.1


@inlined
def newton_step(p: Projector, count: int, blurred: bool) -> bool:
    """Step on `working[:count]`, dropping each row whose multiplier reaches 0 on the way.

    A `blurred` step also reckons with the variables just beyond a bound. At a degenerate vertex,
    each of those would otherwise cut a step short. Returns whether anything moved.
    """
    progress, reconciliations = False, 0
    p.blur = BLUR * _worst_distance(p, count) if blurred else 0.0
    while count > 0 and factorise(p, count):
        if reduce_residuals(p, count) and reconciliations < RECONCILIATIONS:
            progress |= _reconcile(p, count)
            reconciliations += 1
        else:
            newton_direction(p, count)
            moved, blocked = search_line(p, p.working, count)
            progress |= moved
            if not blocked:
                break
        count = _drop_released(p, count)
    return progress


@kernel
def _worst_distance(p: Projector, count: int) -> float:
    """The square of the largest distance from a working row's limit, in the metric."""
    worst = 0.0
    for a in range(count):
        j, squares = p.working[a], 0.0
        for k in range(p.starts[j], p.starts[j + 1]):
            squares += p.metric[p.columns[k]] * p.coefficients[k] ** 2
        worst = max(worst, p.residuals[j] ** 2 / squares)
    return worst


@kernel
def _reconcile(p: Projector, count: int) -> bool:
    """Where a dependent row disagrees, the dual rises along a line that moves no free variable.

    Follow each such line until it frees a variable, or a row lets go.
    """
    for a in range(count):
        p.change[p.working[a]] = 0.0
    progress = False
    for a in range(count):
        if p.pivots[p.working[a]] == 0.0 and p.reduced[p.working[a]] != 0.0:
            rows = null_direction(p, a)
            for b in range(rows):
                j = p.support[b]
                p.residuals[j] = measure(p, j, p.sides[j])[0]
            progress |= search_line(p, p.support, rows)[0]
            for b in range(rows):
                p.change[p.support[b]] = 0.0
    return progress


@inlined
def search_line(p: Projector, rows: Ints, count: int) -> tuple[bool, bool]:
    """Move these rows' multipliers along `change`. Returns whether they moved, and one let go."""
    gain, limit = 0.0, math.inf
    for a in range(count):
        gain += p.change[rows[a]] * p.residuals[rows[a]]
        limit = min(limit, _room(p, rows[a]))
    if not gain > 0.0:
        return False, False
    length = 0.0
    if limit > 0.0:
        moved, speed = _gather_slopes(p, rows, count)
        length = move(p, moved, gain, limit)
        p.swing = max(p.swing, length * speed)
    for a in range(count):
        j = rows[a]
        if length >= limit and _room(p, j) <= length:
            p.multipliers[j], p.released[j] = 0.0, 1
        else:
            p.multipliers[j] += length * p.change[j]
    return length > 0.0, length >= limit


@inlined
def _room(p: Projector, j: int) -> float:
    """The step length at which row j's multiplier reaches 0, where an inequality lets go."""
    if p.change[j] * p.sides[j] < 0.0 and p.row_lower[j] < p.row_upper[j]:
        return float(abs(p.multipliers[j] / p.change[j]))
    return math.inf


@inlined
def _drop_released(p: Projector, count: int) -> int:
    """Keep the other rows, with fresh residuals, and return their number."""
    kept = 0
    for a in range(count):
        j = p.working[a]
        if p.released[j] and p.multipliers[j] == 0.0:
            p.sides[j] = 0.0
        else:
            p.residuals[j], p.allowances[j] = measure(p, j, p.sides[j])
            p.working[kept] = j
            kept += 1
        p.released[j] = 0
    return kept


@inlined
def _gather_slopes(p: Projector, rows: Ints, count: int) -> tuple[int, float]:
    """Aᵀ·change, less what cancels to noise. Returns how many remain, and the largest term."""
    moved, slopes, sums, sizes = p.moved, p.slopes, p.slope_sums, p.slope_sizes
    touched = 0
    for a in range(count):
        j = rows[a]
        for k in range(p.starts[j], p.starts[j + 1]):
            i, term = p.columns[k], p.coefficients[k] * p.change[j]
            if sizes[i] == 0.0 and term != 0.0:
                moved[touched] = i
                touched += 1
            sums[i] += term
            sizes[i] += abs(term)
    kept, speed = 0, 0.0
    for k in range(touched):
        i = moved[k]
        speed = max(speed, p.metric[i] * sizes[i])
        if abs(sums[i]) > 1e-13 * sizes[i]:
            moved[kept], slopes[kept] = i, sums[i]
            kept += 1
        sums[i] = sizes[i] = 0.0
    return kept, speed
