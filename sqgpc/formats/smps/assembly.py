"""The three files joined into one program."""

import itertools
import math
from collections import Counter

import numpy as np

from sqgpc.formats.smps.core import Core, Place, read_core
from sqgpc.formats.smps.files import Files
from sqgpc.formats.smps.periods import Stages, read_stages
from sqgpc.formats.smps.program import Discrete, Factor, Mode, Normal, Part, Program, Uniform
from sqgpc.formats.smps.records import quoted
from sqgpc.formats.smps.stoch import Group, read_stoch

MOST_TABLE_NUMBERS = 20_000_000  # Outcomes times entries, over all blocks and scenarios.
MOST_FACTORS = 20_000  # Sobol's points have 21,201 coordinates.
MOST_NOTICES = 10
PROBABILITY_SLACK, PROBABILITY_ROUNDING = 0.02, 1e-4

_Law = Discrete | Uniform | Normal


def read_program(files: Files) -> Program:
    core = read_core(files.core)
    stages = read_stages(files.time, core)
    stoch = read_stoch(files.stoch, core)
    notices = core.notices + stoch.notices
    groups = [group for group in stoch.groups.values() if group.places]
    _check_size(groups)
    random: dict[Place, int] = {}
    factors = []
    uses = Counter(place for group in groups for place in group.places)
    for group in groups:
        law, places = _varying(group, group.law or _table(group, core, notices), core, uses)
        _check_stages(group, places, core, stages)
        if group.mode is Mode.REPLACE and (twice := [p for p in places if p in random]):
            text = f"{_names(core, twice)[0]} is random already; this replaces what was said before"
            notices.append(group.places[twice[0]].notice(text))
        if places:
            entries = [random.setdefault(place, len(random)) for place in places]
            factors.append(Factor(np.array(entries), group.mode, law))
    if len(notices) > MOST_NOTICES:
        notices[MOST_NOTICES:] = [f"{len(notices) - MOST_NOTICES:,} more notices are left out"]
    return _program(core, stages, list(random), factors, notices)


def _check_size(groups: list[Group]) -> None:
    if len(groups) > MOST_FACTORS:
        raise groups[MOST_FACTORS].record.error(
            f"at most {MOST_FACTORS:,} independent entries and blocks expected, "
            f"{len(groups):,} found"
        )
    numbers = 0
    for group in groups:
        if (numbers := numbers + len(group.outcomes) * len(group.places)) > MOST_TABLE_NUMBERS:
            raise group.record.error(
                f"with {group.title}, outcomes times random entries come to {numbers:,}; "
                f"at most {MOST_TABLE_NUMBERS:,} can be held"
            )


def _table(group: Group, core: Core, notices: list[str]) -> Discrete:
    total = math.fsum(outcome.probability for outcome in group.outcomes)
    text = f"the probabilities of {group.title} sum to {total:.6g}"
    if abs(total - 1) > PROBABILITY_SLACK + 1e-12:
        raise group.record.error(f"{text}, which is not within {PROBABILITY_SLACK:.0%} of 1")
    if abs(total - 1) > PROBABILITY_ROUNDING + 1e-12:
        notices.append(group.record.notice(f"{text}; they were normalised"))
    columns = {place: column for column, place in enumerate(group.places)}
    unchanged = np.full(len(columns), float(group.mode is Mode.MULTIPLY))
    if group.mode is Mode.REPLACE:
        unchanged[:] = [core.value(place) for place in columns]
    values = np.empty((len(group.outcomes), len(columns)))
    for row, outcome in zip(values, group.outcomes, strict=True):
        row[:] = unchanged if outcome.parent is None else values[outcome.parent]
        row[[columns[place] for place in outcome.values]] = list(outcome.values.values())
    probabilities = np.array([outcome.probability for outcome in group.outcomes]) / total
    return Discrete(values[probabilities > 0], probabilities[probabilities > 0])


def _varying(group: Group, law: _Law, core: Core, uses: Counter[Place]) -> tuple[_Law, list[Place]]:
    """An entry that is the same in all outcomes goes into the core: scenarios often list all."""
    places = list(group.places)
    if isinstance(law, Normal | Uniform):
        low, high = (
            (law.mean, law.mean + law.deviation) if isinstance(law, Normal) else (law.low, law.high)
        )
        if low < high:
            return law, places
        law = Discrete(np.full((1, len(places)), low), np.ones(1))
    varies = (np.ptp(law.values, axis=0) > 0) | [uses[place] > 1 for place in places]
    for column in np.flatnonzero(~varies):
        former = np.array(core.value(places[column]))
        core.given[places[column]] = float(group.mode.apply(former, law.values[0, column]))
    return Discrete(law.values[:, varies], law.probabilities), [*itertools.compress(places, varies)]


def _check_stages(group: Group, varying: list[Place], core: Core, stages: Stages) -> None:
    for place in varying:
        if stages.is_constraint_of_first(*place):
            raise group.places[place].error(
                f"{_names(core, [place])[0]} is random, but it constrains the first stage, "
                "which is decided before anything is seen"
            )
    for place, record in group.places.items():
        is_early = place[0] is Part.MATRIX and stages.is_constraint_of_first(*place)
        if is_early and stages.late_columns[place[2]] and core.value(place):
            raise record.error("a first-stage row cannot hold a second-stage column")


def _names(core: Core, places: list[Place]) -> list[str]:
    rows, columns = core.rows.names, core.columns.names
    forms = {
        Part.COST: "the cost of {column}",
        Part.LOWER: "the lower bound of {column}",
        Part.UPPER: "the upper bound of {column}",
        Part.RHS: "the right-hand side of {row}",
        Part.RANGE: "the range of {row}",
        Part.CONSTANT: "the objective's constant",
        Part.MATRIX: "the coefficient of {column} in {row}",
    }
    return [forms[p].format(row=quoted(rows[i]), column=quoted(columns[j])) for p, i, j in places]


def _program(
    core: Core, stages: Stages, random: list[Place], factors: list[Factor], notices: list[str]
) -> Program:
    rows = [row for row, sense in enumerate(core.senses) if sense != "N"]
    columns, new_row = range(len(core.columns)), {row: new for new, row in enumerate(rows)}
    written = [place for place, number in core.given.items() if number]
    matrix = [place for place in dict.fromkeys(written + random) if place[0] is Part.MATRIX]
    by_part = {
        **{p: [(p, -1, j) for j in columns] for p in (Part.COST, Part.LOWER, Part.UPPER)},
        **{p: [(p, i, -1) for i in rows] for p in (Part.RHS, Part.RANGE)},
        Part.CONSTANT: [(Part.CONSTANT, -1, -1)],
        Part.MATRIX: matrix,
    }
    slots: dict[Place, int] = {}
    parts = {}
    for part, places in by_part.items():
        parts[part] = slice(len(slots), len(slots) + len(places))
        slots |= zip(places, itertools.count(len(slots)))
    return Program(
        maximizes=core.maximizes,
        columns=tuple(core.columns.names),
        rows=tuple(core.rows.names[row] for row in rows),
        senses=np.array([core.senses[row] for row in rows], np.str_),
        late_columns=np.array(stages.late_columns),
        late_rows=np.array(stages.late_rows)[rows],
        matrix_rows=np.array([new_row[place[1]] for place in matrix], np.int64),
        matrix_columns=np.array([place[2] for place in matrix], np.int64),
        numbers=np.array([core.value(place) for place in slots]),
        parts=parts,
        random=np.array([slots[place] for place in random], np.int64),
        random_names=tuple(_names(core, random)),
        factors=tuple(factors),
        notices=tuple(notices),
    )
