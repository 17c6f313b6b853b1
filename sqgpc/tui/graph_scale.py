"""Where the rows fall on the graph, as its settings say. The pane runs from 0 to 1 each way."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sqgpc.tui.history import Rows

_SCALED_CURVES = 4
# The share of an axis that a span takes when its scale is 1.
_FILL = 0.9
_LARGEST = 1e300


@dataclass(frozen=True)
class Axis:
    """The values that the pane covers: `extent` of them, about `centre`."""

    centre: float
    extent: float

    @classmethod
    def about(cls, centre: float, span: float, share: float) -> "Axis":
        """The axis on which `span` takes this share of the pane."""
        least = max(abs(centre) * 1e-11, 1 / _LARGEST)
        extent = span / max(share, 1 / _LARGEST)
        return cls(centre, min(max(extent, least), _LARGEST))

    def place(self, values: Rows) -> Rows:
        with np.errstate(over="ignore"):
            return 0.5 + (values - self.centre) / self.extent

    def ticks(self, most: int) -> tuple[list[float], list[str]]:
        """Places and labels of up to `most` round values."""
        rough = self.extent / max(1, most)
        power = math.floor(math.log10(rough))
        step = next(m * 10.0**power for m in (1, 2, 5, 10, 20) if m * 10.0**power >= rough)
        low, high = self.centre - self.extent / 2, self.centre + self.extent / 2
        values = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1, dtype=float)
        return self.place(values).tolist(), [_label(value, step) for value in values]


def _label(value: float, step: float) -> str:
    last_digit = math.floor(math.log10(step) + 1e-9)
    if value == 0:
        return "0"
    if last_digit >= -5 and abs(value) < 1e10:
        return f"{value:,.{max(0, -last_digit)}f}"
    return f"{value:.{max(1, math.floor(math.log10(abs(value))) - last_digit + 1)}g}"


def iteration_axis(iterations: Rows, settings: Mapping[str, Any]) -> Axis:
    """Fills from the left, and then moves along with the newest row."""
    recent = max(2, settings["previous_iterations"])
    gaps = np.diff(iterations[-recent:])
    # The median ignores the odd gap that Esc leaves between two displayed rows.
    span = (float(np.median(gaps)) if len(gaps) else 1.0) * (recent - 1)
    newest = float(iterations[-1])
    extent = Axis.about(newest, span, _FILL * settings["scale_x_axis"] * settings["zoom"]).extent
    return Axis(max(float(iterations[0]), newest - 0.98 * extent) + extent / 2, extent)


def column_axis(values: Rows, settings: Mapping[str, Any]) -> Axis:
    """The horizontal axis when it is a column of the table."""
    return _axis(values, _span(values), _FILL * settings["scale_x_axis"] * settings["zoom"])


def main_curve(count: int, settings: Mapping[str, Any]) -> int:
    return int(min(settings["main_y_variable"], count)) - 1


def vertical_axes(curves: Sequence[Rows], settings: Mapping[str, Any]) -> list[Axis]:
    """One axis a curve. The main curve's is the one that is marked."""
    main = curves[main_curve(len(curves), settings)]
    together = np.concatenate([*curves, main[-1:]])
    axes = []
    for number, values in enumerate(curves, 1):
        own = settings[f"scale_y_variable_{number}"] if number <= _SCALED_CURVES else 1.0
        share = _FILL * settings["scale_y_axis"] * settings["zoom"] * own
        if not settings["automatic_shifting"]:
            axes.append(_axis(together, _span(together), share))
        else:
            axes.append(
                _axis(values, _span(values if settings["automatic_scaling"] else main), share)
            )
    return axes


def _limits(values: Rows) -> tuple[float, float]:
    known = np.clip(values[~np.isnan(values)], -_LARGEST, _LARGEST)
    return (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)


def _span(values: Rows) -> float:
    """A constant gets a span of its own size, so that its axis has sensible marks."""
    low, high = _limits(values)
    return high - low if high - low > abs(high) * 1e-12 else 0.1 * abs(high) or 1.0


def _axis(values: Rows, span: float, share: float) -> Axis:
    low, high = _limits(values)
    axis = Axis.about((low + high) / 2, span, share)
    if high - low <= axis.extent:
        return axis
    # Only a part fits: the part about the current point, moved in steps so that it can be read.
    current, _ = _limits(values[-1:])
    return Axis.about(current - math.remainder(current, axis.extent / 2), span, share)


def thin(x: Rows, y: Rows, bins: int) -> tuple[Rows, Rows]:
    """At most about two points a bin, in their order: the lowest and the highest of each."""
    if len(x) <= 2 * bins:
        return x, y
    size = math.ceil(len(x) / bins)
    whole = len(x) // size * size
    blocks, starts = y[:whole].reshape(-1, size), np.arange(0, whole, size)
    ends = [0, whole - 1, len(x) - 1]
    if whole < len(x):
        ends += [whole + int(y[whole:].argmin()), whole + int(y[whole:].argmax())]
    kept = np.unique(np.concatenate([starts + blocks.argmin(1), starts + blocks.argmax(1), ends]))
    return x[kept], y[kept]
