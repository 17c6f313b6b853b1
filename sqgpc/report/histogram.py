"""The histogram of f as text that needs no colour, and as JSON."""

import textwrap
from typing import Any

import numpy as np

from sqgpc.assessment.distribution import LEVELS, Histogram
from sqgpc.report.figures import figure

MARK = "▲"
_EIGHTHS = " ▁▂▃▄▅▆▇█"
_MARGIN = 6  # For the tallest bar's share.
_WIDEST_BAR = 6


def histogram_lines(histogram: Histogram, width: int, height: int) -> list[str]:
    """Bars `height` lines tall, their axis, and the figures. Nothing if f never varied."""
    if not histogram.varies:
        return []
    shares = histogram.shares
    # A far tail gets a bar of its own, beyond a break in the axis.
    tails = (histogram.below > 0) + (histogram.above > 0)
    bar = max(1, min(_WIDEST_BAR, (width - _MARGIN - 2 - 3 * tails) // (len(shares) + tails)))
    before = [histogram.below] * bar + [0, 0] if histogram.below else []
    after = [0, 0, 0] + [histogram.above] * bar if histogram.above else []
    cells = np.concatenate([before, np.repeat(shares, bar), after])
    # Rounded up, so that a single rare value shows.
    eighths = np.ceil(8 * height * cells / cells.max() - 1e-9 * (cells > 1e-9)).astype(int)
    lines = [
        " " * _MARGIN + "│" + "".join(_EIGHTHS[k] for k in np.clip(eighths - 8 * level, 0, 8))
        for level in reversed(range(height))
    ]
    lines[0] = f"{_percent(cells.max()):>{_MARGIN - 1}} ┤{lines[0][_MARGIN + 1 :]}"
    inner = bar * len(shares)
    axis = list("─" * bar + "╱╱" if before else "") + ["─"] * inner
    axis += "─╱╱" + "─" * bar if after else "─"
    labels = _tick_labels(histogram, axis, width, len(before), bar)
    low, high = histogram.edges[[0, -1]]
    for value in np.clip(histogram.quantiles, low, high):
        axis[len(before) + min(inner - 1, int(inner * ((value - low) / (high - low))))] = MARK
    lines += [" " * _MARGIN + "└" + "".join(axis), labels]
    return [line.rstrip() for line in lines] + _figures(histogram, width)


def histogram_json(histogram: Histogram) -> dict[str, Any]:
    quantiles = {f"{level:.0%}": q for level, q in zip(LEVELS, histogram.quantiles, strict=True)}
    plain = {name: getattr(histogram, name) for name in ("samples", "least", "greatest")}
    bins = {"edges": histogram.edges.tolist(), "shares": histogram.shares.tolist()}
    tails = {"below": histogram.below, "above": histogram.above}
    return {"quantiles": quantiles, "histogram": plain | bins | tails}


def _tick_labels(histogram: Histogram, axis: list[str], width: int, start: int, bar: int) -> str:
    """Puts ticks on the `axis`, and returns the line under it."""
    edges = histogram.edges
    step = float(edges[1] - edges[0])
    texts = [figure(edge, 1.01 * step) for edge in edges]
    room = max(map(len, texts)) + 3
    every = next((k for k in (1, 2, 5, 10, 20) if k * bar >= room), 50)
    chosen = [k for k, edge in enumerate(edges) if round(edge / step) % every == 0]
    line = ""
    for k in chosen if len(chosen) > 1 else [0, len(edges) - 1]:
        place = start + k * bar
        column = min(_MARGIN + 1 + place - len(texts[k]) // 2, width - len(texts[k]))
        if column > len(line) or not line:
            axis[place], line = "┬", line.ljust(column) + texts[k]
    return line


def _figures(histogram: Histogram, width: int) -> list[str]:
    quantiles = histogram.quantiles
    spread = quantiles[-1] - quantiles[0] or histogram.greatest - histogram.least
    resolution = min(spread / 100, max(abs(quantiles[0]), abs(quantiles[-1])) / 1000 or spread)
    points = (
        f"{MARK} {level:.0%}: {figure(value, resolution)}"
        for level, value in zip(LEVELS, quantiles, strict=True)
    )
    least, greatest = (figure(v, resolution) for v in (histogram.least, histogram.greatest))
    parts = ["f", *points, f"range: {least} to {greatest}"]
    text = "   ".join(part.replace(" ", "\0") for part in parts)
    return [line.replace("\0", " ") for line in textwrap.wrap(text, width, break_on_hyphens=False)]


def _percent(share: float) -> str:
    return f"{share:.0%}" if 0.095 <= share < 0.995 or share == 1 else f"{min(share, 0.999):.1%}"
