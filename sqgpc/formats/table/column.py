"""One column of a table, taken a batch of cells at a time, so that only its numbers are kept.

`1,500` is one and a half, or fifteen hundred, and only a later cell may tell. So the column is
read under both decimal marks, each until its first bad cell.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.formats.table.cells import COMMA, MARKS, POINT, Kind, kind_of, read_number
from sqgpc.formats.table.cells import unit_of_measure as unit_of

# So many cells of the first batch, and of each later one, say what kind of column it is.
_FIRST_SURVEY, _LATER_SURVEY = 200, 1
_NOT_PLAIN = {mark: re.compile(rf"[^0-9eE+\- {mark}]") for mark in MARKS}


class Cell(NamedTuple):
    row: int  # From 0.
    text: str


class Column:
    """`faults` has the first bad cell under each mark, and `doubt` the first that both can read."""

    def __init__(self, header: str) -> None:
        self.header = header
        self.rows = 0
        self.unit = ""
        self.last = ""
        self.faults: dict[str, Cell] = {}
        self.doubt: Cell | None = None
        self._batches: dict[str, list[Floats]] = {mark: [] for mark in MARKS}
        self._kinds: Counter[Kind] = Counter()
        self._measures: Counter[str | None] = Counter()

    @classmethod
    def of_numbers(cls, header: str, numbers: Floats) -> "Column":
        column = cls(header)
        column.rows, column._batches = len(numbers), {mark: [numbers] for mark in MARKS}
        finite = np.isfinite(numbers)
        column._kinds[Kind.NUMBER if finite.any() or not header else Kind.MISSING] = len(numbers)
        if not finite.all():
            row = int(finite.argmin())
            column.faults = dict.fromkeys(MARKS, Cell(row, str(numbers[row])))
        return column

    @property
    def kind(self) -> Kind:
        """Numbers with bad cells or a unit are still numbers: to leave them out would hide that."""
        kinds = self._kinds
        measures = max((count for unit, count in self._measures.items() if unit), default=0)
        numbers = kinds[Kind.NUMBER] + measures
        if numbers and numbers >= kinds[Kind.TEXT] - measures + kinds[Kind.DATE]:
            return Kind.NUMBER
        if kinds[Kind.DATE] > kinds[Kind.TEXT]:
            return Kind.DATE
        return Kind.TEXT if kinds[Kind.TEXT] else Kind.MISSING

    @property
    def is_blank(self) -> bool:
        return not (self.header or self._kinds)

    @property
    def marks(self) -> list[str]:
        """The decimal marks under which every cell is a number."""
        return [mark for mark in MARKS if mark not in self.faults]

    def numbers(self, mark: str) -> Floats:
        return np.concatenate(self._batches[mark])

    def add(self, cells: Sequence[str]) -> None:
        self._survey(cells)
        if marks := self.marks:
            joined = "".join(cells)
            has_marks = POINT in joined or COMMA in joined
            for mark in marks if has_marks else marks[:1]:
                self._read(cells, joined, mark, [mark] if has_marks else marks)
            if has_marks and self.doubt is None and len(self.marks) == len(MARKS):
                row = next(k for k, cell in enumerate(cells) if POINT in cell or COMMA in cell)
                self.doubt = Cell(self.rows + row, cells[row].strip())
        self.rows += len(cells)
        self.last = cells[-1].strip()

    def _survey(self, cells: Sequence[str]) -> None:
        filled = list(filter(str.strip, cells))
        most = _LATER_SURVEY if self.rows else _FIRST_SURVEY
        for cell in filled[:: max(1, len(filled) // most)]:
            self._kinds[kind := kind_of(cell)] += 1
            if kind is Kind.TEXT:
                self._measures[unit_of(cell)] += 1

    def _read(self, cells: Sequence[str], joined: str, mark: str, holds_for: list[str]) -> None:
        plain = None if self.unit == "%" else _plain_numbers(cells, joined, mark)
        read = self._cell_by_cell(cells, mark) if plain is None else plain
        for each in holds_for:
            if isinstance(read, Cell):
                self.faults[each] = read
                self._batches[each].clear()
            else:
                self._batches[each].append(read)

    def _cell_by_cell(self, cells: Sequence[str], mark: str) -> Floats | Cell:
        numbers = []
        for row, cell in enumerate(cells, self.rows):
            value, unit = read_number(cell, mark) or (None, self.unit)
            if unit != self.unit:
                # A bare sum among dollars is dollars, but a bare 5 among per cents may be either.
                if (row and "%" in (unit, self.unit)) or (unit and self.unit):
                    value = None
                else:
                    self.unit = unit or self.unit
            if value is None:
                return Cell(row, cell.strip())
            numbers.append(value)
        return np.array(numbers)


def _plain_numbers(cells: Sequence[str], joined: str, mark: str) -> Floats | None:
    """The quick way, for cells that `float` reads."""
    if _NOT_PLAIN[mark].search(joined):
        return None
    if mark != POINT:
        cells = [cell.replace(mark, POINT) for cell in cells]
    try:
        numbers = np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None
