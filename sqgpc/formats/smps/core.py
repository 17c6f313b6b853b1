"""The core file: a linear program in MPS."""

from collections.abc import Iterator
from pathlib import Path

from sqgpc.formats.smps.program import INFINITE, Part
from sqgpc.formats.smps.records import BadLine, Names, Record, quoted, read_records

SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
BOUNDS = {"LO": (Part.LOWER,), "UP": (Part.UPPER,), "FX": (Part.LOWER, Part.UPPER)}
_OPEN_BOUNDS = {"MI": (Part.LOWER,), "PL": (Part.UPPER,), "FR": (Part.LOWER, Part.UPPER)}
_DISCRETE_BOUNDS = {"BV": "binary", "LI": "integer", "UI": "integer", "SC": "semi-continuous"}
_SENSES = {"MIN": False, "MINIMIZE": False, "MINIMISE": False}
_SENSES |= {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True}

Place = tuple[Part, int, int]  # With its row and its column, or -1.


class Core:
    """`rows` has the objective and other free rows too. `given` has the numbers written."""

    def __init__(self, path: Path, records: Iterator[Record]) -> None:
        self.path = path
        self.maximizes = False
        self.rows, self.columns = Names("row"), Names("column")
        self.senses: list[str] = []
        self.objective = -1
        self.given: dict[Place, float] = {}
        self.sets: dict[str, str] = {}  # The name of the first set in each section.
        self.notices: list[str] = []
        self._objective_name: Record | None = None
        self._other_sets: set[tuple[str, str]] = set()
        self._negative_uppers: dict[int, Record] = {}
        self._integer_marker: Record | None = None
        self._read(records)

    def value(self, place: Place) -> float:
        part, row, _ = place
        is_open = part is Part.UPPER or (part is Part.RANGE and self.senses[row] != "E")
        return self.given.get(place, INFINITE if is_open else 0.0)

    def place(self, part: Part, row: int, column: int = -1) -> Place | None:
        """Of a coefficient, a right-hand side or a range. None in a row that limits nothing."""
        if row == self.objective and part is not Part.RANGE:
            return (Part.COST if part is Part.MATRIX else Part.CONSTANT, -1, column)
        return None if self.senses[row] == "N" else (part, row, column)

    def _read(self, records: Iterator[Record]) -> None:
        readers = {
            "OBJSENSE": self._read_sense,
            "OBJNAME": self._read_objective_name,
            "ROWS": self._read_row,
            "COLUMNS": self._read_column,
            "RHS": lambda record: self._read_limits(record, "RHS", Part.RHS),
            "RANGES": lambda record: self._read_limits(record, "RANGES", Part.RANGE),
            "BOUNDS": self._read_bound,
        }
        section, line = "", 1
        for record in records:
            line = record.line
            if record.is_header:
                section = record.code
                if section == "COLUMNS":
                    self._choose_objective(record)
                if section in ("OBJSENSE", "OBJNAME") and len(record.words) > 1:
                    readers[section](record)
            elif section in readers:
                readers[section](record)
            else:
                raise record.unlike("the section ROWS")
        if not self.columns:
            raise BadLine(self.path, line, "the core has no COLUMNS")
        for column, record in self._negative_uppers.items():
            if (Part.LOWER, -1, column) not in self.given:
                self.given[Part.LOWER, -1, column] = -INFINITE
                text = "the upper bound is negative, so the lower one is taken as −∞ and not as 0"
                self.notices.append(record.notice(text))

    def _read_sense(self, record: Record) -> None:
        if len(record.words) > 1 + record.is_header or record.words[-1].upper() not in _SENSES:
            raise record.unlike("MIN or MAX")
        self.maximizes = _SENSES[record.words[-1].upper()]

    def _read_objective_name(self, record: Record) -> None:
        if self.columns:
            raise record.error("OBJNAME must stand before COLUMNS")
        self._objective_name = record

    def _choose_objective(self, header: Record) -> None:
        if named := self._objective_name:
            self.objective = self.rows.find(" ".join(named.words[named.is_header :]), named)
            if self.senses[self.objective] != "N":
                raise named.error("the objective must be a row of type N")
        elif "N" in self.senses:
            self.objective = self.senses.index("N")
        else:
            raise header.error("the core has no objective: no row before COLUMNS is of type N")

    def _read_row(self, record: Record) -> None:
        if len(record.words) != 2 or record.code not in ("N", "L", "G", "E"):
            raise record.unlike("N, L, G or E, and a row's name")
        if record.words[1] in self.rows.places:
            raise record.error(f"the row {quoted(record.words[1])} is declared twice")
        self.rows.add(record.words[1])
        self.senses.append(record.code)

    def _read_column(self, record: Record) -> None:
        name, *rest = record.words
        if len(rest) == 2 and rest[0].strip("'\"").upper() == "MARKER" not in self.rows.places:
            kind = rest[1].strip("'\"").upper()
            if kind not in ("INTORG", "INTEND"):
                raise record.error(f"the marker {quoted(kind)} is not supported")
            self._integer_marker = record if kind == "INTORG" else None
            return
        if self._integer_marker:
            raise _not_continuous(record, name, "integer")
        column = self.columns.places.get(name)
        column = self.columns.add(name) if column is None else column
        for row, word in record.pairs(1):
            place = self.place(Part.MATRIX, self.rows.find(row, record), column)
            self._give(place, record.number(word), record, row)

    def _read_limits(self, record: Record, section: str, part: Part) -> None:
        named = len(record.words) % 2
        if len(record.words) == 2 and self.rows.get(record.words[0]) is None:
            raise record.unlike("a set's name, a row and a number")
        is_used = self._is_first_set(section, record.words[0] * named, record)
        for row, word in record.pairs(named):
            place = self.place(part, self.rows.find(row, record))
            is_constant = place is not None and place[0] is Part.CONSTANT
            number = record.number(word) if is_constant else record.limit(word)
            self._give(place if is_used else None, number, record, row)

    def _read_bound(self, record: Record) -> None:
        code, words = record.code, record.words[1:]
        if code in _DISCRETE_BOUNDS and words:
            name = next((word for word in words if word in self.columns.places), words[-1])
            raise _not_continuous(record, name, _DISCRETE_BOUNDS[code])
        if code in BOUNDS and len(words) in (2, 3):
            numbers = dict.fromkeys(BOUNDS[code], record.limit(words.pop()))
        elif code in _OPEN_BOUNDS and len(words) in (1, 2, 3):
            numbers = {p: INFINITE if p is Part.UPPER else -INFINITE for p in _OPEN_BOUNDS[code]}
            words = words[:2]  # Some writers add a number that means nothing.
        else:
            raise record.unlike("LO, UP, FX, FR, MI or PL, a set's name, a column and a number")
        column = self.columns.find(words[-1], record)
        if self._is_first_set("BOUNDS", "".join(words[:-1]), record):
            self.given |= {(part, -1, column): number for part, number in numbers.items()}
            if code == "UP" and numbers[Part.UPPER] < 0:
                self._negative_uppers[column] = record

    def _is_first_set(self, section: str, name: str, record: Record) -> bool:
        """MPS lets a file hold alternatives, of which the first counts."""
        if not name or (first := self.sets.setdefault(section, name)).upper() == name.upper():
            return True
        if (section, name) not in self._other_sets:
            self._other_sets.add((section, name))
            text = f"the {section} set {quoted(name)} is not used, only the first, {quoted(first)}"
            self.notices.append(record.notice(text))
        return False

    def _give(self, place: Place | None, number: float, record: Record, row: str) -> None:
        if place in self.given:
            raise record.error(f"the entry in row {quoted(row)} is given twice")
        if place is not None:
            self.given[place] = number


def _not_continuous(record: Record, column: str, kind: str) -> BadLine:
    return record.error(
        f"the variable {quoted(column)} is {kind}; integer and other discrete variables "
        "are not supported"
    )


def read_core(path: Path) -> Core:
    return read_records(path, SECTIONS, lambda records: Core(path, records))
