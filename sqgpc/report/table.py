"""The iteration table as text. The screen and the record file show the same lines."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sqgpc.parameters.catalog import COLUMNS, INDICATORS
from sqgpc.parameters.values import Parameters
from sqgpc.report.cells import cells, cut, right_aligned
from sqgpc.solver.rows import FIELDS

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

    @property
    def is_variable(self) -> bool:
        return self.field >= len(FIELDS)

    @property
    def title(self) -> str:
        if self.is_variable:
            return f"{self._symbol} {self.name}".strip()
        return _HEADS[FIELDS[self.field]][0] if self.field else "iteration"

    @property
    def scale(self) -> str:
        return f"{'*' if self.exponent < 0 else '/'} 1e{abs(self.exponent)}"

    @property
    def _symbol(self) -> str:
        return f"x({self.field - len(FIELDS) + 1})"

    def head(self, room: int) -> list[str]:
        """The lines above the scale."""
        if self.is_variable:
            lines = textwrap.wrap(self.name, room)
            if len(lines) > 2:
                lines[1] += "…"
            return [cut(line, room) for line in (*lines[:2], self._symbol)]
        _, full, narrow, _ = _HEADS[FIELDS[self.field]]
        return (full if max(map(len, full.split())) < room else narrow).split()

    def short_head(self, room: int) -> str:
        if cells(self.title) <= room:
            return self.title
        return self._symbol if self.is_variable else _HEADS[FIELDS[self.field]][-1]

    def cell(self, row: NDArray[np.float64], room: int) -> str:
        value = float(row[self.field]) / 10.0**self.exponent
        # A stepsize of 0.000 would read as a run that has stopped moving.
        if self.field == FIELDS.index("stepsize") and 0 < value < 0.0005:
            return _with_exponent(value, room)
        return format_number(value, room)


class TableFormat:
    """The columns that the screen parameters choose, laid out for any width from 80 up."""

    def __init__(self, parameters: Parameters, size: int, names: Sequence[str] | None) -> None:
        shown = [(FIELDS.index(field), "") for key, field in INDICATORS.items() if parameters[key]]
        for slot in range(variable_slots(parameters)):
            number = parameters[f"displayed_variable_{slot + 1}"]
            if 1 <= number <= size:
                name = names[number - 1] if names else ""
                printable = "".join(c if c.isprintable() else " " for c in name)
                shown.append((len(FIELDS) + number - 1, printable))
        self.columns = tuple(
            Column(field, parameters[f"multiply_column_{place + 1}"], name)
            for place, (field, name) in enumerate(shown)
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

    def answer_line(self, x: NDArray[np.float64], width: int = 80) -> str:
        """The point `x` under the columns of its variables, after `remark_room` blanks."""
        first, each = self.widths(width)
        row = np.concatenate([np.zeros(len(FIELDS)), x])
        texts = (column.cell(row, each - 1) for column in self.columns if column.is_variable)
        left = "answer".rjust(first) + " " * self.remark_room(width)
        return left + "".join(text.rjust(each) for text in texts)

    def remark_room(self, width: int = 80) -> int:
        return self.widths(width)[1] * sum(not column.is_variable for column in self.columns)


def has_guides_look(parameters: Parameters) -> bool:
    """A replay's screens are those that the guide printed."""
    return bool(parameters["generator"] == "1988")


def _iteration(room: int) -> str:
    return "iteration" if room > len("iteration") else "iter."


def variable_slots(parameters: Parameters) -> int:
    """How many columns the indicators leave to variables."""
    return COLUMNS - sum(bool(parameters[key]) for key in INDICATORS)


def format_number(value: float, room: int) -> str:
    """Three decimals where they fit in `room` characters, and else an exponent."""
    if math.isnan(value):
        return _MISSING
    text = f"{value:z.3f}"
    return text if len(text) <= room else _with_exponent(value, room)


def _with_exponent(value: float, room: int, most_decimals: int = 5) -> str:
    for decimals in range(most_decimals if abs(value) >= 1 else 2, -1, -1):
        mantissa, exponent = f"{value:.{decimals}e}".split("e")
        text = f"{mantissa}e{int(exponent)}"
        if len(text) <= room:
            break
    return text
