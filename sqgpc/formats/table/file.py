"""Reading a table from a CSV file or its kin. No row is dropped, and no number guessed, unsaid."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sqgpc.errors import InputError, shorten
from sqgpc.formats.decoding import THOUSANDS_GAP, clean_text, decode, looks_binary, read_bytes
from sqgpc.formats.numbers import counted
from sqgpc.formats.table.cells import Kind
from sqgpc.formats.table.column import Column
from sqgpc.formats.table.layout import BLANKS, MAX_COLUMNS, ONE_COLUMN, Layout, layouts, reader
from sqgpc.formats.table.selection import Origin, Table, select

MAX_BYTES = 500_000_000
_BATCH_ROWS = 300  # So few are gone before the garbage collector wakes.
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or an archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"\x1f\x8b": "an archive",
    b"\x93NUMPY": "a NumPy file",
    b"PAR1\x15": "a Parquet file",
}
# A Markdown fence, or a rule such as the one under a header.
_DECORATION = re.compile(r"^(?:```\w*+|[|+: ]*+(?:-{3}|={3})[-=|+: ]*+)$", re.MULTILINE)
_EMPTY_QUOTES = re.compile(r'^""$', re.MULTILINE)
_TOTAL = re.compile(
    r"(?i)(grand )?(total[es]?|totaal|sum|summe|suma|gesamt|итого|всего|合[计計])\W*"
)
_MEAN = re.compile(r"(?i)(mean|average|avg|mittelwert|moyenne)\W*")
# A last row that is the sum of fewer numbers than this may well be so by chance.
_FEWEST_SUMMANDS = 6
# Semicolons go with decimal commas; tabs and a lone column come from spreadsheets of any land.
_TRUSTS_POINTS = {",": True, BLANKS: True, "|": True, ";": False}
_FIRST_ROW_ADVICE = (
    "; if this line holds units, delete it, and if it is the header, give its names in `columns`"
)


def read_table(path: Path, wanted: Sequence[str] = ()) -> Table:
    """The `wanted` columns, or else all that hold numbers."""
    text = _text(path, wanted)
    layout, *rivals = layouts(text, wanted)
    rows = _Rows(text, layout, str(path))
    notes = rows.check_layout(rivals)
    columns = rows.read()
    trusts_points = _TRUSTS_POINTS.get(layout.separator)
    may_be_words = layout.rows and not (layout.header and Kind.NUMBER in layout.rows[0].kinds)
    advice = _FIRST_ROW_ADVICE if may_be_words else ""
    table = select(columns, wanted, Origin(str(path), rows.place, trusts_points, advice))
    rows.check_short_row(columns)
    if _ends_in_totals(table, columns, layout):
        raise InputError(
            f"{path}, {rows.place(len(table.values) - 1)}: this looks like a row of totals; "
            "delete it, or move it up if it is an observation"
        )
    table.notes += notes + rows.gaps(len(table.values))
    return table


def _text(path: Path, wanted: Sequence[str]) -> str:
    data = read_bytes(path, MAX_BYTES)
    found = next((name for start, name in _OTHER_FORMATS.items() if data.startswith(start)), None)
    text = "" if found else clean_text(decode(data, path, wanted))
    if found or looks_binary(text):
        raise InputError(f"{path}: text expected, {found or 'binary data'} found; save it as CSV")
    return _DECORATION.sub("", text) if any(s in text for s in ("```", "---", "===")) else text


class _Rows:
    """The rows under the header. Their lines are counted only when a message needs one."""

    def __init__(self, text: str, layout: Layout, name: str) -> None:
        self._text, self._layout, self._name = text, layout, name
        self._shortest: tuple[int, int] = (layout.width, 0)  # Its cells, and its row.

    def check_layout(self, rivals: Sequence[Layout]) -> list[str]:
        """Refuse a layout that is a mere guess, and return notes on one that is only likely."""
        layout, notes = self._layout, []
        if layout.width > MAX_COLUMNS:
            raise InputError(f"{self._name}: more than the limit of {MAX_COLUMNS:,} columns")
        if not layout.rows:
            return []
        first, place = layout.rows[0], f"{self._name}, line {layout.rows[0].line}"
        if layout.separator == "," and any(rival.separator == ONE_COLUMN for rival in rivals):
            if layout.header is None:
                raise InputError(
                    f"{place}: ambiguous: the commas may separate columns or belong to numbers; "
                    "add a header that names each column"
                )
            if f", {layout.header.cells[-1]}" in self._text[:10_000]:
                notes.append(f"{place}: the commas are taken to separate columns, not decimals")
        if title := layout.rival_header:
            text = shorten(" ".join(title.cells), 40)
            notes.append(f"{self._name}, line {title.line}: '{text}' is taken for a title")
        if layout.header is None and _are_labels(first.cells):
            notes.append(f"{place} is taken for a row; if it is the header, give `columns`")
        if layout.width == 1 and (empty := _EMPTY_QUOTES.search(self._text)):
            line = self._text.count("\n", 0, empty.start()) + 1
            if line > layout.lines_above:
                raise InputError(
                    f"{self._name}, line {line}, column 1: a number expected, an empty cell found"
                )
        return notes

    def read(self) -> list[Column]:
        layout = self._layout
        headers = layout.header.cells if layout.header else [""] * layout.width
        columns = [Column(" ".join(h.replace(THOUSANDS_GAP, " ").split())) for h in headers]
        source = reader(self._text, layout.separator, layout.lines_above)
        try:
            while columns and (batch := list(itertools.islice(source, _BATCH_ROWS))):
                if rows := [row for row in batch if "".join(row).strip()]:
                    if set(map(len, rows)) != {layout.width}:
                        rows = [self._fitted(row, k) for k, row in enumerate(rows, columns[0].rows)]
                    for column, cells in zip(columns, zip(*rows, strict=True), strict=True):
                        column.add(cells)
        except csv.Error:
            for _ in self._lines():  # It fails too, and knows where the row began.
                pass
        return columns

    def check_short_row(self, columns: Sequence[Column]) -> None:
        """A row may lack its last words. If it lacks a number, the others may have moved."""
        cells, row = self._shortest
        absent = columns[cells:]
        if any(self._layout.separator == BLANKS or c.kind is Kind.NUMBER for c in absent):
            raise self._misfit(row, cells, "")

    def gaps(self, rows: int) -> list[str]:
        """In a lone column, an empty row may be a missing cell."""
        if self._layout.width > 1:
            return []
        first = self._layout.rows[0].line
        empty = self._text.rstrip().count("\n") + 2 - first - rows
        if empty <= 0:
            return []
        line = next(due for due, line in enumerate(self._lines(), first) if line != due)
        return [f"{self._name}: {counted(empty, 'empty row')} skipped, the first on line {line}"]

    def place(self, row: int) -> str:
        return f"line {next(itertools.islice(self._lines(), row, None))}"

    def _lines(self) -> Iterator[int]:
        above = self._layout.lines_above
        source, line = reader(self._text, self._layout.separator, above), above + 1
        try:
            for row in source:
                if "".join(row).strip():
                    yield line
                line = above + source.line_num + 1
        except csv.Error:
            raise InputError(
                f"{self._name}, line {line}: a quote is not closed where its cell ends, or a cell "
                f"has over {csv.field_size_limit():,} characters"
            ) from None

    def _fitted(self, cells: list[str], row: int) -> list[str]:
        width = self._layout.width
        if "".join(cells[width:]).strip():
            advice = "; a cell that holds the separator needs quotes"
            raise self._misfit(row, len(cells), advice)
        self._shortest = min(self._shortest, (len(cells), row))
        return cells[:width] + [""] * (width - len(cells))

    def _misfit(self, row: int, cells: int, advice: str) -> InputError:
        expected = counted(self._layout.width, "cell")
        return InputError(
            f"{self._name}, {self.place(row)}: {expected} expected, {cells:,} found{advice}"
        )


def _are_labels(cells: Sequence[str]) -> bool:
    """Whether the numbers are those of columns from 0, or years in a row."""
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) <= 4]
    if len(numbers) < max(2, len(cells) - 1) or not (numbers[0] == 0 or numbers[0] >= 1900):
        return False
    return all(abs(b - a) == 1 for a, b in itertools.pairwise(numbers))


def _ends_in_totals(table: Table, columns: Sequence[Column], layout: Layout) -> bool:
    above, last = table.values[:-1], table.values[-1]
    if not len(above):
        return False
    usual = {cell.strip() for row in layout.rows[: len(above)] for cell in row.cells}
    labels = {column.last for column in columns} - usual
    with np.errstate(all="ignore"):
        is_sum = np.allclose(above.sum(axis=0), last, rtol=1e-4, atol=0) and last.all()
        is_mean = np.allclose(above.mean(axis=0), last, rtol=0.02, atol=0)
    return bool(
        any(map(_TOTAL.fullmatch, labels))
        or (is_mean and any(map(_MEAN.fullmatch, labels)))
        or (is_sum and np.count_nonzero(above) >= _FEWEST_SUMMANDS)
    )
