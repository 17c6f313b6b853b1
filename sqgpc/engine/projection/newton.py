"""A Newton step on the multipliers of one block's working rows."""

import math

from sqgpc.engine.jit import inlined, kernel
from sqgpc.engine.projection.moves import measure, move
from sqgpc.engine.projection.workspace import Projector

# A row whose pivot falls below this share of its diagonal depends on the rows before it.
DEPENDENT = 1e-12


@kernel
def newton_step(p: Projector, count: int) -> bool:
    """Step on `working[:count]`, dropping each row whose multiplier reaches 0 on the way.

    Returns whether anything moved.
    """
    working, sides, change, multipliers = p.working, p.sides, p.change, p.multipliers
    progress = False
    while count > 0 and _factor(p, count):
        _solve(p, count)
        gain, limit = 0.0, math.inf
        for a in range(count):
            j = working[a]
            gain += change[j] * p.residuals[j]
            limit = min(limit, _room(p, j))
        if not gain > 0.0:
            break
        length = move(p, _gather_slopes(p, count), gain, limit) if limit > 0.0 else 0.0
        progress |= length > 0.0
        kept = 0
        for a in range(count):
            j = working[a]
            if _room(p, j) <= length:
                multipliers[j] = sides[j] = 0.0
            else:
                multipliers[j] += length * change[j]
                working[kept] = j
                kept += 1
        if kept == count:
            break
        count = kept
        for a in range(count):
            j = working[a]
            p.residuals[j], p.allowances[j] = measure(p, j, sides[j])
    return progress


@inlined
def _room(p: Projector, j: int) -> float:
    """The step length at which row j's multiplier reaches 0, where an inequality lets go."""
    if p.change[j] * p.sides[j] < 0.0 and p.row_lower[j] < p.row_upper[j]:
        return float(abs(p.multipliers[j] / p.change[j]))
    return math.inf


@inlined
def _factor(p: Projector, count: int) -> bool:
    """L D Lᵀ of A R Aᵀ over the free variables, row by row. A dependent row gets the pivot 0."""
    working, sides, dense, pivots = p.working, p.sides, p.dense_row, p.pivots
    starts, ends, indices, values = (
        p.factor_starts,
        p.factor_ends,
        p.factor_columns,
        p.factor_values,
    )
    column_starts, column_rows, column_values = p.column_starts, p.column_rows, p.column_values
    used = 0
    for a in range(count):
        j = working[a]
        diagonal, earliest = 0.0, j
        for k in range(p.starts[j], p.starts[j + 1]):
            i = p.columns[k]
            if p.lower[i] <= p.z[i] <= p.upper[i] and p.lower[i] < p.upper[i]:
                weighted = p.metric[i] * p.coefficients[k]
                diagonal += weighted * p.coefficients[k]
                c = column_starts[i]
                while column_rows[c] < j:
                    if sides[column_rows[c]] != 0.0:
                        dense[column_rows[c]] += weighted * column_values[c]
                        earliest = min(earliest, column_rows[c])
                    c += 1
        first = a
        while first > 0 and working[first - 1] >= earliest:
            first -= 1

        starts[j], pivot, fits = used, diagonal, used + a - first <= values.size
        for b in range(first, a if fits else first):
            other = working[b]
            entry = dense[other]
            for e in range(starts[other], ends[other]):
                entry -= values[e] * dense[indices[e]]
            dense[other] = entry
            if entry != 0.0 and pivots[other] > 0.0:
                indices[used], values[used] = other, entry / pivots[other]
                pivot -= values[used] * entry
                used += 1
        for b in range(first, a):
            dense[working[b]] = 0.0
        if not fits:
            return False
        ends[j], pivots[j] = used, pivot if pivot > DEPENDENT * diagonal else 0.0
    return True


@inlined
def _solve(p: Projector, count: int) -> None:
    """The Newton direction, in `change`.

    Where dependent rows disagree, the dual rises in a straight line that moves no free variable:
    that line comes first, until it frees a variable or a row lets go.
    """
    working, change, pivots, allowances = p.working, p.change, p.pivots, p.allowances
    starts, ends, indices, values = (
        p.factor_starts,
        p.factor_ends,
        p.factor_columns,
        p.factor_values,
    )
    disagree = False
    for a in range(count):
        j = working[a]
        rest = p.residuals[j]
        for e in range(starts[j], ends[j]):
            rest -= values[e] * change[indices[e]]
        if pivots[j] == 0.0 and abs(rest) <= 0.5 * allowances[j]:
            rest = 0.0
        disagree |= pivots[j] == 0.0 and rest != 0.0
        change[j] = rest
    for a in range(count):
        j = working[a]
        if pivots[j] > 0.0:
            change[j] = 0.0 if disagree else change[j] / pivots[j]
    for a in range(count - 1, -1, -1):
        j = working[a]
        for e in range(starts[j], ends[j]):
            change[indices[e]] -= values[e] * change[j]


@inlined
def _gather_slopes(p: Projector, count: int) -> int:
    """Aᵀ·change, without the entries that cancel to rounding noise. Returns how many remain."""
    moved, slopes, sums, sizes = p.moved, p.slopes, p.slope_sums, p.slope_sizes
    touched = 0
    for a in range(count):
        j = p.working[a]
        for k in range(p.starts[j], p.starts[j + 1]):
            i, term = p.columns[k], p.coefficients[k] * p.change[j]
            if sizes[i] == 0.0 and term != 0.0:
                moved[touched] = i
                touched += 1
            sums[i] += term
            sizes[i] += abs(term)
    kept = 0
    for k in range(touched):
        i = moved[k]
        if abs(sums[i]) > 1e-14 * sizes[i]:
            moved[kept], slopes[kept] = i, sums[i]
            kept += 1
        sums[i] = sizes[i] = 0.0
    return kept
