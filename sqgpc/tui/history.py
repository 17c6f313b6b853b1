"""The latest rows of the table, in memory that does not grow."""

import numpy as np
from numpy.typing import NDArray

from sqgpc.solver.rows import RowLayout

Rows = NDArray[np.float64]

_MOST_ROWS = 10_000
_FEWEST_ROWS = 20
_MOST_NUMBERS = 2_000_000


class History:
    """`total` counts every row ever added; `rows` holds the latest of them."""

    def __init__(self, layout: RowLayout) -> None:
        self.layout = layout
        self.capacity = min(_MOST_ROWS, max(_FEWEST_ROWS, _MOST_NUMBERS // layout.width))
        # Twice the room, so that `rows` is always one slice and is seldom moved.
        self._store = np.empty((2 * self.capacity, layout.width))
        self._end = 0
        self.total = 0

    @property
    def rows(self) -> Rows:
        return self._store[max(0, self._end - self.capacity) : self._end]

    def add(self, row: Rows) -> None:
        if self._end == len(self._store):
            self._store[: self.capacity] = self.rows
            self._end = self.capacity
        self._store[self._end] = row
        self._end += 1
        self.total += 1

    def since(self, number: int) -> Rows:
        """The rows that are still kept, from the one with this running number on."""
        rows = self.rows
        return rows[max(0, len(rows) - (self.total - number)) :]
