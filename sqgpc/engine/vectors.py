"""The few operations on vectors that several kernels share."""

import math

from sqgpc.arrays import Floats
from sqgpc.native.jit import inlined, kernel


@inlined
def copy(source: Floats, target: Floats) -> None:
    for i in range(target.size):
        target[i] = source[i]


@inlined
def clear(vector: Floats) -> None:
    for i in range(vector.size):
        vector[i] = 0.0


@inlined
def clip(value: float, low: float, high: float) -> float:
    value = low if value < low else value
    return high if value > high else value


@inlined
def all_finite(vector: Floats) -> bool:
    finite = True
    for i in range(vector.size):
        finite &= abs(vector[i]) < math.inf
    return finite


@inlined
def norm(vector: Floats) -> float:
    squares = 0.0
    for i in range(vector.size):
        squares += vector[i] * vector[i]
    return math.sqrt(squares) if 1e-290 < squares < math.inf else _scaled_norm(vector)


@kernel
def _scaled_norm(vector: Floats) -> float:
    """For entries whose squares overflow or underflow."""
    largest = 0.0
    for i in range(vector.size):
        largest = max(largest, abs(vector[i]))
    if largest == 0.0:
        return 0.0
    squares = 0.0
    for i in range(vector.size):
        squares += (vector[i] / largest) * (vector[i] / largest)
    return largest * math.sqrt(squares)
