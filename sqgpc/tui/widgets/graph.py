"""The live graph of some of the table's columns, with its legend."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from textual.strip import Strip

from sqgpc.report.cells import cut_within
from sqgpc.report.figures import figure
from sqgpc.report.table import Column
from sqgpc.solver.rows import FIELDS, RowLayout
from sqgpc.tui.graph_scale import (
    Axis,
    column_axis,
    iteration_axis,
    main_curve,
    thin,
    vertical_axes,
)
from sqgpc.tui.history import History, Rows
from sqgpc.tui.widgets.lines import BLANK, line
from sqgpc.tui.widgets.palette import CURVES, QUIET, STRONG
from sqgpc.tui.widgets.plot import Ticks, Trace, plot

# Against another column the path crosses itself, and only its end can be followed by eye.
_JOINED_ROWS = 40
_DOTTED_ROWS = 1000
_MARKERS_WITHOUT_COLOUR = ("braille", "+", "o", "x", "*", "#", "=", "%")
_LIMIT = "╌"
_LABEL_WIDTH = 7
_LONGEST_TITLE = 26  # Of a requirement, whose range and limits follow it.
_ROUNDING = 1e-14  # Of the largest variable.


class Graph:
    """The first of `columns` is the horizontal axis."""

    def __init__(
        self, columns: Sequence[Column], history: History, settings: Mapping[str, Any], colour: bool
    ) -> None:
        self.horizontal, *self.curves = columns
        self._history = history
        self._markers = ("braille",) * len(CURVES) if colour else _MARKERS_WITHOUT_COLOUR
        self.redraw(settings)

    @property
    def is_against_iterations(self) -> bool:
        return self.horizontal.field == 0

    def redraw(self, settings: Mapping[str, Any]) -> None:
        """Start anew from the previous iterations."""
        self.settings = settings
        self._first = self._history.total - settings["previous_iterations"]
        self._drawn_for: tuple[int, int, int] | None = None
        self._drawn: list[Strip] = []

    def draw(self, width: int, height: int) -> list[Strip]:
        if self._drawn_for != (state := (self._history.total, width, height)):
            self._drawn_for, self._drawn = state, self._draw(width, height)
        return self._drawn

    def _draw(self, width: int, height: int) -> list[Strip]:
        rows = self._history.since(self._first)
        if not len(rows):
            return [BLANK] * height
        if self.is_against_iterations:
            x_axis = iteration_axis(rows[:, 0], self.settings)
            rows = rows[max(0, int(np.searchsorted(x_axis.place(rows[:, 0]), 0)) - 1) :]
        else:
            rows = rows[-max(_DOTTED_ROWS, self.settings["previous_iterations"]) :]
            x_axis = column_axis(_values(self.horizontal, rows), self.settings)
        x = x_axis.place(_values(self.horizontal, rows))
        curves = [_values(column, rows) for column in self.curves]
        y_axes = vertical_axes(list(map(_with_nearest_limit, self.curves, curves)), self.settings)
        main = main_curve(len(curves), self.settings)
        legend = self._legend(rows, y_axes, main, width)
        height -= len(legend)
        traces = [
            Trace(np.array([0.0, 1.0]), np.full(2, place), CURVES[index], _LIMIT)
            for index, column in enumerate(self.curves)
            for place in y_axes[index].place(_limits(column))
        ]
        # The main curve is drawn last, so that it lies on top.
        for index in sorted(range(len(curves)), key=lambda index: index == main):
            traces += self._traces(index, x, y_axes[index].place(curves[index]), width)
        x_ticks, y_ticks = self._ticks(x_axis, y_axes[main], width, height)
        return legend + plot(traces, x_ticks, y_ticks, width - 1, height)

    def _traces(self, index: int, x: Rows, y: Rows, width: int) -> list[Trace]:
        known = ~(np.isnan(x) | np.isnan(y))
        x, y, style, marker = x[known], y[known], CURVES[index], self._markers[index]
        if self.is_against_iterations:
            path = [Trace(*thin(x, y, width), style, marker)]
        else:
            older = Trace(x[-_DOTTED_ROWS:], y[-_DOTTED_ROWS:], QUIET, marker, joined=False)
            path = [older, Trace(x[-_JOINED_ROWS:], y[-_JOINED_ROWS:], style, marker)]
        return [*path, Trace(x[-1:], y[-1:], STRONG, "●", joined=False)]

    def _ticks(self, x_axis: Axis, y_axis: Axis, width: int, height: int) -> tuple[Ticks, Ticks]:
        if not self.settings["screen_marking"]:
            return ([], []), ([], [])
        places, labels = y_axis.ticks(2 + height // 4)
        # Labels of one width keep the pane still as the scale changes.
        return x_axis.ticks(width // 13), (places, [text.rjust(_LABEL_WIDTH) for text in labels])

    def _legend(self, rows: Rows, axes: list[Axis], main: int, width: int) -> list[Strip]:
        """Each curve's name; with its range, if the marks on the axis are not its own."""
        items = []
        for index, column in enumerate(self.curves):
            mark = "──" if self._markers[index] == "braille" else self._markers[index] * 2
            item = line((f"{mark} {_title(column)}", CURVES[index]))
            if axes[index] != axes[main] and (span := _span(column, rows, self._history.layout)):
                item = line(item, (f" ({span})", QUIET))
            if column.limits:
                limits = " and ".join(dict.fromkeys(f"{limit:.6g}" for limit in _limits(column)))
                item = line(item, (f"  {2 * _LIMIT} limit {limits}", CURVES[index]))
            items.append(item)
        against = line((f"against {_title(self.horizontal)}", QUIET))
        # Iterations are plain from the axis, and not worth a line of the pane.
        if (
            not self.is_against_iterations
            or sum(i.cell_length + 2 for i in (*items, against)) <= width
        ):
            items.append(against)
        lines = [BLANK]
        for item in items:
            if lines[-1].cell_length and lines[-1].cell_length + item.cell_length + 2 > width:
                lines.append(BLANK)
            lines[-1] = line(lines[-1], "  ", item)
        return lines[:4]


def _values(column: Column, rows: Rows) -> Rows:
    with np.errstate(over="ignore"):
        return np.asarray(rows[:, column.field] / 10.0**column.exponent)


def _limits(column: Column) -> Rows:
    with np.errstate(over="ignore"):
        return np.asarray(np.array(column.limits) / 10.0**column.exponent)


def _with_nearest_limit(column: Column, values: Rows) -> Rows:
    """What the curve's axis must cover."""
    return np.concatenate(
        [sorted(_limits(column), key=lambda at: abs(at - values[-1]))[:1], values]
    )


def _span(column: Column, rows: Rows, layout: RowLayout) -> str:
    """The least and the greatest value, without the rounding that a projection leaves on a 0."""
    values = _values(column, rows)
    if not len(known := values[~np.isnan(values)]):
        return ""
    low, high = float(known.min()), float(known.max())
    size = max(abs(low), abs(high))
    resolution = min(size / 1000, max((high - low) / 100, size * 1e-9))
    if FIELDS.index("violation") <= column.field < layout.x.stop:
        rounding = _ROUNDING * float(np.abs(rows[:, layout.x]).max()) / 10.0**column.exponent
        resolution = max(resolution, rounding)
    return " to ".join(dict.fromkeys(figure(value, resolution) for value in (low, high)))


def _title(column: Column) -> str:
    title = cut_within(column.title, _LONGEST_TITLE) if column.is_of_requirement else column.title
    return f"{title} {column.scale}" if column.exponent else title
