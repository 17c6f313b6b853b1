"""Where a profile takes each variable: both ways from the point, as far as f may be called."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sqgpc.arrays import Floats, Ints
from sqgpc.constraints import Constraints
from sqgpc.solver.feasible import FeasibleSet
from sqgpc.solver.run import Run

REACH = 0.25  # Of the variable's size.
# A variable near 0 has this share of a yardstick for its size.
_SHARE_OF_YARDSTICK = 0.2
_NO_BOUND = 1e15
_NEGLIGIBLE = 1e-6  # Of the reach.
_MOST_GIVING_WAY = 1000  # Their moves take memory as the square of their number.


@dataclass(frozen=True)
class Path:
    variable: int
    x: Floats
    sides: dict[int, tuple[Ints, Floats]]  # By direction, −1 or 1: what moves, and how far.
    allowed: Constraints
    given: Constraints

    @property
    def moves_others(self) -> bool:
        return any(len(moved) > 1 for moved, _ in self.sides.values())

    def shares(self, steps: int) -> Floats:
        """Of the way to each end, from −1 to 1."""
        return np.arange(-steps * (-1 in self.sides), 1 + steps * (1 in self.sides)) / steps

    def point(self, share: float) -> Floats:
        point = self.x.copy()
        if share:
            moved, far = self.sides[1 if share > 0 else -1]
            lower, upper = self.allowed.lower[moved], self.allowed.upper[moved]
            point[moved] = np.clip(point[moved] + abs(share) * far, lower, upper)
        return point

    def is_feasible(self, share: float) -> bool:
        return self.given.contains(self.point(share))


def paths_about(run: Run, x: Floats, start: Floats) -> Iterator[Path]:
    allowed = run.constraints.callable_set()
    if not allowed.contains(x):  # The chosen option ignores some constraints, and x is off them.
        allowed = run.feasible.enforced.callable_set()
    reaches = REACH * _sizes(x, start, run.constraints)
    region = FeasibleSet(allowed, "projection")
    for variable, reach in enumerate(reaches):
        sides = {}
        for direction in (-1, 1):
            far = min(reach, _room(allowed, x, variable, direction))
            if far > _NEGLIGIBLE * reach:
                sides[direction] = np.array([variable]), np.array([direction * far])
            elif allowed.rows and run.size <= _MOST_GIVING_WAY:
                # A kept row holds it, so the others give way as little as they can.
                aim = x.copy()
                aim[variable] += direction * reach
                move = region.project(aim) - x
                if direction * move[variable] > _NEGLIGIBLE * reach:
                    sides[direction] = np.flatnonzero(move), move[move != 0]
        yield Path(variable, x, sides, allowed, run.constraints)


def _sizes(x: Floats, start: Floats, given: Constraints) -> Floats:
    """The yardstick is the variable's start; failing that, its range or the largest variable."""
    yardsticks, largest = np.abs(start), float(np.abs(x).max())
    for variable in np.flatnonzero(yardsticks <= 1e-12 * largest).tolist():
        alone = sum(_room(given, x, variable, direction) for direction in (-1, 1))
        width = float(given.upper[variable]) - float(given.lower[variable])
        span = min(alone if alone > _NEGLIGIBLE * largest else width, largest or np.inf)
        yardsticks[variable] = span if span < _NO_BOUND else 1.0
    return np.maximum(np.abs(x), _SHARE_OF_YARDSTICK * yardsticks)


def _room(allowed: Constraints, x: Floats, variable: int, direction: int) -> float:
    """How far the variable can go alone."""
    bound = (allowed.upper if direction > 0 else allowed.lower)[variable]
    room = direction * (bound - x[variable])
    entries = (allowed.columns == variable) & (allowed.coefficients != 0)
    if entries.any():
        rows, slopes = allowed.entry_rows[entries], direction * allowed.coefficients[entries]
        activity = allowed.row_sums(allowed.coefficients * x[allowed.columns])[rows]
        limits = np.where(slopes > 0, allowed.row_upper[rows], allowed.row_lower[rows])
        room = min(room, ((limits - activity) / slopes).min())
    return float(room)
