"""The iteration table as text. The screen and the record file show the same lines."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sqgpc.parameters.catalog import COLUMNS, INDICATORS
from sqgpc.parameters.values import Parameters
from sqgpc.problem.requirements import Requirement
from sqgpc.report.cells import cells, cut, right_aligned
from sqgpc.report.requirements import level_symbol
from sqgpc.solver.rows import FIELDS, RowLayout

_NARROWEST_COLUMN, _WIDEST_COLUMN = 9, 22
_MISSING = "-"

# Each indicator's name, its head, its head in a narrow column, and that on one line.
_HEADS = {
    "performance": ("performance", "method performance", "perfor- mance", "perf."),
    "estimate": ("function estimate", "function estimate", "function estimate", "estimate"),
    "observation": ("observation", "f(x,w) observation", "f(x,w) observ.", "f(x,w)"),
    "stepsize": ("stepsize", "stepsize", "step size", "stepsize"),
    "gradient_norm": ("gradient norm", "gradient norm", "gradient norm", "gradient"),
    "violation": ("violation", "constraint violation", "constr. violat.", "violat."),
}


@dataclass(frozen=True)
class Column:
    """`field` is its place in a row. Its numbers are shown divided by 10 ** `exponent`."""

    field: int
    exponent: int = 0
    name: str = ""
    symbol: str = ""  # Such as x(1). An indicator has none.
    decimals: int = 3
    shows_tiny: bool = False  # With an exponent, and not as 0.000.
    is_of_requirement: bool = False
    limits: tuple[float, ...] = ()

    @property
    def title(self) -> str:
        if self.symbol:
            return f"{self.symbol} {self.name}".strip()
        return _HEADS[FIELDS[self.field]][0] if self.field else "iteration"

    @property
    def scale(self) -> str:
        return f"{'*' if self.exponent < 0 else '/'} 1e{abs(self.exponent)}"

    def head(self, room: int) -> list[str]:
        """The lines above the scale."""
        if self.is_of_requirement:
            return [cut(self.name, room), self.symbol]
        if self.symbol:
            lines = textwrap.wrap(self.name, room)
            if len(lines) > 2:
                lines[1] += "…"
            return [cut(line, room) for line in (*lines[:2], self.symbol)]
        _, full, narrow, _ = _HEADS[FIELDS[self.field]]
        return (full if max(map(len, full.split())) < room else narrow).split()

    def short_head(self, room: int) -> str:
        if cells(self.title) <= room:
            return self.title
        return self.symbol or _HEADS[FIELDS[self.field]][-1]

    def cell(self, row: NDArray[np.float64], room: int) -> str:
        value = float(row[self.field]) / 10.0**self.exponent
        if self.shows_tiny and 0 < abs(value) < 0.5 / 10**self.decimals:
            return _with_exponent(value, room)
        return format_number(value, room, self.decimals)


def requirement_columns(size: int, required: Sequence[Requirement]) -> list[Column]:
    """Their running estimates, and then their prices."""
    layout = RowLayout(size, tuple(each.name for each in required))
    levels, prices = [], []
    for k, each in enumerate(required):
        limits = tuple(limit for limit in each.limits if math.isfinite(limit))
        level = Column(layout.levels.start + k, 0, each.name, level_symbol(k))
        level = replace(level, shows_tiny=True, is_of_requirement=True)
        levels.append(replace(level, decimals=5 if each.probability else 3, limits=limits))
        field, name = layout.prices.start + k, f"{each.name} price"
        prices.append(replace(level, field=field, name=name, symbol=f"p({k + 1})"))
    return levels + prices


class TableFormat:
    """The columns that the screen parameters choose, laid out for any width from 80 up.

    A `displayed_variable` beyond the variables counts on through `of_requirements`.
    """

    def __init__(
        self,
        parameters: Parameters,
        size: int,
        names: Sequence[str] | None,
        required: Sequence[Requirement] = (),
    ) -> None:
        self.of_requirements = requirement_columns(size, required)
        # A stepsize of 0.000 would read as a run that has stopped moving.
        shown = [
            Column(FIELDS.index(field), shows_tiny=field == "stepsize")
            for key, field in INDICATORS.items()
            if parameters[key]
        ]
        for slot in range(variable_slots(parameters)):
            index = parameters[f"displayed_variable_{slot + 1}"] - 1
            if 0 <= index < size:
                name = "".join(c if c.isprintable() else " " for c in names[index]) if names else ""
                shown.append(Column(len(FIELDS) + index, 0, name, f"x({index + 1})"))
            elif index >= size:
                shown += self.of_requirements[index - size :][:1]
        self.columns = tuple(
            replace(column, exponent=parameters[f"multiply_column_{place + 1}"])
            for place, column in enumerate(shown)
        )
        self._has_guides_look = has_guides_look(parameters)
        self.shows_scales = self._has_guides_look or any(column.exponent for column in self.columns)

    def widths(self, width: int = 80) -> tuple[int, int]:
        """The width of the iteration's column, and that of each other one with its gap."""
        count = max(1, len(self.columns))
        each = min(max(_NARROWEST_COLUMN, (width - 10) // count), _WIDEST_COLUMN)
        margin = 0 if self._has_guides_look else 1
        if margin and each > _NARROWEST_COLUMN + 1 and width - each * count == 10:
            each -= 1  # Room for the word `iteration`.
        return min(14, width - margin - each * count), each

    def heading(self, width: int = 80) -> list[str]:
        """The columns' names on one to three lines, and then their scales, if `shows_scales`."""
        first, each = self.widths(width)
        heads = [column.head(each - 1) for column in self.columns]
        for head, column in zip(heads, self.columns, strict=True) if self.shows_scales else ():
            head.append(column.scale if column.exponent or self._has_guides_look else "")
        height = max(map(len, heads), default=1)
        lines = [
            " " * first + "".join(right_aligned(text, each) for text in texts)
            for texts in zip(*([""] * (height - len(head)) + head for head in heads), strict=True)
        ] or [""]
        # The scales are short, so on their line this word fits even beside eight columns.
        word = ("iteration" if self.shows_scales and first > 7 else _iteration(first)).rjust(first)
        lines[-1] = word + lines[-1][len(word) :]
        return [line.rstrip() for line in lines]

    def short_heading(self, width: int = 80) -> list[str]:
        """The columns' names on one line, or on two where a variable's own would be lost."""
        first, each = self.widths(width)
        is_tight = any(column.name and cells(column.title) >= each for column in self.columns)
        heads = [
            column.head(each - 1)[:2] if is_tight and column.name else [column.short_head(each - 1)]
            for column in self.columns
        ]
        height = max(map(len, heads), default=1)
        heads = [[""] * (height - len(head)) + head for head in heads]
        return [
            (_iteration(first) if level == height - 1 else "").rjust(first)
            + "".join(right_aligned(cut(head[level], each - 1), each) for head in heads)
            for level in range(height)
        ]

    def line(self, row: NDArray[np.float64], width: int = 80) -> str:
        first, each = self.widths(width)
        iteration = f"{row[0]:.0f}"
        if len(iteration) > first:
            iteration = _with_exponent(float(row[0]), first, most_decimals=first)
        texts = (column.cell(row, each - 1).rjust(each) for column in self.columns)
        return iteration.rjust(first) + "".join(texts)

    def answer_line(self, numbers: NDArray[np.float64], width: int = 80) -> str:
        """What a row holds from x on, under its columns, after `remark_room` blanks."""
        first, each = self.widths(width)
        row = np.concatenate([np.zeros(len(FIELDS)), numbers])
        texts = (column.cell(row, each - 1) for column in self.columns if column.symbol)
        left = "answer".rjust(first) + " " * self.remark_room(width)
        return left + "".join(text.rjust(each) for text in texts)

    def remark_room(self, width: int = 80) -> int:
        return self.widths(width)[1] * sum(not column.symbol for column in self.columns)


def has_guides_look(parameters: Parameters) -> bool:
    """A replay's screens are those that the guide printed."""
    return bool(parameters["generator"] == "1988")


def _iteration(room: int) -> str:
    return "iteration" if room > len("iteration") else "iter."


def variable_slots(parameters: Parameters) -> int:
    """How many columns the indicators leave to variables."""
    return COLUMNS - sum(bool(parameters[key]) for key in INDICATORS)


def format_number(value: float, room: int, decimals: int = 3) -> str:
    """With its decimals where they fit in `room` characters, and else an exponent."""
    if math.isnan(value):
        return _MISSING
    text = f"{value:z.{decimals}f}"
    return text if len(text) <= room else _with_exponent(value, room)


def _with_exponent(value: float, room: int, most_decimals: int = 5) -> str:
    for decimals in range(most_decimals if abs(value) >= 1 else 2, -1, -1):
        mantissa, exponent = f"{value:.{decimals}e}".split("e")
        text = f"{mantissa}e{int(exponent)}"
        if len(text) <= room:
            break
    return text
