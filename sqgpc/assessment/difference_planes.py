"""Planes below a convex function from its values: a slope lies between its two differences."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.callable_points import CallablePoints
from sqgpc.assessment.cutting_planes import Plane
from sqgpc.constraints import Constraints

_SHARE_OF_STEP = 1e-5  # A difference this short seldom straddles a kink.
_VAGUE = 0.03  # Of the slope: an error that would let planes seem to close in where they do not.
_ASIDE = (50.0, 300.0, 2000.0)  # Times the differences' own length.
_DISTRUST = 1000.0  # Times the error of a plane that is vague wherever it is taken.
_CLEAR_OF_ROUNDING = 300.0
_FACTOR, _TRIES, _RISING_TRIES = 10.0, 14, 2
_ROUNDING = 2 * float(np.finfo(float).eps)


class DifferencePlanes:
    """Call it with a point and the steps at hand, as columns; the differences follow those."""

    def __init__(
        self, function: Callable[[Floats], float], bounds: Constraints, points: CallablePoints
    ) -> None:
        self._function, self._lower, self._upper = function, bounds.lower, bounds.upper
        self._free, self._points = bounds.free, points
        self._dice = np.random.default_rng(0)
        self._quantum: float | None = None  # The least change of f that was seen.

    def __call__(self, x: Floats, steps: Floats) -> Plane:
        """Across a kink the differences are far apart, and the plane is taken a little aside."""
        if self._points.keeps_rows and not (steps := self._points.level(steps)).size:
            return Plane(x := self._points.nearest(x), self._function(x), np.zeros(len(x)))
        plane, moves = self._resolved_plane(x, _SHARE_OF_STEP * steps)
        for distance in _ASIDE:
            if not _is_vague(plane, moves):
                return plane
            shift = self._dice.standard_normal(moves.shape[1])
            shift *= distance / np.linalg.norm(shift) * np.sqrt(moves.shape[1])
            plane, moves = self._resolved_plane(x + moves @ shift, moves)
        if plane.error is not None and _is_vague(plane, moves):
            return replace(plane, error=_DISTRUST * plane.error)
        return plane

    def _resolved_plane(self, x: Floats, moves: Floats) -> tuple[Plane, Floats]:
        """With moves long enough to stand out from the rounding of f."""
        level: Plane | None = None
        has_fallen, only_rising = False, 0
        for _ in range(_TRIES):
            plane, rises, taken = self._plane(x, moves)
            has_fallen |= bool(rises.min() < 0)
            if not (rises.any() or level):
                level = Plane(plane.point, plane.value, plane.slope)
            if level and not has_fallen:
                # A rounded f looks flat too, but falls to one side once the moves are long.
                if (only_rising := only_rising + int(rises.any())) > _RISING_TRIES:
                    break
            elif np.abs(rises).max() > _CLEAR_OF_ROUNDING * self._rounding(plane):
                break
            moves = _FACTOR * taken
        return level if level and not has_fallen else plane, taken

    def _plane(self, x: Floats, moves: Floats) -> tuple[Plane, Floats, Floats]:
        hub, moves = self._hub(x, moves)
        free = self._free & moves.any(axis=1) if self._points.keeps_rows else self._free
        sizes = np.abs(moves[free]).max(axis=1)
        value = self._function(hub)
        rises = np.array(
            [[self._at(hub + m) - value for m in side] for side in (moves.T, -moves.T)]
        )
        if self._quantum is None and rises.min() < 0:
            side, axis = np.unravel_index(rises.argmin(), rises.shape)
            move = -moves[:, axis] if side else moves[:, axis]
            self._quantum = self._least_change(hub, value, move, -float(rises.min()))
        inverse = np.zeros(moves.T.shape)
        # Across a kept equality the slope is unknown, and any will do.
        invert = np.linalg.inv if len(sizes) == moves.shape[1] else _left_inverse
        inverse[:, free] = invert(moves[free] / sizes[:, None]) / sizes
        plane = Plane(hub, value, (rises[0] - rises[1]) / 2 @ inverse)
        errors = np.abs(rises.sum(axis=0)) / 2 + self._rounding(plane)
        return replace(plane, error=errors[:, None] * inverse), rises, moves

    def _hub(self, x: Floats, moves: Floats) -> tuple[Floats, Floats]:
        """A point near x with room for the moves, which are shortened where there is none."""
        if self._points.keeps_rows:
            return self._points.hub(x, moves)
        lower, upper, free = self._lower, self._upper, self._free
        shares = 2 * np.abs(moves[free]).T / (upper - lower)[free]
        moves = moves / np.maximum(1.0, shares.max(axis=1))
        margins = np.abs(moves).max(axis=1)
        return np.clip(x, lower + margins, upper - margins), moves

    def _least_change(self, x: Floats, value: float, move: Floats, change: float) -> float:
        """f may be rounded far more than a float is, as in a printout.

        A convex f that falls along `move` falls along any part of it, unless rounding hides that.
        """
        for _ in range(_TRIES):
            move = move / _FACTOR
            if not (smaller := abs(self._at(x + move) - value)):
                break
            change = min(change, smaller)
        # The last change may hold several quanta, and a float's are allowed for anyway.
        return float(change) if change > 10 * _FACTOR * _ROUNDING * abs(value) else 0.0

    def _rounding(self, plane: Plane) -> float:
        return max(_ROUNDING * plane.terms, self._quantum or 0.0)

    def _at(self, x: Floats) -> float:
        return self._function(self._points.nearest(x))


def _left_inverse(matrix: Floats) -> Floats:
    """Unlike `pinv`, it takes no thin column for a missing one."""
    q, r = np.linalg.qr(matrix)
    return np.asarray(np.linalg.solve(r, q.T))


def _is_vague(plane: Plane, moves: Floats) -> bool:
    error = 0.0 if plane.error is None else np.linalg.norm(plane.error @ moves)
    return bool(error > _VAGUE * np.linalg.norm(plane.slope @ moves))
