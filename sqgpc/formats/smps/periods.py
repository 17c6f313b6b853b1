"""The time file: which columns and rows belong to the second stage."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sqgpc.formats.smps.core import Core
from sqgpc.formats.smps.program import Part
from sqgpc.formats.smps.records import BadLine, Names, Record, quoted, read_records

SECTIONS = ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS")


@dataclass(frozen=True)
class Stages:
    late_columns: list[bool]
    late_rows: list[bool]

    def is_constraint_of_first(self, part: Part, row: int, column: int) -> bool:
        if part in (Part.LOWER, Part.UPPER):
            return not self.late_columns[column]
        return row >= 0 and not self.late_rows[row]


def read_stages(path: Path, core: Core) -> Stages:
    return read_records(path, SECTIONS, lambda records: _stages(path, records, core))


def _stages(path: Path, records: Iterator[Record], core: Core) -> Stages:
    """The word after PERIODS is not relied on: sections of ROWS and COLUMNS make it explicit."""
    sections: dict[str, list[Record]] = {"PERIODS": [], "ROWS": [], "COLUMNS": []}
    section, line = "", 1
    for record in records:
        line = record.line
        if record.is_header:
            section = record.code
        elif section in sections:
            sections[section].append(record)
        else:
            raise record.unlike("the section PERIODS")
    periods = sections["PERIODS"]
    if len(periods) > 2:
        raise periods[2].error(
            f"a third stage, {quoted(periods[2].words[-1])}, is not supported: this problem has "
            f"{len(periods)} periods, and only two-stage problems can be solved"
        )
    if len(periods) < 2:
        raise BadLine(path, line, f"two PERIODS expected, {len(periods)} found")
    if sections["ROWS"] or sections["COLUMNS"]:
        free_rows = [sense == "N" for sense in core.senses]
        stages = Stages(
            _listed(sections["COLUMNS"], periods, core.columns, [False] * len(core.columns)),
            _listed(sections["ROWS"], periods, core.rows, free_rows),
        )
    else:
        stages = _implicit(periods, core)
    _check(stages, core, periods[1])
    return stages


def _implicit(periods: list[Record], core: Core) -> Stages:
    """Each period names its first column and row. The first may name the objective, or no row."""
    starts = []
    for record in periods:
        if len(record.words) < 3:
            raise record.unlike("a column, a row and a period's name")
        starts.append(
            (core.columns.find(record.words[0], record), core.rows.find(record.words[1], record))
        )
    (first_column, first_row), (column, row) = starts
    if column <= first_column or (row < first_row != core.objective):
        raise periods[1].error(
            "the second period must begin after the first, in the order of the core"
        )
    return Stages(
        [j >= column for j in range(len(core.columns))], [i >= row for i in range(len(core.rows))]
    )


def _listed(
    records: list[Record], periods: list[Record], names: Names, optional: list[bool]
) -> list[bool]:
    known = [" ".join(period.words).upper() for period in periods]
    late: dict[int, bool] = {}
    for record in records:
        if (period := " ".join(record.words[1:]).upper()) not in known:
            raise record.unlike(f"a {names.kind} and one of the two PERIODS")
        is_late = period == known[1]
        if late.setdefault(names.find(record.words[0], record), is_late) != is_late:
            raise record.error(f"the {names.kind} {quoted(record.words[0])} is in both periods")
    for name, place in names.places.items():
        if place not in late and not optional[place]:
            raise (records or periods)[-1].error(f"the {names.kind} {quoted(name)} has no period")
    return [late.get(place, False) for place in range(len(names))]


def _check(stages: Stages, core: Core, record: Record) -> None:
    if all(stages.late_columns) or not any(stages.late_columns):
        raise record.error("each of the two periods needs a column")
    for (part, row, column), number in core.given.items():
        is_early_row = part is Part.MATRIX and not stages.late_rows[row]
        if is_early_row and number and stages.late_columns[column]:
            raise record.error(
                f"the first-stage row {quoted(core.rows.names[row])} holds the "
                f"second-stage column {quoted(core.columns.names[column])}"
            )
