"""Why a second stage has no minimum."""

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints
from sqgpc.native.plain_call import WrongResult


class NoRecourse(WrongResult):
    """`reason` says why. With a `cut`, other x may do: those with cut[:-1]·x ≤ cut[-1]."""

    def __init__(self, reason: str, cut: Floats | None = None) -> None:
        super().__init__(reason, cut)
        self.reason, self.cut = reason, cut

    def __str__(self) -> str:
        return f"has no value: {self.reason}"

    def allows(self, x: Floats) -> bool:
        return self.cut is not None and bool(self.cut[:-1] @ x <= self.cut[-1])

    def is_known_in(self, constraints: Constraints) -> bool:
        """Whether the cut is one of their rows already, so that adding it would mend nothing."""
        assert self.cut is not None
        slope, limit = self.cut[:-1], self.cut[-1]
        # The squared distance of each row from the cut's.
        terms = constraints.coefficients * (
            constraints.coefficients - 2 * slope[constraints.columns]
        )
        is_parallel = constraints.row_sums(terms) + slope @ slope <= 1e-14 * (slope @ slope)
        return bool((is_parallel & (constraints.row_upper <= limit + 1e-10 * abs(limit))).any())


NO_FEASIBLE_X = "no x is feasible: each leaves the second stage infeasible in some scenario"
UNBOUNDED_RECOURSE = "the second stage is unbounded: its objective improves without end"
UNBOUNDED = "the problem is unbounded: F improves without end as x grows; give x bounds"
UNSOLVED = "HiGHS could not solve the second stage; rescale its rows and columns"
