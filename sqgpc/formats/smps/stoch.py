"""The stoch file: which entries of the core are random, and how."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sqgpc.formats.smps.core import BOUNDS, Core, Place
from sqgpc.formats.smps.program import Mode, Normal, Part, Uniform
from sqgpc.formats.smps.records import Record, quoted, read_records

SECTIONS = ("STOCH", "NAME", "INDEP", "BLOCKS", "SCENARIOS")
_LAWS = {
    "INDEP": ("DISCRETE", "UNIFORM", "NORMAL"),
    "BLOCKS": ("DISCRETE",),
    "SCENARIOS": ("DISCRETE",),
}
_USUAL_RHS_NAME = re.compile(r"RHS.*|RIGHT.*", re.IGNORECASE)


@dataclass
class Outcome:
    probability: float
    parent: int | None  # The outcome from which it takes what it does not list.
    values: dict[Place, float] = field(default_factory=dict)


@dataclass
class Group:
    """An independent entry, a block, or all the scenarios."""

    title: str
    record: Record
    mode: Mode
    places: dict[Place, Record] = field(default_factory=dict)  # With the first line of each.
    outcomes: list[Outcome] = field(default_factory=list)
    law: Uniform | Normal | None = None


class Stoch:
    """Periods are not read: with two stages there is one moment at which anything is seen."""

    def __init__(self, records: Iterator[Record], core: Core) -> None:
        self.groups: dict[object, Group] = {}
        self.notices: list[str] = []
        self._core = core
        self._section, self._law, self._mode = "", "", Mode.REPLACE
        self._open: Group | None = None
        self._scenarios: dict[str, int] = {}
        self._rhs_names: dict[str, Record] = {}
        for record in records:
            if record.is_header:
                self._begin_section(record)
            elif self._section == "INDEP":
                self._read_independent(record)
            elif self._section in _LAWS:
                self._read_joint(record)
            else:
                raise record.unlike("the section INDEP, BLOCKS or SCENARIOS")
        self._check_rhs_names()

    def _begin_section(self, record: Record) -> None:
        self._section, self._law, self._mode = record.code, "DISCRETE", Mode.REPLACE
        self._open = None
        laws = _LAWS.get(self._section)
        for word in map(str.upper, record.words[1:] if laws else ()):
            if word in Mode.__members__:
                self._mode = Mode[word]
            elif laws and word in laws:
                self._law = word
            elif not (word.isdigit() and self._section == "SCENARIOS"):  # Some give their count.
                raise record.error(
                    f"{self._section} {quoted(word)} is not supported; it may be "
                    f"{', '.join(laws or ())}, and then REPLACE, ADD or MULTIPLY"
                )

    def _read_independent(self, record: Record) -> None:
        words = record.words
        if self._is_bound(record):
            first = self._bound_length(record)
            places, title = self._bound_places(record, first), " ".join(words[:first])
        elif len(words) >= 4:
            first, places, title = 2, self._places(record, words[1]), " ".join(words[:2])
        if len(words) < 4 or not first + 2 <= len(words) <= first + 4:
            raise record.unlike("a column, a row, a number, perhaps a period, and a number")
        if self._law == "DISCRETE":
            group = self._group((*places, self._mode) if places else title, quoted(title), record)
            group.outcomes.append(Outcome(_probability(record, words[-1]), None))
            self._give(group, places, words[first], record)
            return
        group = self._group(record.line, quoted(title), record)
        group.places = dict.fromkeys(places, record)
        one, other = record.number(words[first]), record.number(words[-1])
        if self._law == "UNIFORM" and other < one:
            raise record.error(f"UNIFORM needs its lower end first, but {one:g} > {other:g}")
        if self._law == "NORMAL" and other < 0:
            raise record.error(f"the variance of NORMAL is negative: {other:g}")
        group.law = Normal(one, math.sqrt(other)) if self._law == "NORMAL" else Uniform(one, other)

    def _read_joint(self, record: Record) -> None:
        code = "BL" if self._section == "BLOCKS" else "SC"
        if record.code == code and not self._is_entry(record):
            self._open = self._begin_block(record) if code == "BL" else self._begin_scenario(record)
        elif self._open is None:
            raise record.unlike(f"a line that begins with {code}")
        elif self._is_bound(record):
            if len(record.words) != (length := self._bound_length(record)) + 1:
                raise record.unlike("a bound's type and set, a column and a number")
            self._give(self._open, self._bound_places(record, length), record.words[-1], record)
        else:
            for row, word in record.pairs(1):
                self._give(self._open, self._places(record, row), word, record)

    def _begin_block(self, record: Record) -> Group:
        if len(record.words) < 3:
            raise record.unlike("BL, a block's name, a period and a probability")
        name = record.words[1]
        group = self._group(("BL", name), f"the block {quoted(name)}", record)
        parent = 0 if group.outcomes else None
        group.outcomes.append(Outcome(_probability(record, record.words[-1]), parent))
        return group

    def _begin_scenario(self, record: Record) -> Group:
        if len(record.words) < 4:
            raise record.unlike("SC, a scenario's name, its parent, a probability and a period")
        name, parent = (word.strip("'\"") for word in record.words[1:3])
        if name in self._scenarios:
            raise record.error(f"the scenario {quoted(name)} is declared twice")
        if parent not in self._scenarios and parent.upper() != "ROOT":
            raise record.error(f"the parent {quoted(parent)} is not ROOT or an earlier scenario")
        group = self._group(("SC",), "the scenarios", record)
        probability = _probability(record, record.words[3])
        group.outcomes.append(Outcome(probability, self._scenarios.get(parent)))
        self._scenarios[name] = len(self._scenarios)
        return group

    def _group(self, key: object, title: str, record: Record) -> Group:
        if key not in self.groups:
            self.groups[key] = Group(title, record, self._mode)
        if (group := self.groups[key]).mode is not self._mode:
            raise record.error(f"{title} began with {group.mode.name}, not {self._mode.name}")
        return group

    def _give(self, group: Group, places: list[Place], word: str, record: Record) -> None:
        values = group.outcomes[-1].values
        for place in places:
            is_limit = place[0] in (Part.LOWER, Part.UPPER, Part.RHS, Part.RANGE)
            number = record.limit(word) if is_limit else record.number(word)
            if values.setdefault(place, number) != number:
                raise record.error(f"one outcome of {group.title} gives this entry two values")
            group.places.setdefault(place, record)

    def _is_entry(self, record: Record) -> bool:
        """A column may be named like a code."""
        core, words = self._core, record.words
        is_column = len(words) > 2 and words[0] in core.columns.places
        return is_column and core.rows.get(words[1]) is not None

    def _is_bound(self, record: Record) -> bool:
        if record.code in ("FR", "MI", "PL", "BV", "LI", "UI") and not self._is_entry(record):
            raise record.error(f"a random bound of type {record.code} is not supported")
        return record.code in BOUNDS and len(record.words) > 2 and not self._is_entry(record)

    def _bound_length(self, record: Record) -> int:
        """The words before its number: the set's name may be left out."""
        columns, words = self._core.columns, record.words
        return 2 if columns.get(words[2]) is None and columns.get(words[1]) is not None else 3

    def _bound_places(self, record: Record, length: int) -> list[Place]:
        column = self._core.columns.find(record.words[length - 1], record)
        return [(part, -1, column) for part in BOUNDS[record.code]]

    def _places(self, record: Record, row_name: str) -> list[Place]:
        core, name = self._core, record.words[0]
        row, column = core.rows.find(row_name, record), core.columns.places.get(name)
        sets = {known.upper(): section for section, known in reversed(core.sets.items())}
        if column is None and record.code not in sets:
            column = core.columns.get(name)
        if column is not None:
            place = core.place(Part.MATRIX, row, column)
        elif sets.get(record.code, record.code) == "RANGES":
            place = core.place(Part.RANGE, row)
        else:
            if row == core.objective and not self._is_known_rhs(name):
                core.columns.find(name, record)
            self._rhs_names.setdefault(record.code, record)
            place = core.place(Part.RHS, row)
        return [place] if place else []

    def _is_known_rhs(self, name: str) -> bool:
        own = self._core.sets.get("RHS", "")
        return name.upper() == own.upper() or bool(_USUAL_RHS_NAME.fullmatch(name))

    def _check_rhs_names(self) -> None:
        """Files differ in what they call the right-hand side, but a misspelt column is not it."""
        for record in self._rhs_names.values():
            if not self._is_known_rhs(name := record.words[0]):
                if len(self._rhs_names) > 1 or self._core.columns.nearest(name):
                    self._core.columns.find(name, record)
                text = f"{quoted(name)} is no column of the core, so it is taken to mean RHS"
                self.notices.append(record.notice(text))


def _probability(record: Record, word: str) -> float:
    if not 0 <= (probability := record.number(word)) <= 1.02:
        raise record.error(f"a probability between 0 and 1 expected, {quoted(word)} found")
    return probability


def read_stoch(path: Path, core: Core) -> Stoch:
    return read_records(path, SECTIONS, lambda records: Stoch(records, core))
