"""Measuring a row, and moving the multipliers by an exact line search."""

import math

from sqgpc.engine.projection.projector import Projector
from sqgpc.engine.vectors import clip
from sqgpc.native.jit import inlined, kernel


@inlined
def measure(p: Projector, j: int, side: float) -> tuple[float, float]:
    """Row j's residual from its limit on `side` (0: the one it violates), and its allowance."""
    x, columns, coefficients = p.x, p.columns, p.coefficients
    activity, size = 0.0, 0.0
    for k in range(p.starts[j], p.starts[j + 1]):
        term = coefficients[k] * x[columns[k]]
        activity += term
        size += abs(term)
    low, high = p.row_lower[j], p.row_upper[j]
    target = high if side > 0.0 else low if side < 0.0 else clip(activity, low, high)
    p.magnitude = max(p.magnitude, size)
    return activity - target, p.tolerance * (size + 1e-6 * p.magnitude) + p.excuses[j]


@kernel
def relax(p: Projector, j: int) -> bool:
    """Satisfy row j by its own multiplier alone. Returns whether it already was."""
    multiplier = p.multipliers[j]
    residual, allowance = measure(p, j, multiplier)
    if abs(residual) <= allowance:
        return True
    sign = math.copysign(1.0, residual)
    first, count = p.starts[j], p.starts[j + 1] - p.starts[j]
    moved, slopes, columns, coefficients = p.moved, p.slopes, p.columns, p.coefficients
    for k in range(count):
        moved[k], slopes[k] = columns[first + k], sign * coefficients[first + k]
    shrinks = multiplier * sign < 0.0 and p.row_lower[j] < p.row_upper[j]
    length = move(p, count, abs(residual), abs(multiplier) if shrinks else math.inf)
    p.multipliers[j] += sign * length
    return False


@inlined
def move(p: Projector, count: int, gain: float, limit: float) -> float:
    """Move z by −t·R·slopes, with the best t up to `limit`, and return t.

    The dual's slope starts at `gain`, and falls at the rate Rᵢ·slopeᵢ² for as long as variable i
    is between its bounds.
    """
    x, z, lower, upper, metric = p.x, p.z, p.lower, p.upper, p.metric
    moved, slopes, weights, entering, leaving = p.moved, p.slopes, p.weights, p.entering, p.leaving
    for k in range(count):
        i = moved[k]
        speed = metric[i] * slopes[k]
        weights[k] = speed * slopes[k]
        slowness = 1.0 / speed
        to_upper, to_lower = (z[i] - upper[i]) * slowness, (z[i] - lower[i]) * slowness
        entering[k] = max(0.0, min(to_upper, to_lower))
        leaving[k] = max(0.0, max(to_upper, to_lower))
    length = _best_length(p, count, gain, limit)
    for k in range(count):
        i = moved[k]
        z[i] -= length * metric[i] * slopes[k]
        x[i] = clip(z[i], lower[i], upper[i])
    return length


@inlined
def _best_length(p: Projector, count: int, gain: float, limit: float) -> float:
    """The root of a falling, piecewise linear slope. Each pass rules out at least one piece."""
    weights, entering, leaving = p.weights, p.entering, p.leaving
    low, high, t = 0.0, limit, 0.0
    for passes in range(4 * count + 4):
        slope, rate, left, right = gain, 0.0, 0.0, math.inf
        for k in range(count):
            begin, end = entering[k], leaving[k]
            if t < begin:
                right = min(right, begin)
            elif t < end:
                slope -= weights[k] * (t - begin)
                rate += weights[k]
                left, right = max(left, begin), min(right, end)
            else:
                slope -= weights[k] * (end - begin)
                left = max(left, end)
        if rate == 0.0 and abs(slope) <= 1e-13 * gain:
            return left
        root = t + slope / rate
        if left <= root <= right:
            return min(root, limit)
        if slope > 0.0:
            if right == math.inf and limit == math.inf:
                return left  # No move satisfies the rows; the caller sees what remains.
            low = right
        else:
            high = left
        if low >= high:
            return min(low, limit)
        t = root if low <= root < high else low
        if passes % 3 == 2 and high < math.inf:
            t = low + 0.49 * (high - low)
        elif passes > 2 and t == low and high == math.inf:
            t = 2.0 * low
    return low
