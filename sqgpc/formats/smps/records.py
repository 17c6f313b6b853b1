"""What the three files share: sections of records, in free or fixed form."""

import difflib
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from sqgpc.errors import InputError, shorten
from sqgpc.formats.decoding import read_text
from sqgpc.formats.smps.program import INFINITE, LARGEST_LIMIT

LARGEST_COEFFICIENT = 1e15  # HiGHS refuses more.
_LACKING = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), "quadratic terms"),
    **dict.fromkeys(("SOS", "SETS", "INDICATORS"), "discrete choices"),
    **dict.fromkeys(("CHANCE", "ICC"), "chance constraints"),
    **dict.fromkeys(("SIMPLE", "ROBUST", "PLINQUAD"), "penalties in place of a second stage"),
    **dict.fromkeys(("NODES", "ARCS"), "networks or trees of nodes"),
    "CSECTION": "cones",
    "DISTRIB": "named distributions",
}
_NUMBER = re.compile(r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?|inf|infinity)", re.ASCII)
_FIXED_FIELDS = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")
_FIXED_WIDTH = 61
_MOST_COMPARED_NAMES = 5000

_Read = TypeVar("_Read")


class BadLine(InputError):
    def __init__(self, path: Path, line: int, cause: str) -> None:
        super().__init__(f"{path}, line {line}: {cause}")
        self.line = line

    def __reduce__(self) -> tuple[type[InputError], tuple[object, ...]]:
        return InputError, self.args


def quoted(name: str) -> str:
    return f"'{shorten(name)}'"


@dataclass(slots=True)
class Record:
    path: Path
    line: int
    words: list[str]
    is_header: bool = False

    @property
    def code(self) -> str:
        return self.words[0].upper()

    def error(self, cause: str) -> BadLine:
        return BadLine(self.path, self.line, cause)

    def notice(self, text: str) -> str:
        return f"{self.path.name}, line {self.line}: {text}"

    def unlike(self, expected: str) -> BadLine:
        return self.error(f"{expected} expected, {quoted(' '.join(self.words))} found")

    def limit(self, word: str) -> float:
        """A number that may be infinite."""
        text = word.lower().replace("d", "e").replace("−", "-")
        if not _NUMBER.fullmatch(text):
            raise self.error(f"a number expected, {quoted(word)} found")
        number = float(text)
        return number if abs(number) < LARGEST_LIMIT else INFINITE if number > 0 else -INFINITE

    def number(self, word: str) -> float:
        if abs(number := self.limit(word)) >= LARGEST_COEFFICIENT:
            raise self.error(
                f"a number below {LARGEST_COEFFICIENT:g} expected, {quoted(word)} found"
            )
        return number

    def pairs(self, first: int) -> Iterator[tuple[str, str]]:
        """The rows and their numbers, from the word `first` on."""
        words = self.words[first:]
        if not words or len(words) % 2:
            raise self.unlike("a name, and then rows with a number each")
        return zip(words[::2], words[1::2], strict=True)


class Names:
    """Names in their order. One is found in another letter case if that leaves no doubt."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.names: list[str] = []
        self.places: dict[str, int] = {}
        self._folded: dict[str, int | None] = {}

    def __len__(self) -> int:
        return len(self.places)

    def add(self, name: str) -> int:
        place = self.places[name] = len(self.places)
        self.names.append(name)
        self._folded[name.upper()] = None if name.upper() in self._folded else place
        return place

    def get(self, name: str) -> int | None:
        place = self.places.get(name)
        return self._folded.get(name.upper()) if place is None else place

    def find(self, name: str, record: Record) -> int:
        if (place := self.get(name)) is None:
            hint = f"; did you mean {quoted(near)}?" if (near := self.nearest(name)) else ""
            raise record.error(f"the core has no {self.kind} {quoted(name)}{hint}")
        return place

    def nearest(self, name: str) -> str | None:
        known = [each for each in self.names[:_MOST_COMPARED_NAMES] if len(each) < 100]
        return next(iter(difflib.get_close_matches(name[:100], known, 1)), None)


def read_records(
    path: Path, sections: Collection[str], read: Callable[[Iterator[Record]], _Read]
) -> _Read:
    """What `read` makes of the records: in free form, or else in the fixed one.

    Only that lets names hold blanks. If both fail, the form that came further was the one meant.
    """
    lines = read_text(path).split("\n")
    try:
        return read(_records(path, lines, sections, str.split))
    except BadLine as free_error:
        try:
            return read(_records(path, lines, sections, _fixed_fields))
        except BadLine as fixed_error:
            raise (fixed_error if fixed_error.line > free_error.line else free_error) from None


def _fixed_fields(line: str) -> list[str]:
    fields = _FIXED_FIELDS.fullmatch(line.ljust(_FIXED_WIDTH))
    return list(filter(None, map(str.strip, fields.groups()))) if fields else line.split()


def _records(
    path: Path, lines: list[str], sections: Collection[str], split: Callable[[str], list[str]]
) -> Iterator[Record]:
    """Those before ENDATA. The first is a header."""
    known, section, last = {*sections, *_LACKING, "ENDATA"}, None, 1
    for last_seen, line in enumerate(lines, 1):
        words = line.split()
        if not words or line[0] in "*#" or words[0] == "*":
            continue
        record = Record(path, last := last_seen, words)
        record.is_header = _is_header(record, known, section, indented=line[0].isspace())
        if record.is_header and record.code in _LACKING:
            raise record.error(
                f"the section {record.code} ({_LACKING[record.code]}) is not supported"
            )
        if section == "ENDATA":
            if record.is_header and record.code in sections:
                raise record.error(f"the section {record.code} stands after ENDATA")
            continue
        if record.is_header and record.code not in known:
            raise record.error(
                f"the section {quoted(words[0])} is not supported; this file may have "
                f"{', '.join(sections)}"
            )
        if record.is_header:
            section = record.code
        elif section is None:
            raise record.unlike(f"a section such as {next(iter(sections))}")
        else:
            record.words = split(line)
        if section != "ENDATA":
            yield record
    if section != "ENDATA":
        raise BadLine(path, last, "ENDATA expected, the end of the file found; is it cut short?")


def _is_header(record: Record, known: set[str], section: str | None, *, indented: bool) -> bool:
    """A header begins in the first column, but free form lets data do so too."""
    code, count = record.code, len(record.words)
    if indented:
        return code in known and (section is None or count == 1)
    if code in known:
        return count < 3 or code not in ("RHS", "RANGES")
    if section in ("OBJSENSE", "OBJNAME", "PERIODS"):
        return False
    has_data = section in ("ROWS", "COLUMNS") and count == 2
    return not (has_data or len(code) <= 2 or any(c.isdigit() for c in record.words[-1][:3]))
