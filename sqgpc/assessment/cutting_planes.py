"""Minimising a convex function by the planes below it, with a proof of how low it can go.

A level method (Lemaréchal, Nemirovskii and Nesterov, 1995): go to the nearest point at which no
plane rules out a fall by `depth`. Once there is none, the weights that show it are a lower bound,
and no bounds on x are needed. Distance is in a metric that BFGS's update fits to the slopes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sqgpc.arrays import Floats
from sqgpc.assessment.plane_weights import refined, shortest_move, spoiling_plane
from sqgpc.constraints import Constraints

# The bound is to be this near to the best value, as a share of what was gained.
LOOSENESS = 0.25
# Slopes that cancel to this share of their terms count as cancelled. At 1e-6 the long way along a
# valley of condition 1e12 would be overlooked.
CANCELLED = 1e-10
_ROUNDING = 1e-14
# A plane above f by this share of its terms, and by more than is at stake, is no rounding.
_NOT_ROUNDING = 1e-6
# The most that one step may flatten or steepen the metric: at a kink, any curvature is seen.
_FLATTEST, _STEEPEST = 0.1, 100.0
_ERROR_REACH = 10.0  # Radii around the best point, over which a plane's error is allowed for.
_OUT_OF_SIGHT = 1e4  # Radii: weights that put the level so far off nearly cancel.
_LEAST_GROWTH, _MOST_GROWTH = 2.5, 30.0
_PLANES_A_VARIABLE, _FEWEST_PLANES = 15, 60


@dataclass(frozen=True)
class Plane:
    """It may lie too high by ‖error·(z − point)‖₁ at z."""

    point: Floats
    value: float
    slope: Floats
    error: Floats | None = None

    @property
    def terms(self) -> float:
        """The size of what went into the value, to which its rounding is proportional."""
        return abs(self.value) + float(np.abs(self.slope) @ np.abs(self.point))


class NotConvex(Exception):
    pass


class LevelMethod:
    """Call `step` until `is_settled`. `best` is the lowest plane's point, and `lower` the bound.

    `plane_at` gets a point and the steps at hand, as columns. `steps` are the first ones: a
    column for each variable that is not fixed. A bound within `floor` is always good enough.
    """

    def __init__(
        self,
        plane_at: Callable[[Floats, Floats], Plane],
        constraints: Constraints,
        x: Floats,
        steps: Floats,
        floor: float = 0.0,
    ) -> None:
        self._plane_at, self._constraints = plane_at, constraints
        self._rows, self._low, self._high = constraints.dense()
        self._root, self._radius, self._floor = steps, 1.0, floor
        self.first = self.best = plane_at(x, steps)
        self._planes = [self.first]
        self.lower = -math.inf
        self._excess = 0.0  # The most that a plane was seen to lie above f.
        self._depth = max(float(np.linalg.norm(self.first.slope @ steps)), self._least_depth())
        self._is_scaled, self._idle_steps = False, 0

    @property
    def gain(self) -> float:
        return self.first.value - self.best.value

    @property
    def steps(self) -> Floats:
        return self._radius * self._root

    @property
    def is_settled(self) -> bool:
        return self.best.value - self.lower <= 1.5 * self._least_depth()

    def step(self) -> None:
        """Raises NotConvex, and whatever `plane_at` raises."""
        self._planes = self._planes or [self._plane_at(self.best.point, self.steps)]
        move = self._move_to_level()
        self._idle_steps += 1
        if self._idle_steps > 4 * len(self._root.T) + 30:
            # Rounding may put so fine a bound out of reach.
            self._floor, self._idle_steps = 10 * self._least_depth(), 0
        if move is None:
            self._depth = max(self._least_depth(), self._depth / 10)
            return
        length = float(np.linalg.norm(move))
        is_cut = length > self._radius
        move *= min(1.0, self._radius / length)
        former, box = self.best, self._constraints
        try:
            x = np.clip(former.point + self._root @ move, box.lower, box.upper)
            plane = self._plane_at(x, self.steps)
        except BaseException:
            self._radius = min(length, self._radius) / 10  # Should the caller try again.
            raise
        self._add(plane)
        self._adapt(former, plane, min(length, self._radius), is_cut=is_cut)
        self._fit_metric(move, (plane.slope - former.slope) @ self._root)

    def _least_depth(self) -> float:
        rounding = 100 * _ROUNDING * self.best.terms + 10 * self._excess
        return max(LOOSENESS * self.gain, self._floor, rounding, 1e-290)

    def _move_to_level(self) -> Floats | None:
        """None if no point is left at that level. Raises `lower` as far as the weights prove."""
        centre = self.best.point
        slopes = np.array([plane.slope for plane in self._planes])
        heights = np.array([self._height(plane) for plane in self._planes])  # Above the best.
        at = np.clip(self._rows @ centre, self._low, self._high)
        normals = np.vstack([slopes, self._rows, -self._rows])
        room = np.concatenate([-self._depth - heights, self._high - at, at - self._low])
        move, weights = shortest_move(normals @ self.steps, room)
        if move is None or np.linalg.norm(move) > _OUT_OF_SIGHT:
            weights = refined(weights, normals, len(slopes))
        of_planes, of_high, of_low = np.split(weights, [len(slopes), len(slopes) + len(at)])
        if (total := of_planes.sum()) > 0:
            shares, pulls = of_planes / total, (of_high - of_low) / total
            pulls[: self._constraints.bounded_count] = 0.0  # The box has its own treatment.
            rise, cancelled = self._least_rise(shares, slopes, pulls)
            if (proven := shares @ heights + rise) > self.lower - self.best.value:  # NaN is not.
                errors = [plane.error for plane in self._planes]
                culprit = spoiling_plane(shares, slopes, errors, self._rows[pulls != 0], cancelled)
                if culprit is not None:
                    del self._planes[culprit]
                    return self._move_to_level() if self._planes else None
                self.lower = self.best.value + min(float(proven), 0.0)
        is_empty = self.best.value - self.lower <= self._depth
        return None if is_empty or move is None else self._radius * move

    def _height(self, plane: Plane) -> float:
        """At the best point, less all that the plane may be wrong by around there."""
        apart = self.best.point - plane.point
        doubt = _ROUNDING * plane.terms + 2 * self._excess
        if plane.error is not None:
            doubt += np.abs(plane.error @ apart).sum()
            doubt += _ERROR_REACH * np.linalg.norm(plane.error @ self.steps, axis=1).sum()
        return float(plane.value - self.best.value + plane.slope @ apart - doubt)

    def _least_rise(
        self, shares: Floats, slopes: Floats, pulls: Floats
    ) -> tuple[float, NDArray[np.bool_]]:
        """A lower bound, by duality, on the mixed slope's rise from the best point over the set.

        Also the variables in which that slope and the rows' pulls cancel.
        """
        centre, box, rows = self.best.point, self._constraints, self._rows
        rest = shares @ slopes + pulls @ rows
        terms = CANCELLED * shares @ np.abs(slopes) + 10 * _ROUNDING * np.abs(pulls) @ np.abs(rows)
        left, pulled = np.abs(rest) > terms, pulls != 0
        far_corner = np.where(rest > 0, box.lower, box.upper) - centre
        slack = np.where(pulls > 0, self._high, self._low) - rows @ centre
        return float(rest[left] @ far_corner[left] - pulls[pulled] @ slack[pulled]), ~left

    def _add(self, plane: Plane) -> None:
        excess = max(
            _excess(below, above)
            for other in self._planes
            for below, above in ((plane, other), (other, plane))
        )
        if excess > max(_NOT_ROUNDING * self.best.terms, self.gain / 10, self._floor):
            raise NotConvex
        if excess > self._excess:
            self._excess, self.lower = excess, self.lower - 2 * (excess - self._excess)
        if plane.value < self.lower:
            self.lower = -math.inf
        self._planes.append(plane)
        if len(self._planes) > max(_FEWEST_PLANES, _PLANES_A_VARIABLE * len(plane.point)):
            del self._planes[self._planes[0] is self.best]

    def _adapt(self, former: Plane, plane: Plane, length: float, *, is_cut: bool) -> None:
        """A plane is of use if it passes within the depth of the best value at the best point."""
        sag = former.value - plane.value - float(plane.slope @ (former.point - plane.point))
        fall = former.value - plane.value
        # Half the way to the lowest point of a parabola through both planes.
        growth = min(max(fall / (4 * sag) if sag > 0 else 0.0, _LEAST_GROWTH), _MOST_GROWTH)
        if fall > 0:
            self.best = plane
        if fall > 0.1 * self._depth:
            self._idle_steps = 0
        if sag > self._depth and fall <= 0:
            self._radius = length * max(0.1, math.sqrt(0.5 * self._depth / sag))
        elif is_cut and sag < 0.25 * max(self._depth, 4 * fall):
            self._radius *= growth if sag < 0.1 * max(self._depth, 4 * fall) else 1.4
        self._depth = max(self._least_depth(), 1.2 * growth * fall, self._depth / 4)

    def _fit_metric(self, move: Floats, change: Floats) -> None:
        """BFGS's update of the root, with the curvature along the move kept within limits."""
        squares = float(move @ move)
        curvature = float(move @ change) / squares
        if not self._is_scaled:
            if curvature * squares > _NOT_ROUNDING * self._depth:
                self._root, self._is_scaled = self._root / math.sqrt(curvature), True
                self._radius *= math.sqrt(curvature)
            return
        wanted = min(max(curvature, _FLATTEST), _STEEPEST)
        if wanted != curvature:
            share = (wanted - 1) / (curvature - 1)
            change = share * change + (1 - share) * move
        # Nor may the slope's change across the move skew it without limit.
        across = change - wanted * move
        skew = float(np.linalg.norm(across)) / math.sqrt(squares * wanted * _STEEPEST)
        change = wanted * move + across / max(1.0, skew)
        correction = (math.sqrt(wanted) * move - change) / (wanted * squares)
        self._root = self._root + np.outer(self._root @ move, correction)


def _excess(plane: Plane, other: Plane) -> float:
    """By how much a plane lies above f at another's point, beyond its known error."""
    apart = other.point - plane.point
    known = _ROUNDING * (abs(plane.value) + abs(other.value) + np.abs(plane.slope) @ np.abs(apart))
    if plane.error is not None:
        known += np.abs(plane.error @ apart).sum()
    return float(plane.value + plane.slope @ apart - other.value - known)
