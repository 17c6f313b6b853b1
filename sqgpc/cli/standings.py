"""A comparison's standings as a table and a chart, or as JSON."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from rich import box
from rich.columns import Columns
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sqgpc.comparison.ranking import Mean, Standing
from sqgpc.report.cells import cut_within
from sqgpc.report.figures import plus_or_minus
from sqgpc.system.terminal_text import harmless

CHARTED = 6
_MISSES_NAMED, _LONGEST_NAME = 3, 30
_CHART_EDGE = 1e300  # Leaves room for sums, differences and the next power of ten.
_COLOURS = (6, 3, 2, 5, 1, 4)  # The terminal's own: cyan, yellow, green, magenta, red and blue.


def as_json(standing: Standing) -> dict[str, Any]:
    fun, difference = standing.fun, standing.difference
    return {
        "label": standing.label,
        "rank": standing.rank,
        "fun": fun and fun.value,
        "fun_interval": fun and fun.interval,
        "difference": difference and difference.value,
        "difference_interval": difference and difference.interval,
        "infeasible": standing.infeasible,
        "missed": dict(standing.missed),
        "failed": standing.failed,
        "not_converged": standing.unconverged,
        "runs": [outcome.result for outcome in standing.outcomes],
    }


def show(standings: Sequence[Standing]) -> None:
    console = Console(highlight=False)
    ranked = sorted(standings, key=lambda standing: standing.rank)
    console.print(_table(ranked))
    console.print(_footer(ranked), style="dim")
    warnings: dict[str, list[str]] = {}
    for standing in ranked:
        feasible = [outcome for outcome in standing.judged.values() if outcome.feasible]
        # Each run's doubts have figures of their own, so one run speaks for all.
        doubts = next((outcome.doubts for outcome in feasible if outcome.doubts), [])
        others = [w for o in feasible for w in o.result["warnings"] if w not in o.doubts]
        for warning in doubts + others:
            warnings.setdefault(warning, []).append(str(standing.rank))
    for warning, ranks in warnings.items():
        console.print(Text(f"warning ({', '.join(dict.fromkeys(ranks))}): {harmless(warning)}"))
    if charted := [standing for standing in ranked if standing.judged][:CHARTED]:
        console.print()
        # Lines need colour to tell them apart, and an encoding that has their dots.
        in_lines = bool(console.color_system) and not (
            console.no_color or console.options.ascii_only
        )
        chart = _chart(charted, min(console.width, 110), in_lines=in_lines)
        console.print(Text.from_ansi(chart), no_wrap=True)
        if in_lines:
            console.print(Columns(_legend(charted), padding=(0, 3)))


def _legend(charted: Sequence[Standing]) -> list[Text]:
    return [
        Text(f"── {standing.rank} {harmless(standing.label)}", f"color({colour})")
        for standing, colour in zip(charted, _COLOURS, strict=False)
    ]


def _footer(ranked: Sequence[Standing]) -> str:
    counts = sorted({len(standing.judged) for standing in ranked} - {0})
    if not counts:
        return "No replication finished."
    judged = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else str(counts[0])
    noun = "replication" if counts == [1] else "replications"
    if any(standing.failed for standing in ranked):
        noun = f"finished {noun} of {len(ranked[0].outcomes)}"
    caveat = "\nOne replication does not show the noise of the seeds." if counts[0] == 1 else ""
    return f"Means of {judged} {noun}, ± a 95% interval; the worst violation.{caveat}"


def _table(ranked: Sequence[Standing]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("", justify="right", no_wrap=True)
    table.add_column("method", overflow="fold")
    for head in ("F", "from the best", "violation", "evals", "time"):
        table.add_column(head, justify="right", overflow="fold")
    for standing in ranked:
        label = Text(harmless(standing.label))
        for count, word in ((standing.infeasible, "infeasible"), (standing.failed, "failed")):
            if count:
                label.append(f"\n{word} in {count} of {len(standing.outcomes)}", "bold red")
        for name, count in standing.missed.most_common(_MISSES_NAMED):
            name = cut_within(name, _LONGEST_NAME)
            label.append(f"\nmissed {name} in {count} of {len(standing.outcomes)}", "bold red")
        if (more := len(standing.missed) - _MISSES_NAMED) > 0:
            label.append(f"\nand {more} more", "bold red")
        if standing.unconverged > standing.unacceptable:
            share = f"{standing.unconverged} of {len(standing.outcomes)}"
            label.append(f"\nnot converged in {share}", "yellow")
        table.add_row(str(standing.rank), label, *_figures(standing))
    return table


def _figures(standing: Standing) -> list[str]:
    if standing.fun is None:
        return ["-"] * 5
    difference = "-" if standing.difference is None else _with_interval(standing.difference)
    evaluations = np.mean(standing.values_of("nfev")) + np.mean(standing.values_of("njev"))
    return [
        _with_interval(standing.fun),
        "best" if standing.rank == 1 and not standing.unacceptable else difference,
        f"{max(standing.values_of('violation')):.2g}",
        f"{evaluations:,.0f}",
        f"{np.mean(standing.values_of('seconds')):.2g} s",
    ]


def _with_interval(mean: Mean) -> str:
    return plus_or_minus(mean.value, mean.half_width or 0.0)


def _chart(standings: Sequence[Standing], width: int, *, in_lines: bool) -> str:
    """F's distance from the best F that was seen, against calls, on logarithmic axes."""
    import plotext

    curves = {}
    for standing in standings:
        calls, values = standing.curve()
        values = np.clip(standing.sign * values, -_CHART_EDGE, _CHART_EDGE)
        curves[standing.rank] = (np.log10(calls), values)
    everything = np.concatenate([values for _, values in curves.values()])
    excess = everything - everything.min()
    floor = max(excess[excess > 0].min() / 2, 1 / _CHART_EDGE) if excess.any() else 1.0

    figure = plotext.figure
    plotext.terminal.limit(False, False)
    figure.clear()
    figure.plot_size(width, 16)
    figure.theme("colorless")
    key = "" if in_lines else "; curves are drawn with their rank"
    figure.title(f"F from the best seen, by calls{key}")
    for (rank, (x, values)), colour in reversed(list(zip(curves.items(), _COLOURS, strict=False))):
        y = np.log10(np.maximum(values - everything.min(), floor))
        marker = plotext.marker("braille" if in_lines else str(rank)[-1], plotext.pixel(colour))
        figure.draw(figure.signal(x.tolist(), y.tolist(), marker=marker).lines(True))
    last = max(x.max() for x, _ in curves.values())
    first = min(x.min() for x, _ in curves.values())
    bottom, top = math.log10(floor), math.log10(max(floor, excess.max()))
    for axis, low, high in (("x", first, last), ("y", bottom, top)):
        powers = range(math.floor(low), max(math.ceil(high), math.floor(low) + 1) + 1)
        ticks = list(powers[:: 1 + len(powers) // 8])
        figure.ruler(axis).lim(
            *((low, high) if axis == "x" and high > low else (powers[0], powers[-1]))
        )
        figure.ruler(axis).ticks(ticks, [f"{10.0**power:g}" for power in ticks])
    return str(figure.build().string()).rstrip("\n")
