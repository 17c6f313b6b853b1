"""What a profile of F found, as plain values."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sqgpc.arrays import Floats
from sqgpc.problem.requirements import Requirement


@dataclass(frozen=True)
class Curve:
    """`changes` are from F at the point, with the user's sign; NaN where f failed."""

    variable: int
    positions: Floats
    centre: int  # The point's own place among them.
    changes: Floats
    half_widths: Floats  # Of the changes' 95% intervals.
    feasible: NDArray[np.bool_]
    moves_others: bool
    met: NDArray[np.bool_]  # No requirement is clearly missed; on a requirement's curve, that one.

    @property
    def swing(self) -> float:
        return float(np.nanmax(self.changes) - np.nanmin(self.changes))


@dataclass(frozen=True)
class Profile:
    fun: float  # At the point, on these observations.
    samples: int
    exact_over: str
    curves: list[Curve]
    failure: str  # The first, if f failed somewhere.
    levels: tuple[tuple[Requirement, "Profile"], ...] = ()  # Each as if it were F.


@dataclass(frozen=True)
class NoProfile:
    reason: str
