"""The master problem: planes below each term of the mean, and the lowest point of their sum."""

from dataclasses import dataclass

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints
from sqgpc.problem.two_stage import highs

# A plane that has not held up the minimum for so many solves is dropped.
MOST_IDLE = 20
_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Planes:
    """Plane k is levels[k] + slopes[k]·x. `basis` has a 1 for each basic column and other row.

    A group is one piece of f, summed over some of the scenarios.
    """

    groups: Floats
    levels: Floats
    slopes: Floats
    idle: Floats  # 0 for those that are not basic.
    basis: Floats

    @classmethod
    def none(cls, size: int) -> "Planes":
        return cls(np.zeros(0), np.zeros(0), np.zeros((0, size)), np.zeros(0), np.zeros(0))

    def heights(self, x: Floats, groups: int) -> Floats:
        """The model of each group at x."""
        heights = np.full(groups, -np.inf)
        np.maximum.at(heights, self.groups.astype(np.int64), self.levels + self.slopes @ x)
        return heights

    def with_those_at(self, x: Floats, values: Floats, slopes: Floats) -> "Planes":
        """With a plane for each group whose value is known, unless it tells nothing new."""
        rounding = 1e-13 * (np.abs(values) + np.abs(slopes) @ np.abs(x))
        new = np.flatnonzero(values - rounding > self.heights(x, len(values)))
        return Planes(
            np.append(self.groups, new),
            np.append(self.levels, (values - slopes @ x)[new]),
            np.vstack([self.slopes, slopes[new]]),
            np.append(self.idle, np.ones(len(new))),
            self.basis,
        )


@dataclass(frozen=True, eq=False)
class Lowest:
    x: Floats
    fall: float  # Of the model, from the centre; infinite if HiGHS found no minimum.
    work: float
    planes: Planes  # Those still of use, with the basis to begin the next solve from.


def lowest_point(
    planes: Planes,
    groups: int,
    constraints: Constraints,
    centre: Floats,
    steps: Floats,
    reach: float,
) -> Lowest:
    """Within `reach` steps of the centre, which may be infinite."""
    size, rows, of_plane = len(centre), constraints.rows, planes.groups.astype(np.int64)
    at_centre = planes.heights(centre, groups)
    # HiGHS's tolerances are absolute, so everything is measured from the centre, in steps.
    below = at_centre[of_plane] - planes.levels - planes.slopes @ centre
    plane, variable = np.nonzero(planes.slopes)
    slopes, steepest = planes.slopes[plane, variable] * steps[variable], np.zeros(len(below))
    np.maximum.at(steepest, plane, np.abs(slopes))
    unit = float(steepest.mean()) or 1.0
    terms = constraints.coefficients * steps[constraints.columns]
    norms = constraints.row_sums(np.abs(terms))
    norms[norms == 0] = 1.0
    used = constraints.row_sums(constraints.coefficients * centre[constraints.columns])
    endless = np.full(groups, np.inf)
    program = highs.LinearProgram.of_entries(
        np.append(np.zeros(size), np.ones(groups)),
        np.append(np.clip((constraints.lower - centre) / steps, -reach, 0), -endless),
        np.append(np.clip((constraints.upper - centre) / steps, 0, reach), endless),
        np.append(
            np.minimum(constraints.row_lower - used, 0) / norms, np.full(len(below), -np.inf)
        ),
        np.append(np.maximum(constraints.row_upper - used, 0) / norms, below / unit),
        np.concatenate([constraints.entry_rows, rows + plane, rows + np.arange(len(below))]),
        np.concatenate([constraints.columns, variable, size + of_plane]),
        np.concatenate(
            [
                terms / norms[constraints.entry_rows],
                slopes / unit,
                -np.ones(len(below)),
            ]
        ),
    )
    found = highs.solve(program, _start(planes, size + groups, rows), tolerance=_TOLERANCE)
    # In seconds, as `Recourse.work` has them.
    entries, numbers = len(program.rows), planes.slopes.size
    work = 1e-9 * (5e5 + 200 * entries + 10 * numbers + found.pivots * (2e4 + 1.8 * entries))
    if found.status is not highs.Status.SOLVED:
        return Lowest(centre, np.inf, work, planes)
    x = np.clip(centre + steps * found.point[:size], constraints.lower, constraints.upper)
    is_basic = np.zeros(size + groups + rows + len(below))
    is_basic[np.where(found.basis < 0, size + groups - 1 - found.basis, found.basis)] = 1.0
    basis, is_slack = np.split(is_basic, [size + groups + rows])
    idle = (planes.idle + 1) * is_slack
    kept = (idle <= MOST_IDLE) | (below <= _TOLERANCE * unit)
    fall = float((at_centre - planes.heights(x, groups)).sum())
    return Lowest(
        x,
        fall,
        work,
        Planes(planes.groups[kept], planes.levels[kept], planes.slopes[kept], idle[kept], basis),
    )


def _start(planes: Planes, columns: int, rows: int) -> highs.Basis | None:
    """The last basis, with the rows that came since."""
    if not columns <= len(planes.basis) <= columns + rows:
        return None
    flags = [planes.basis, np.ones(columns + rows - len(planes.basis)), planes.idle]
    basic = np.flatnonzero(np.concatenate(flags))
    if len(basic) != rows + len(planes.idle):
        return None
    return np.where(basic < columns, basic, columns - 1 - basic).astype(np.int32)
