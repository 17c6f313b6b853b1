"""Finding a table's separator, its header and its first row, from the top of the file."""

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqgpc.formats.decoding import folded
from sqgpc.formats.table.cells import Kind, kind_of

MAX_COLUMNS = 20_000
BLANKS, ONE_COLUMN = " ", "\x1f"
_HARD_SEPARATORS = "\t;|,"  # Where two read as well, the first wins.
_HARD_SEPARATOR = re.compile("[;|,]")
_DECLARED = re.compile(r"\"?sep=(.)\"?[,;\t]*+\n", re.IGNORECASE)
_COMMENT = re.compile(r"\s*+(?:#++|%|//)(?:\s++|$)")
_SURVEYED_ROWS, _SURVEYED_CELLS = 200, 5000
_BLOCK = 1 << 20


class Record(NamedTuple):
    line: int  # Where it begins, from 1.
    end: int
    cells: list[str]
    kinds: list[Kind]
    is_comment: bool

    def kind(self, column: int) -> Kind:
        return self.kinds[column] if column < len(self.kinds) else Kind.MISSING


@dataclass(frozen=True)
class Layout:
    separator: str
    header: Record | None
    rows: list[Record]  # The first of them.
    rival_header: Record | None  # A line above the header that would do as well.

    @property
    def lines_above(self) -> int:
        return self.header.end if self.header else self.rows[0].line - 1 if self.rows else 0

    @property
    def width(self) -> int:
        if self.header:
            return len(self.header.cells)
        return Counter(len(row.cells) for row in self.rows).most_common(1)[0][0] if self.rows else 0

    @property
    def merit(self) -> tuple[bool, bool, int]:
        """Whether there are numbers, whether the lines agree, and how many digits are read."""
        cells = [pair for row in self.rows for pair in zip(row.cells, row.kinds, strict=True)]
        digits = sum(sum(map(str.isdigit, cell)) for cell, kind in cells if kind is Kind.NUMBER)
        has_no_words_above = self.lines_above == 0 and digits and Kind.NUMBER in self.rows[0].kinds
        agree = bool(self.header or has_no_words_above)
        if self.separator in (BLANKS, ONE_COLUMN):
            named = zip(self.header.cells, self.header.kinds, strict=True) if self.header else ()
            others = [*cells, *(named if self.separator == BLANKS else ())]
            agree &= not any(k is Kind.TEXT and _HARD_SEPARATOR.search(c) for c, k in others)
        if self.separator == BLANKS:
            agree &= 2 * sum(len(row.cells) == self.width for row in self.rows) > len(self.rows)
        return digits > 0, agree and (self.width > 1 or self.separator == ONE_COLUMN), digits


def layouts(text: str, wanted: Sequence[str]) -> list[Layout]:
    """The best layout, and after it any that are as good."""
    declared = _DECLARED.match(text)
    separators = declared[1] if declared else (*_HARD_SEPARATORS, BLANKS, ONE_COLUMN)
    found = []
    for separator in separators:
        records = list(_survey(text, separator, skipped=1 if declared else 0))
        if declared or separator == ONE_COLUMN or any(len(each.cells) > 1 for each in records):
            found.append(_layout(separator, records, wanted))
    merits = [layout.merit for layout in found]
    return [layout for layout, merit in zip(found, merits, strict=True) if merit == max(merits)]


def reader(text: str, separator: str, skipped: int, *, strict: bool = True) -> Any:
    """A CSV reader of the lines after the first `skipped`."""
    lines = itertools.chain.from_iterable(map(io.StringIO, _blocks(text, separator)))
    rest = itertools.islice(lines, skipped, None)
    return csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=strict)


def _blocks(text: str, separator: str) -> Iterator[str]:
    """Whole lines, without the blanks that a strict reader would refuse or take for a cell."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + (_BLOCK if start else _BLOCK // 16)) + 1 or len(text)
        block, start = text[start:end], end
        if separator == BLANKS:
            block = re.sub(r"(?m)(?<! ) ++$", "", block.replace("\t", " "))
        elif '" ' in block:
            block = re.sub(rf'(?m)" ++(?={re.escape(separator)}|$)', '"', block)
        yield block


def _survey(text: str, separator: str, skipped: int) -> Iterator[Record]:
    source, line = reader(text, separator, skipped, strict=False), skipped + 1
    rows = cells_seen = 0
    with contextlib.suppress(csv.Error):  # Reading the rows reports it.
        for cells in source:
            begun, line = line, skipped + source.line_num + 1
            if not "".join(cells).strip():
                continue
            del cells[MAX_COLUMNS + 1 :]
            if (
                comment := _COMMENT.match(cells[0])
                if cells[0] != "#" or separator == BLANKS
                else None
            ):
                first = cells[0][comment.end() :]
                cells = [first] * (bool(first) or separator != BLANKS) + cells[1:]
            yield Record(begun, line - 1, cells, list(map(kind_of, cells)), bool(comment))
            rows, cells_seen = rows + 1, cells_seen + len(cells)
            if rows >= _SURVEYED_ROWS or (cells_seen > _SURVEYED_CELLS and rows >= 20):
                return


def _layout(separator: str, records: list[Record], wanted: Sequence[str]) -> Layout:
    usual = _usual_kinds(records)
    names = set(map(folded, wanted))
    named = (each for each in records if names and names <= set(map(folded, each.cells)))
    header, rival = next(named, None), None
    if header is None:
        header, rival = _likeliest_header(records, usual)
    if header:
        return Layout(separator, header, records[records.index(header) + 1 :], rival)

    def is_title(record: Record) -> bool:
        """Anything that may be a damaged row is a row, so that its fault is reported."""
        filled = [k for cell, k in zip(record.cells, record.kinds, strict=True) if cell.strip()]
        return record.is_comment or filled == [Kind.TEXT]

    return Layout(separator, None, list(itertools.dropwhile(is_title, records)), None)


def _usual_kinds(records: list[Record]) -> dict[int, Kind]:
    """The columns of numbers and of dates."""
    rows = [each for each in reversed(records) if Kind.NUMBER in each.kinds and not each.is_comment]
    usual: dict[int, Kind] = {}
    for column in range(max((len(row.cells) for row in rows), default=0)):
        kinds = Counter(row.kind(column) for row in rows)
        is_rare = 2 * sum(column < len(row.cells) for row in rows) <= len(rows)
        del kinds[Kind.MISSING]
        if kinds and not is_rare and (kind := kinds.most_common(1)[0][0]) is not Kind.TEXT:
            usual[column] = kind
    return usual


def _likeliest_header(
    records: list[Record], usual: dict[int, Kind]
) -> tuple[Record | None, Record | None]:
    """Of the lines above the first sound row, the one that names most columns; and its rival."""
    numeric = [column for column, kind in usual.items() if kind is Kind.NUMBER]
    best: Record | None = None
    rival, best_score, former_end, after_gap = None, (-1, False, 0), 0, False
    for record in records:
        is_sound = all(record.kind(column) is kind for column, kind in usual.items())
        if usual and is_sound and not record.is_comment:
            break
        after_gap, former_end = after_gap or record.line > former_end + 1, record.end
        named = [c for c in numeric if record.kind(c) in (Kind.TEXT, Kind.DATE)]
        has_numbers = any(record.kind(column) is Kind.NUMBER for column in numeric)
        if has_numbers or 2 * len(named) < len(numeric) or (numeric and named == [0] != numeric):
            continue
        if record.is_comment and len(record.cells) != len(records[-1].cells):
            continue
        filled = sum(kind is not Kind.MISSING for kind in record.kinds[1:])  # An index has no name.
        score = (len(named), not record.is_comment, filled)
        # Right under a header, a line of words is a bad row. Below a gap, it is the header.
        if score > best_score or (
            score == best_score and usual and (after_gap or record.is_comment)
        ):
            rival = best if score == best_score and not record.is_comment else None
            best, best_score, after_gap = record, score, False
    return best, rival
