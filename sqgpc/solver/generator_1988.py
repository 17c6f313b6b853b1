"""The guide's random number generator, kept to replay its figures. It is a poor one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sqgpc.arrays import Floats
from sqgpc.native.jit import entry

UNIFORMS_PER_NORMAL = 10
Shape = int | tuple[int, ...] | None


class Generator1988:
    """Offers `random`, `uniform`, `standard_normal` and `normal`, as NumPy's generator does."""

    def __init__(self) -> None:
        self._last_two = np.array([3.14159263, 0.2], np.float32)

    @property
    def state(self) -> list[float]:
        return [float(number) for number in self._last_two]

    @state.setter
    def state(self, last_two: list[float]) -> None:
        self._last_two[:] = last_two

    def random(self, size: Shape = None) -> Any:
        uniforms = np.empty(() if size is None else size)
        _fill(self._last_two, uniforms.reshape(-1))
        return uniforms[()]

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Shape = None) -> Any:
        return low + np.subtract(high, low) * self.random(_shape(size, low, high))

    def standard_normal(self, size: Shape = None) -> Any:
        shape = _shape(size)
        rows, *rest = shape or (1,)
        sums = self.random((rows, UNIFORMS_PER_NORMAL, *rest)).sum(axis=1).reshape(shape)
        return (sums - UNIFORMS_PER_NORMAL / 2) * np.sqrt(12 / UNIFORMS_PER_NORMAL)

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Shape = None) -> Any:
        return loc + np.multiply(scale, self.standard_normal(_shape(size, loc, scale)))

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            f"the 1988 generator has random, uniform, standard_normal and normal, but no {name}; "
            "set generator to numpy"
        )


def _shape(size: Shape, *parameters: Any) -> tuple[int, ...]:
    if size is None:
        return np.broadcast_shapes(*map(np.shape, parameters))
    return tuple(int(length) for length in np.atleast_1d(size))


@entry
def _fill(last_two: NDArray[np.float32], uniforms: Floats) -> None:
    """An additive Fibonacci sequence modulo 4. Its rounding in float32 is part of the sequence."""
    older, newer, four = last_two[0], last_two[1], np.float32(4.0)
    for k in range(uniforms.size):
        total = older + newer
        if total > four:
            total -= four
        older, newer = newer, total
        uniforms[k] = total / four
    last_two[0], last_two[1] = older, newer
