"""The set X: bounds, and sparse linear rows with a lower and an upper limit each."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sqgpc.arrays import Floats, Ints


def _no_floats() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Constraints:
    """lower ≤ x ≤ upper and row_lower ≤ A x ≤ row_upper. A missing limit is infinite.

    A is in compressed rows: row j has `coefficients[k]` in column `columns[k]` (from 0), for k in
    `range(starts[j], starts[j + 1])`. No column stands twice in a row.

    No function may be called off the bounds, nor off the rows listed in `kept_rows`.
    """

    lower: Floats
    upper: Floats
    starts: Ints = field(default_factory=lambda: np.zeros(1, np.int64))
    columns: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    coefficients: Floats = field(default_factory=_no_floats)
    row_lower: Floats = field(default_factory=_no_floats)
    row_upper: Floats = field(default_factory=_no_floats)
    kept_rows: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # Rising, from 0.

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(np.full(size, -np.inf), np.full(size, np.inf))

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def rows(self) -> int:
        return len(self.row_lower)

    @property
    def keeps_rows(self) -> bool:
        return len(self.kept_rows) > 0

    @property
    def kept_equalities(self) -> int:
        return int((self.row_lower == self.row_upper)[self.kept_rows].sum())

    @property
    def has_bounds(self) -> bool:
        return self.bounded_count > 0

    @property
    def free(self) -> NDArray[np.bool_]:
        """The variables that their bounds do not fix."""
        return self.lower < self.upper

    @property
    def bounded_count(self) -> int:
        """How many variables have a bound."""
        return int((np.isfinite(self.lower) | np.isfinite(self.upper)).sum())

    @property
    def entry_rows(self) -> Ints:
        """The row of each coefficient."""
        return np.repeat(np.arange(self.rows), np.diff(self.starts))

    def without_rows(self) -> "Constraints":
        return Constraints(self.lower, self.upper)

    def arrays(self) -> dict[str, Any]:
        """Those that define the set, by name."""
        return {name: array for name, array in vars(self).items() if name != "kept_rows"}

    def callable_set(self) -> "Constraints":
        """Where the functions may be called: the bounds and the kept rows."""
        entries = np.isin(self.entry_rows, self.kept_rows)
        return Constraints(
            self.lower,
            self.upper,
            np.concatenate([[0], np.cumsum(np.diff(self.starts)[self.kept_rows])]),
            self.columns[entries],
            self.coefficients[entries],
            self.row_lower[self.kept_rows],
            self.row_upper[self.kept_rows],
            np.arange(len(self.kept_rows)),
        )

    def without_bounds(self) -> "Constraints":
        free = Constraints.none(self.size)
        return replace(self, lower=free.lower, upper=free.upper)

    def dense(self) -> tuple[Floats, Floats, Floats]:
        """The bounds and then the rows that limit anything, as one matrix, with its two limits."""
        rows = np.eye(self.size + self.rows, self.size)
        rows[self.size + self.entry_rows, self.columns] = self.coefficients
        lower = np.concatenate([self.lower, self.row_lower])
        upper = np.concatenate([self.upper, self.row_upper])
        limited = np.isfinite(lower) | np.isfinite(upper)
        return rows[limited], lower[limited], upper[limited]

    def row_sums(self, entries: Floats) -> Floats:
        """Add up, row by row, one number for each coefficient."""
        return np.bincount(self.entry_rows, entries, self.rows).astype(np.float64)

    def violation(self, x: Floats) -> float:
        """The largest violation of a bound or a row, in its own units."""
        return float(self._excess(x).max(initial=0.0))

    def contains(self, x: Floats, tolerance: float = 1e-7) -> bool:
        """Whether x is in the set, up to `tolerance` relative to each constraint's terms."""
        reach = np.abs(x) + 1e-6 * np.abs(x).max()
        terms = self.row_sums(np.abs(self.coefficients) * reach[self.columns])
        return bool((self._excess(x) <= tolerance * np.concatenate([reach, terms])).all())

    def digest(self) -> str:
        """Equal for equal sets. Checkpoints store it, so the recipe must not change."""
        digest = hashlib.sha256()
        for part in self.arrays().values():
            digest.update((np.asarray(part, "<f8") + 0.0).tobytes())
        return digest.hexdigest()

    def _excess(self, x: Floats) -> Floats:
        activity = self.row_sums(self.coefficients * x[self.columns])
        of_bounds = np.maximum(self.lower - x, x - self.upper)
        of_rows = np.maximum(self.row_lower - activity, activity - self.row_upper)
        return np.concatenate([of_bounds, of_rows])
