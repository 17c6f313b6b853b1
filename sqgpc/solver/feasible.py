"""The constraints that the chosen option enforces, ready for the engine."""

from dataclasses import replace

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints
from sqgpc.engine.projection.project import project_once
from sqgpc.engine.region import build_region
from sqgpc.errors import InputError
from sqgpc.notices import Notice, Topic
from sqgpc.parameters.kinds import label
from sqgpc.solver.conflicts import describe_conflict, is_plainly_empty


class FeasibleSet:
    """`given` is all that the problem has, with the `cuts`. `option` uses `enforced` of it."""

    def __init__(self, given: Constraints, option: str, cuts: Floats | None = None) -> None:
        self.cuts = np.zeros((0, given.size + 1)) if cuts is None else cuts
        given = with_cuts(given, self.cuts) if len(self.cuts) else given
        self.given, self.option = given, option
        self.enforced = enforced = _enforced(given, option)
        self.projects = option in ("one_linear", "projection") and enforced.rows > 0
        self.region = build_region(enforced, projects=self.projects)

    @property
    def multiplier_count(self) -> int:
        return self.region.projector.multipliers.size

    def project(self, x: Floats, metric: Floats | None = None) -> Floats:
        """The nearest point of the enforced set. Raises InputError if the set is empty."""
        enforced = self.enforced
        if not enforced.rows:
            return np.clip(x, enforced.lower, enforced.upper)
        blank = enforced.row_sums(np.abs(enforced.coefficients)) == 0
        impossible = blank & ((enforced.row_lower > 0) | (enforced.row_upper < 0))
        nearest, multipliers = np.empty(len(x)), np.zeros(self.multiplier_count)
        metric = np.ones(len(x)) if metric is None else metric
        projector = self.region.projector
        task = projector, np.array(x), metric, multipliers, nearest
        # Costly factors would take an hour over an empty set, which a linear program soon shows.
        projector.is_hasty = is_costly = bool(projector.block_products.any())
        try:
            found = project_once(*task)
        finally:
            projector.is_hasty = False
        if is_costly and not found and not is_plainly_empty(enforced):
            found = project_once(*task)
        if impossible.any() or not found:
            raise InputError(describe_conflict(enforced))
        return nearest

    def admit(self, x: Floats, name: str) -> tuple[Floats, list[Notice]]:
        """x as a run can start from it, with a notice if it had to move."""
        nearest = self.project(x)  # Under GENERAL LINEAR too, which refuses an empty set.
        if not self.projects:
            return self.clip(x, name)
        if self.enforced.contains(x, 1e-12):
            return nearest, []
        violation = self.enforced.violation(x)
        text = f"{name} violates the constraints by {violation:.4g}; it was projected"
        return nearest, [Notice(Topic.MOVED_POINT, text)]

    def clip(self, x: Floats, name: str) -> tuple[Floats, list[Notice]]:
        """x within the bounds, where f may be called, with a notice if it had to move."""
        clipped = np.clip(x, self.enforced.lower, self.enforced.upper)
        moved = not np.array_equal(clipped, x)
        text = f"{name} is outside the bounds; it was moved onto them"
        return clipped, [Notice(Topic.MOVED_POINT, text)] * moved

    def notices(self) -> list[Notice]:
        ignored = []
        if self.given.has_bounds and not self.enforced.has_bounds:
            ignored.append("bounds")
        if self.given.rows and not self.enforced.rows:
            ignored.append("linear constraints")
        if not ignored:
            return []
        text = f"constraint {label(self.option)} ignores the problem's {' and '.join(ignored)}"
        return [Notice(Topic.IGNORED_CONSTRAINTS, f"{text}; PROJECTION enforces them")]


def with_cuts(given: Constraints, cuts: Floats) -> Constraints:
    """A cut is a row that asks for cut[:-1]·x ≤ cut[-1]."""
    rows, columns = np.nonzero(cuts[:, :-1])
    ends = given.starts[-1] + np.cumsum(np.bincount(rows, minlength=len(cuts)))
    return replace(
        given,
        starts=np.append(given.starts, ends),
        columns=np.append(given.columns, columns),
        coefficients=np.append(given.coefficients, cuts[rows, columns]),
        row_lower=np.append(given.row_lower, np.full(len(cuts), -np.inf)),
        row_upper=np.append(given.row_upper, cuts[:, -1]),
    )


def _enforced(given: Constraints, option: str) -> Constraints:
    keeps = option == "projection" or (option == "one_linear" and not given.has_bounds)
    if given.keeps_rows and not keeps:
        raise InputError(
            f"constraint: {label(option)} would call f outside the constraints, which "
            "keep_feasible forbids; choose PROJECTION",
            key="constraint",
        )
    if option == "none":
        return Constraints.none(given.size)
    if option == "bounds":
        return given.without_rows()
    if option != "one_linear":
        return given
    equalities = int((given.row_lower == given.row_upper).sum())
    if (given.rows, equalities) != (1, 1):
        raise InputError(
            f"constraint: ONE LINEAR needs one equality, but the problem has {equalities}, and "
            f"{given.rows - equalities} inequality rows; choose PROJECTION"
        )
    return given.without_bounds()
