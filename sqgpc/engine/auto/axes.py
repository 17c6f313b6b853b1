"""Passing between x and the turned axes, on which the point is z: x = origin + Σ zⱼ·basisⱼ."""

from sqgpc.arrays import Floats
from sqgpc.engine.state import Axes
from sqgpc.engine.vectors import clear, copy
from sqgpc.native.jit import kernel


@kernel
def add_rows(matrix: Floats, weights: Floats, total: Floats) -> None:
    n = total.size
    for j in range(n):
        row, weight = matrix[j * n : j * n + n], weights[j]
        if weight != 0.0:
            for i in range(n):
                total[i] += weight * row[i]


@kernel
def point_from_axes(axes: Axes, z: Floats, x: Floats) -> None:
    clear(x)
    add_rows(axes.basis, z, x)
    for i in range(x.size):
        x[i] += axes.origin[i]


@kernel
def turn_slopes(matrix: Floats, slopes: Floats, room: Floats) -> None:
    """In place: onto the axes by `axes.transposed`, and back by `axes.inverse`."""
    clear(room)
    add_rows(matrix, slopes, room)
    copy(room, slopes)
