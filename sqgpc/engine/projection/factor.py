"""The sparse factor L D Lᵀ of A R Aᵀ, over the working rows and the variables off their bounds."""

from sqgpc.engine.projection.projector import Projector
from sqgpc.native.jit import inlined

# A row whose pivot falls below this share of its diagonal depends on the rows before it.
DEPENDENT = 1e-12


@inlined
def factorise(p: Projector, count: int) -> bool:
    """Row by row; a dependent one gets the pivot 0. Returns whether there was room."""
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
            freedom = _freedom(p, i)
            if freedom > 0.0:
                weighted = freedom * p.metric[i] * p.coefficients[k]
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
def _freedom(p: Projector, i: int) -> float:
    """1 for a variable between its bounds, and beyond them 0, or falling off over `blur`."""
    if p.lower[i] == p.upper[i]:
        return 0.0
    beyond = p.z[i] - p.x[i]
    if beyond == 0.0 or p.blur == 0.0:
        return 1.0 if beyond == 0.0 else 0.0
    near = p.blur * p.metric[i]
    return float(near / (near + beyond * beyond))


@inlined
def reduce_residuals(p: Projector, count: int) -> bool:
    """Solve L·reduced = residuals. Returns whether a dependent row disagrees with the others.

    One that disagrees by no more than their rounding is excused, as no move could satisfy all.
    """
    reduced, roundings, disagree = p.reduced, p.roundings, False
    most = 100.0 * p.tolerance * p.magnitude
    for a in range(count):
        j = p.working[a]
        rest, rounding = p.residuals[j], 0.05 * p.allowances[j]
        cancelled = 0.0
        for e in range(p.factor_starts[j], p.factor_ends[j]):
            other, value = p.factor_columns[e], p.factor_values[e]
            rest -= value * reduced[other]
            rounding += abs(value) * roundings[other]
            cancelled += abs(value * reduced[other])
        roundings[j] = rounding = min(rounding, most)
        if p.pivots[j] == 0.0:
            if 0.5 * p.allowances[j] < abs(rest) <= rounding:
                p.excuses[j] = 2.0 * abs(rest)
            if abs(rest) <= max(rounding, 0.5 * p.allowances[j], 1e-12 * cancelled):
                rest = 0.0
            disagree |= rest != 0.0
        reduced[j] = rest
    return disagree


@inlined
def newton_direction(p: Projector, count: int) -> None:
    """In `change`: the move that satisfies every independent row, if no variable meets a bound."""
    change = p.change
    for a in range(count):
        j = p.working[a]
        change[j] = p.reduced[j] / p.pivots[j] if p.pivots[j] > 0.0 else 0.0
    for a in range(count - 1, -1, -1):
        j = p.working[a]
        for e in range(p.factor_starts[j], p.factor_ends[j]):
            change[p.factor_columns[e]] -= p.factor_values[e] * change[j]


@inlined
def null_direction(p: Projector, place: int) -> int:
    """In `change`, which is zero: the move of one dependent row that shifts no free variable.

    Lists the rows that take part in `support`, and returns their number.
    """
    change, earliest = p.change, p.working[place]
    change[earliest] = 1.0 if p.reduced[earliest] > 0.0 else -1.0
    count, largest = 0, 1.0
    while place >= 0 and p.working[place] >= earliest:
        j = p.working[place]
        place -= 1
        # Along a line that may be endless, rounding noise would set the length.
        if abs(change[j]) < 1e-11 * largest:
            change[j] = 0.0
            continue
        p.support[count] = j
        count, largest = count + 1, max(largest, abs(change[j]))
        for e in range(p.factor_starts[j], p.factor_ends[j]):
            change[p.factor_columns[e]] -= p.factor_values[e] * change[j]
            earliest = min(earliest, p.factor_columns[e])
    return count
