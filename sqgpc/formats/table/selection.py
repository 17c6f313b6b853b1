"""From the columns that were read to a table of numbers: which columns, under which mark."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.errors import InputError, shorten
from sqgpc.formats.decoding import folded
from sqgpc.formats.numbers import counted
from sqgpc.formats.table.cells import COMMA, MARKS, POINT, Kind, kind_of, read_number
from sqgpc.formats.table.cells import unit_of_measure as unit_of
from sqgpc.formats.table.column import Cell, Column

_MOST_LISTED = 12
_DATE_HEADER = re.compile(r"(?<![a-z])(?<!to.)(date|datum|fecha|timestamp|дата|日期|日付)(?![a-z])")
_FIRST_SERIAL_DATE = 20_000  # 1954 in a spreadsheet; 20240131 and Unix times lie above.


@dataclass
class Table:
    values: Floats
    headers: list[str]  # Of the columns in `values`; empty if there are none.
    notes: list[str] = field(default_factory=list)  # What was left out or assumed.


@dataclass(frozen=True)
class Origin:
    """Where the columns came from."""

    name: str
    place: Callable[[int], str]  # Of a row.
    # Whether 1.234 has a decimal point where no other number tells. None: yes, with a note.
    trusts_points: bool | None = True
    first_row_advice: str = ""


def select(columns: Sequence[Column], wanted: Sequence[str], origin: Origin) -> Table:
    """The `wanted` columns, or else all that hold numbers."""
    if not columns or not columns[0].rows:
        raise InputError(f"{origin.name}: rows of numbers expected, none found")
    has_headers = any(column.header for column in columns)
    labels = {
        column: f"'{shorten(column.header, 40)}'" if column.header else str(number)
        for number, column in enumerate(columns, 1)
    }
    notes = []
    if wanted:
        used = [_named(name, columns, origin) for name in wanted]
    else:
        reasons = {column: _reason_to_leave(column, has_headers) for column in columns}
        used = [column for column in columns if reasons[column] is None]
        left = [
            f"{labels[column]} ({reason})"
            for column, reason in reasons.items()
            if reason and not column.is_blank
        ]
        if not used:
            raise InputError(f"{origin.name}: no column holds numbers; found {listed(left)}")
        if left:
            notes.append(
                f"{origin.name}: w holds {listed([labels[column] for column in used])}, and leaves "
                f"out {'column' if len(left) == 1 else 'columns'} {listed(left)}"
                + "; `columns` chooses"
                * has_headers
            )
    # The mark that reads furthest is the one that the column is written in.
    faults = [(max(column.faults.values()), column) for column in used if not column.marks]
    if faults:
        cell, column = min(faults, key=lambda fault: fault[0].row)
        place = f"{origin.name}, {origin.place(cell.row)}, column {labels[column]}"
        raise InputError(f"{place}: {_fault(cell, column, origin)}")
    shown = {c.marks[0] for c in columns if len(c.marks) == 1 and c.kind is Kind.NUMBER}
    values = np.empty((columns[0].rows, len(used)))
    for index, column in enumerate(used):
        mark = column.marks[0]
        if (doubt := column.doubt) and len(column.marks) > 1:
            mark = next(iter(shown)) if len(shown) == 1 else POINT
            is_usual = COMMA not in doubt.text and mark == POINT
            trust = origin.trusts_points if is_usual else False
            if len(shown) == 1 and not trust:
                trust = None if _is_out_of_step(column, mark) else True
            if not trust:
                place = f"{origin.name}, {origin.place(doubt.row)}, column {labels[column]}"
                notes.append(_doubt(doubt.text, place, is_refused=trust is False))
        values[:, index] = column.numbers(mark)
        if column.unit == "%":
            notes.append(f"{origin.name}: in column {labels[column]}, 1% is read as 0.01")
    return Table(values, [column.header for column in used] * has_headers, notes)


def listed(names: Sequence[str]) -> str:
    rest = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")


def _named(name: str, columns: Sequence[Column], origin: Origin) -> Column:
    headers = [f"'{shorten(column.header, 40)}'" for column in columns if column.header]
    if not headers:
        raise InputError(f"{origin.name} has no headers for `columns` to choose by")
    matches = [column for column in columns if column.header == name] or [
        column for column in columns if folded(column.header) == folded(name)
    ]
    if len(matches) != 1:
        found = counted(len(matches), "column") if matches else "no column"
        raise InputError(
            f"{origin.name} has {found} '{shorten(name, 40)}'; its headers are {listed(headers)}"
        )
    return matches[0]


def _reason_to_leave(column: Column, has_headers: bool) -> str | None:
    if column.kind is not Kind.NUMBER:
        return str(column.kind.value)
    if has_headers and not column.header:
        return "no header"
    if column.marks and _DATE_HEADER.search(folded(column.header)):
        is_dates = column.numbers(column.marks[0]).min() >= _FIRST_SERIAL_DATE
        return Kind.DATE.value if is_dates else None
    return None


def _fault(cell: Cell, column: Column, origin: Origin) -> str:
    kind = kind_of(cell.text)
    advice = ""
    if kind is Kind.NUMBER:
        return f"'{shorten(cell.text, 30)}' has another decimal mark or unit than the cells above"
    if kind is Kind.TEXT and unit_of(cell.text):
        advice = "; a unit belongs in the header"
    elif cell.row == 0 and column.kind is Kind.NUMBER:
        advice = origin.first_row_advice
    found = f"'{shorten(cell.text, 30)}'" if cell.text else "an empty cell"
    return f"a number expected, {found} found{advice}"


def _is_out_of_step(column: Column, mark: str) -> bool:
    """Whether decimals end in 0 beside whole numbers, as no one format writes 1,200 and 30."""
    text = column.doubt.text if column.doubt else ""
    has_whole = (column.numbers(POINT) == column.numbers(COMMA)).any()
    return mark in text and text.endswith("0") and bool(has_whole)


def _doubt(text: str, place: str, *, is_refused: bool) -> str:
    """The note on a number that both marks read, and that is taken to have decimals."""
    small, large = sorted((each[0] for m in MARKS if (each := read_number(text, m))), key=abs)
    longer = re.sub(rf"[{POINT}{COMMA}]\d+", r"\g<0>0", text)
    if is_refused:
        raise InputError(
            f"{place}: '{text}' is ambiguous: {small:.12g} or {large:.12g}; write {longer} in this "
            "cell for the former, or save the table without thousands separators"
        )
    return f"{place}: '{text}' is read as {small:.12g}, not {large:.12g}; {longer} would be plain"
