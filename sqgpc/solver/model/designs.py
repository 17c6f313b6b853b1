"""A design: the centre, and a point on either side of it along each of some orthogonal axes.

On one ω, its values split into a level, slopes and curvatures. A second ω shows the noise of each
part, so the same code serves noise that the calls share and noise that they do not.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sqgpc.arrays import Floats, Ints
from sqgpc.solver.model.space import Walls

LEVEL, SLOPES, CURVATURES = range(3)
SHARE_OF_ROOM = 0.65  # f is often at its wildest on a bound.
SHORTEST_PROBE = 0.2  # Of the radius.


@dataclass(frozen=True, eq=False)
class Design:
    points: Floats  # A row each, the centre first.
    means: Floats
    squares: Floats  # Of each part's deviations from its mean, for one of its entries.
    count: int = 0  # Of ω.

    @cached_property
    def calls(self) -> int:
        """For one ω: the points at the end that are the centre again need none."""
        differs = (self.points != self.points[0]).any(axis=1)
        return int(np.flatnonzero(differs).max(initial=0)) + 1

    @cached_property
    def splitter(self) -> Floats:
        """Orthogonal. It turns values into the parts."""
        offsets = self.points - self.points[0]
        linear = np.column_stack([np.ones(len(offsets)), offsets])
        splitter = np.linalg.qr(linear, mode="complete")[0].T
        return np.asarray(splitter * np.sign(splitter[0, 0]))

    def with_values(self, values: Floats) -> "Design":
        """After one more ω."""
        count, size = self.count + 1, self.points.shape[1]
        away = values - self.means
        squares = np.bincount(parts(size), (self.splitter @ away) ** 2) / (1, size, size)
        squares = self.squares + self.count / count * squares if self.count else self.squares
        design = replace(self, means=self.means + away / count, squares=squares, count=count)
        vars(design)["splitter"] = self.splitter
        return design


def parts(size: int) -> Ints:
    return np.repeat([LEVEL, SLOPES, CURVATURES], [1, size, size])


def new_design(points: Floats) -> Design:
    return Design(points, np.zeros(len(points)), np.zeros(3))


def probes(axes: Floats, walls: Walls) -> Floats:
    """The offsets of a design, within the unit ball and the walls."""
    walls, size = walls.narrowed(SHARE_OF_ROOM), len(axes)
    offsets = np.array([walls.nearest(axis) for axis in np.vstack([axes, -axes])])
    # With no room on one side, two points on the other still give a curvature.
    cramped = np.linalg.norm(offsets, axis=1) < SHORTEST_PROBE
    opposite = np.roll(offsets, size, axis=0)
    cramped &= ~np.roll(cramped, size)
    offsets[cramped] = opposite[cramped] / 2
    return np.vstack([np.zeros(size), offsets])


def one_sided(offsets: Floats, uniforms: Floats) -> Floats:
    """Half the calls, for slopes alone: the longer side of each axis, or else either."""
    size = len(uniforms)
    ahead, behind = offsets[1 : size + 1], offsets[size + 1 :]
    lead = np.linalg.norm(ahead, axis=1) - np.linalg.norm(behind, axis=1)
    chosen = np.where((lead > uniforms / 2 - 0.25)[:, None], ahead, behind)
    return np.vstack([offsets[0], chosen, 0 * chosen])
