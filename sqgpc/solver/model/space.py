"""The feasible set in coordinates y with no equalities, where each variable's size is about 1."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import nnls

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints

_TINIEST = 1e-30
_FARTHEST = 1e8  # Times the worst violation: a wall beyond that is as good as none.


@dataclass(frozen=True)
class Walls:
    """normals @ z ≤ room, about a point z = 0 that satisfies them."""

    normals: Floats
    room: Floats

    def along(self, axes: Floats) -> "Walls":
        """The same for u, where z = axes @ u."""
        return Walls(self.normals @ axes, self.room)

    def narrowed(self, share: float) -> "Walls":
        return Walls(self.normals, share * self.room)

    def __add__(self, other: "Walls") -> "Walls":
        return Walls(np.vstack([self.normals, other.normals]), np.append(self.room, other.room))

    def nearest(self, z: Floats) -> Floats:
        """The nearest point within: least-distance programming (Lawson and Hanson, 1974)."""
        excess = self.normals @ z - self.room
        if not excess.size or excess.max() <= 0:
            return z
        lengths = np.linalg.norm(self.normals, axis=1).clip(min=1e-300)
        excess /= lengths
        unit = excess.max()
        system = np.vstack(
            [-self.normals.T / lengths, np.maximum(excess, -_FARTHEST * unit) / unit]
        )
        target = np.eye(len(system))[-1]
        residual = system @ nonnegative_fit(system, target) - target
        if not residual[-1] < -1e-14:
            return np.zeros_like(z)
        nearest: Floats = z - unit * residual[:-1] / residual[-1]
        return nearest


def nonnegative_fit(system: Floats, target: Floats) -> Floats:
    """Zeros, in the rare case that rounding keeps it from ending."""
    try:
        return np.asarray(nnls(system, target, maxiter=50 * system.shape[1])[0])
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return np.zeros(system.shape[1])


class Space:
    """x = origin + basis @ y. The origin is feasible."""

    def __init__(self, origin: Floats, constraints: Constraints) -> None:
        self.origin, self._constraints = origin, constraints
        rows, lower, upper = constraints.dense()
        sizes, is_equality = _sizes(origin, constraints), lower == upper
        free = np.eye(len(origin))[:, constraints.free]
        equalities = _unit_rows(rows[is_equality] * sizes @ free)
        within = free @ null_space(equalities) if equalities.any() else free
        self.basis: Floats = sizes[:, None] * within
        self._inverse: Floats = within.T / sizes
        normals = np.vstack([rows[~is_equality], -rows[~is_equality]])
        room = np.append(upper[~is_equality], -lower[~is_equality]) - normals @ origin
        lengths = np.linalg.norm(normals * sizes, axis=1)
        normals = normals @ self.basis
        limiting = np.isfinite(room) & (np.linalg.norm(normals, axis=1) > 1e-12 * lengths)
        self._normals, self._room = normals[limiting], room[limiting]

    @property
    def size(self) -> int:
        return int(self.basis.shape[1])

    def points(self, y: Floats) -> Floats:
        box = self._constraints
        return np.clip(self.origin + y @ self.basis.T, box.lower, box.upper)

    def about(self, origin: Floats) -> "Space":
        return Space(origin, self._constraints)

    def coordinates(self, x: Floats) -> Floats:
        return self._inverse @ (x - self.origin)

    def gradient(self, slope: Floats) -> Floats:
        """The one in x that has this slope in y, and lies within the equalities."""
        return np.asarray(np.linalg.lstsq(self.basis.T, slope, rcond=1e-300)[0])

    def walls(self, y: Floats) -> Walls:
        return Walls(self._normals, np.maximum(self._room - self._normals @ y, 0.0))


def _sizes(x: Floats, box: Constraints) -> Floats:
    with np.errstate(over="ignore"):
        width = np.where(box.free, box.upper - box.lower, np.inf)
    start = np.where(
        np.abs(x) > np.maximum(_TINIEST, np.where(width < 1e15, 1e-12 * width, 0)), np.abs(x), 0
    )
    return np.where(start > 0, np.minimum(start, width), np.minimum(width / 2, start.max() or 1.0))


def _unit_rows(rows: Floats) -> Floats:
    scaled: Floats = rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(min=1e-300)
    return scaled
