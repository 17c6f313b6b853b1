"""Curves in the unit square, drawn by plotext and turned into our lines."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rich.style import Style
from textual.strip import Strip

from sqgpc.tui.history import Rows
from sqgpc.tui.widgets.lines import line
from sqgpc.tui.widgets.palette import QUIET, RULE

Ticks = tuple[list[float], list[str]]

# plotext gets a number for each curve's colour, and the number is read back here.
_FIRST_COLOUR = 16
_COLOUR_OR_FRAME = re.compile(r"\x1b\[(?:38;5;(\d+)|[\d;]*)m|([─│┌┐└┘┬┤]+)")


@dataclass(frozen=True)
class Trace:
    x: Rows
    y: Rows
    style: Style
    marker: str = "braille"
    joined: bool = True


def plot(
    traces: Sequence[Trace], x_ticks: Ticks, y_ticks: Ticks, width: int, height: int
) -> list[Strip]:
    import plotext  # A fifth of a second, which the title screen should not wait for.

    figure = plotext.figure
    plotext.terminal.limit(False, False)
    figure.clear()
    figure.plot_size(width, height)
    figure.theme("colorless")
    for number, trace in enumerate(traces):
        marker = plotext.marker(trace.marker, plotext.pixel(_FIRST_COLOUR + number))
        x, y, joined = _clipped(trace)
        if len(x):
            signal = figure.signal(x.tolist(), y.tolist(), marker=marker).lines(trace.joined)
            for index in np.flatnonzero(~joined):
                signal.line(int(index), False)
            figure.draw(signal)
    for name, (places, labels) in (("x", x_ticks), ("y", y_ticks)):
        figure.ruler(name).lim(0, 1)
        figure.ruler(name).alignment(lim="edge")
        figure.ruler(name).ticks(places, labels)
    return [_styled(text, traces) for text in figure.build().string().splitlines()]


def _clipped(trace: Trace) -> tuple[Rows, Rows, np.ndarray[tuple[int], np.dtype[np.bool_]]]:
    """The points of the parts inside the pane, and whether each is joined to the one before.

    plotext walks the whole length of a line, which under a large zoom would take minutes.
    """
    points = np.clip(np.column_stack([trace.x, trace.y]), -1e9, 1e9)
    inside = ((points >= 0) & (points <= 1)).all(axis=1)
    if inside.all() or not trace.joined or len(points) < 2:
        return points[inside, 0], points[inside, 1], np.ones(inside.sum(), bool)
    start, step = points[:-1], np.diff(points, axis=0)
    step[step == 0] = 1e-30
    crossings = np.stack([-start / step, (1 - start) / step])
    enter = np.maximum(0, crossings.min(axis=0).max(axis=1))
    leave = np.minimum(1, crossings.max(axis=0).min(axis=1))
    seen = enter <= leave
    ends = np.stack([start + enter[:, None] * step, start + leave[:, None] * step], axis=1)[seen]
    points = np.clip(ends.reshape(-1, 2), 0, 1)
    return points[:, 0], points[:, 1], np.tile([False, True], len(ends))


def _styled(text: str, traces: Sequence[Trace]) -> Strip:
    first, *rest = _COLOUR_OR_FRAME.split(text)
    parts, style = [(first, QUIET)], QUIET
    for colour, frame, following in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        if frame:
            parts.append((frame, RULE))
        else:
            style = traces[int(colour) - _FIRST_COLOUR].style if colour else QUIET
        # Blanks take the colour before them, since each change of colour costs time to paint.
        if following.strip() and style is not parts[-1][1]:
            parts.append((following, style))
        else:
            parts[-1] = parts[-1][0] + following, parts[-1][1]
    return line(*parts)
