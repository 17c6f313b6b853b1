"""The fallback for a block that defeats Newton: Goldfarb and Idnani's dual method (1983).

It adds one violated constraint at a time, and keeps the binding ones independent in a QR factor.
That is dense and starts cold, but it is finite, and does not square the condition number.
Constraints are numbered: a row by j, and the bounds of the block's variable k by −1 − k.
"""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.projection.line_search import measure
from sqgpc.engine.projection.projector import Dense, Projector
from sqgpc.engine.vectors import clear, clip, norm
from sqgpc.native.jit import inlined, kernel

INDEPENDENT = 1e-11  # The share of a normal that must lie outside the span of the others.
_ADDED, _IMPLIED, _CONTRADICTED = 0, 1, 2


@kernel
def project_densely(p: Projector, first: int, end: int, y: Floats) -> bool:
    """Set the block's x and multipliers. Returns whether the method came to an end."""
    d = p.dense
    for k in range(d.size):
        p.x[d.variables[k]] = y[d.variables[k]]
        d.roots[k] = math.sqrt(p.metric[d.variables[k]])
        d.bound_excuses[k] = 0.0
    for j in range(first, end):
        p.multipliers[j] = p.excuses[j] = 0.0
    d.count = 0
    for _ in range(50 * (d.size + end - first)):
        _restore_binding(p, d)
        number, violation = _most_violated(p, d, first, end)
        if violation == 0.0:
            _finish(p, d)
            return True
        if _add(p, d, number, violation) == _CONTRADICTED:
            break
    return False


@kernel
def list_variables(p: Projector, first: int, end: int) -> bool:
    """Number the block's variables. Returns whether the dense factor has room for them."""
    d = p.dense
    p.visit += 1
    d.size = 0
    for k in range(p.starts[first], p.starts[end]):
        i = p.columns[k]
        if p.visits[i] != p.visit:
            p.visits[i], d.variables[d.size], d.places[i] = p.visit, i, d.size
            d.size += 1
    return d.size * d.size <= d.q.size


@kernel
def _residual(p: Projector, d: Dense, number: int, side: float) -> tuple[float, float]:
    """As `measure`, for a row or for a variable's bounds."""
    if number >= 0:
        return measure(p, number, side)
    i = d.variables[-1 - number]
    x, low, high = p.x[i], p.lower[i], p.upper[i]
    target = high if side > 0.0 else low if side < 0.0 else clip(x, low, high)
    return x - target, p.tolerance * (abs(x) + 1e-6 * p.magnitude) + d.bound_excuses[-1 - number]


@kernel
def _most_violated(p: Projector, d: Dense, first: int, end: int) -> tuple[int, float]:
    worst, violation = 0, 0.0
    for candidate in range(first - d.size, end):
        number = candidate if candidate >= first else candidate - first
        residual, allowance = _residual(p, d, number, 0.0)
        if abs(residual) > max(allowance, abs(violation)):
            worst, violation = number, residual
    return worst, violation


@kernel
def _add(p: Projector, d: Dense, number: int, violation: float) -> int:
    """Move onto one constraint, letting go of each binding one whose multiplier reaches 0."""
    side, violation, multiplier = math.copysign(1.0, violation), abs(violation), 0.0
    while True:
        outside = _split_normal(p, d, number, side)
        if outside == 0.0 and multiplier == 0.0 and _is_excused(p, d, number, violation):
            return _IMPLIED
        length = violation / (outside * outside) if outside > 0.0 else math.inf
        blocker, largest = -1, 0.0
        for a in range(d.count):
            largest = max(largest, abs(d.shares[a]) * d.lengths[a])
        for a in range(d.count):
            significant = d.shares[a] * d.lengths[a] > 1e-13 * largest
            if significant and not d.fixed[a] and d.multipliers[a] < length * d.shares[a]:
                blocker, length = a, d.multipliers[a] / d.shares[a]
        if length == math.inf:
            return _CONTRADICTED
        for a in range(d.count):
            d.multipliers[a] -= length * d.shares[a]
        multiplier += length
        if outside > 0.0:
            violation -= length * outside * outside
            for k in range(d.size):
                p.x[d.variables[k]] -= length * d.roots[k] * d.normal[k]
        if blocker < 0:
            _append(p, d, number, side, multiplier, outside)
            return _ADDED
        _drop(d, blocker)


@inlined
def _split_normal(p: Projector, d: Dense, number: int, side: float) -> float:
    """Leave the normal's part outside the span in `normal`, and its `shares` of the others.

    Returns the length of that part, or 0 for a dependent constraint.
    """
    n, normal, along = d.size, d.normal[0 : d.size], d.along[0 : d.count]
    clear(normal)
    if number < 0:
        normal[-1 - number] = side * d.roots[-1 - number]
    else:
        for e in range(p.starts[number], p.starts[number + 1]):
            k = d.places[p.columns[e]]
            normal[k] = side * p.coefficients[e] * d.roots[k]
    d.normal_length = norm(normal)
    clear(along)
    for _ in range(2):  # Gram and Schmidt's second pass restores orthogonality.
        for a in range(d.count):
            column = d.q[a * n : a * n + n]
            product = _dot(column, normal)
            along[a] += product
            for k in range(n):
                normal[k] -= product * column[k]
    for a in range(d.count):
        d.shares[a] = along[a]
    for a in range(d.count - 1, -1, -1):
        d.shares[a] /= d.r[a * n + a]
        for b in range(a):
            d.shares[b] -= d.r[a * n + b] * d.shares[a]
    # The rounding of a combination is relative to its terms, which may be far longer than it is.
    terms = d.normal_length
    for a in range(d.count):
        terms += 1e-4 * abs(d.shares[a]) * d.lengths[a]
    outside = norm(normal)
    return outside if outside > INDEPENDENT * terms and d.count < n else 0.0


@inlined
def _is_excused(p: Projector, d: Dense, number: int, violation: float) -> bool:
    """Whether the rounding of the constraints that imply this one explains its violation."""
    excuse = _residual(p, d, number, 0.0)[1]
    for a in range(d.count):
        residual, allowance = _residual(p, d, d.numbers[a], d.sides[a])
        excuse += abs(d.shares[a]) * (abs(residual) + allowance)
    if violation > excuse:
        return False
    if number >= 0:
        p.excuses[number] = 2.0 * violation
    else:
        d.bound_excuses[-1 - number] = 2.0 * violation
    return True


@inlined
def _append(
    p: Projector, d: Dense, number: int, side: float, multiplier: float, outside: float
) -> None:
    n, a = d.size, d.count
    for k in range(n):
        d.q[a * n + k] = d.normal[k] / outside
    for b in range(a):
        d.r[a * n + b] = d.along[b]
    d.r[a * n + a] = outside
    if number >= 0:
        d.fixed[a] = int(p.row_lower[number] == p.row_upper[number])
    else:
        d.fixed[a] = int(p.lower[d.variables[-1 - number]] == p.upper[d.variables[-1 - number]])
    d.numbers[a], d.sides[a], d.multipliers[a] = number, side, multiplier
    d.lengths[a] = d.normal_length
    d.count += 1


@inlined
def _drop(d: Dense, leaving: int) -> None:
    """Take a column out of R, and make R triangular again by plane rotations."""
    n = d.size
    d.count -= 1
    for a in range(leaving, d.count):
        d.numbers[a], d.sides[a], d.fixed[a] = d.numbers[a + 1], d.sides[a + 1], d.fixed[a + 1]
        d.multipliers[a], d.lengths[a] = d.multipliers[a + 1], d.lengths[a + 1]
        for b in range(a + 2):
            d.r[a * n + b] = d.r[(a + 1) * n + b]
    for a in range(leaving, d.count):
        length = math.hypot(d.r[a * n + a], d.r[a * n + a + 1])
        cosine, sine = d.r[a * n + a] / length, d.r[a * n + a + 1] / length
        for b in range(a, d.count):
            _rotate(d.r, b * n + a, b * n + a + 1, cosine, sine)
        for k in range(n):
            _rotate(d.q, a * n + k, (a + 1) * n + k, cosine, sine)


@kernel
def _restore_binding(p: Projector, d: Dense) -> None:
    """Remove the rounding that long steps left in the binding constraints."""
    n = d.size
    for a in range(d.count):
        rest = d.sides[a] * _residual(p, d, d.numbers[a], d.sides[a])[0]
        d.along[a] = (rest - _dot(d.r[a * n : a * n + a], d.along)) / d.r[a * n + a]
    clear(d.normal)
    for a in range(d.count):
        for k in range(n):
            d.normal[k] += d.along[a] * d.q[a * n + k]
    for k in range(n):
        p.x[d.variables[k]] -= d.roots[k] * d.normal[k]


@inlined
def _finish(p: Projector, d: Dense) -> None:
    for k in range(d.size):
        i = d.variables[k]
        p.x[i] = clip(p.x[i], p.lower[i], p.upper[i])
    for a in range(d.count):
        if d.numbers[a] >= 0:
            multiplier = d.multipliers[a] if d.fixed[a] else max(d.multipliers[a], 0.0)
            p.multipliers[d.numbers[a]] = d.sides[a] * multiplier
        else:
            i = d.variables[-1 - d.numbers[a]]
            p.x[i] = p.upper[i] if d.sides[a] > 0.0 else p.lower[i]


@inlined
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for k in range(first.size):
        total += first[k] * second[k]
    return total


@inlined
def _rotate(values: Floats, first: int, second: int, cosine: float, sine: float) -> None:
    upper, lower = values[first], values[second]
    values[first], values[second] = cosine * upper + sine * lower, cosine * lower - sine * upper
