"""The profile of F as small charts on one scale, in text that needs no colour, and as JSON."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sqgpc.arrays import Floats
from sqgpc.assessment.curves import Curve, NoProfile, Profile
from sqgpc.report.cells import cut, padded
from sqgpc.report.figures import figure, plus_or_minus
from sqgpc.report.histogram import MARK
from sqgpc.report.requirements import level_symbol

_NARROWEST_PANEL, _WIDEST_PANEL, _GAP = 20, 36, 3
_INFEASIBLE = "·"
_WHOLLY = 0.999  # A stretch is feasible if both its ends are.
_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])  # Of a braille cell.


def profile_lines(
    profile: Profile, names: Sequence[str] | None, width: int, height: int, most: int
) -> list[str]:
    """The `most` variables that change F most. Each chart is `height` lines, and has four more.

    Each requirement then gets one row of charts.
    """
    lines = _charts(profile, _heading(profile), "F", names, width, height, most)
    for k, (requirement, level) in enumerate(profile.levels):
        heading = f"{level_symbol(k)} {requirement}, which is {level.fun:.5g} at the point"
        lines += ["", *_charts(level, heading, "r", names, width, height, None)]
    return lines


def _charts(
    profile: Profile,
    heading: str,
    symbol: str,
    names: Sequence[str] | None,
    width: int,
    height: int,
    most: int | None,
) -> list[str]:
    moving = [curve for curve in profile.curves if len(curve.positions) > 1]
    # Requirements often leave F to a few variables, and each has its own few.
    has_flats = bool(profile.levels) or most is None
    shown = sorted((c for c in moving if c.swing or not has_flats), key=lambda c: -c.swing)
    if not (shown := shown[: most or width // (_NARROWEST_PANEL + _GAP)]):
        return [*textwrap.wrap(heading, width), "none of these moves changes it"]
    changes = np.concatenate([curve.changes for curve in shown])
    low, high = float(np.nanmin(changes)), float(np.nanmax(changes))
    scale = [figure(profile.fun + change, (high - low) / 100) for change in (high, low)]
    labels = ["", scale[0], *[""] * (height - 2), scale[1], "", "x", f"Δ{symbol}"]
    margin = max(map(len, labels)) + 1
    across = max(1, min(len(shown), (width - margin + _GAP) // (_NARROWEST_PANEL + _GAP)))
    room = min(_WIDEST_PANEL, (width - margin + _GAP) // across - _GAP)
    lines = textwrap.wrap(heading, width)
    shown = shown if most else shown[:across]
    is_rest_flat = has_flats and len(shown) == sum(curve.swing > 0 for curve in moving)
    unseen = _unseen(len(moving) - len(shown), symbol, 0 if is_rest_flat else shown[-1].swing)
    lines += textwrap.wrap(
        _legend(profile, moving, shown, unseen) if most else "".join(unseen), width
    )
    for first in range(0, len(shown), across):
        panels = [
            _panel(curve, names, (low, high), room, height) for curve in shown[first:][:across]
        ]
        lines += [""] + [
            (f"{label} ".rjust(margin) + (" " * _GAP).join(parts)).rstrip()
            for label, *parts in zip(labels, *panels, strict=True)
        ]
    return lines


def profile_remarks(profile: Profile | NoProfile) -> list[str]:
    if isinstance(profile, NoProfile):
        return [f"there is no profile: {profile.reason}"]
    return [f"the profile has gaps: {profile.failure}"] if profile.failure else []


def profile_json(profile: Profile, names: Sequence[str] | None) -> dict[str, Any]:
    variables = [
        {
            "variable": curve.variable + 1,
            "name": names[curve.variable] if names else None,
            "x": curve.positions.tolist(),
            "fun": (profile.fun + curve.changes).tolist(),
            "change": curve.changes.tolist(),
            "change_half_width": curve.half_widths.tolist(),
            "feasible": curve.feasible.tolist(),
            "moves_others": curve.moves_others,
            "met": curve.met.tolist(),
            "levels": [(each.fun + each.curves[i].changes).tolist() for _, each in profile.levels],
        }
        for i, curve in enumerate(profile.curves)
    ]
    return {"samples": profile.samples, "exact": bool(profile.exact_over), "variables": variables}


def _heading(profile: Profile) -> str:
    source = f"on the same {profile.samples:,} observations"
    if profile.exact_over:
        source = f"over all {profile.samples:,} {profile.exact_over}"
    return f"F along each variable, {source}; largest effect first"


def _legend(
    profile: Profile, moving: Sequence[Curve], shown: Sequence[Curve], unseen: list[str]
) -> str:
    parts = [f"{MARK} the point", "x and ΔF at each end"]
    if profile.levels:
        parts.append(f"{3 * _INFEASIBLE} off a constraint or a requirement")
    elif not all(curve.feasible.all() for curve in shown):
        parts.append(f"{3 * _INFEASIBLE} off the constraints")
    if any(curve.moves_others for curve in shown):
        parts.append("* others move too, to stay feasible")
    parts += unseen
    if held := len(profile.curves) - len(moving):
        parts.append(f"{held:,} cannot move")
    if any(np.isnan(curve.changes).any() for curve in shown):
        parts.append("f failed where a line is broken")
    return "; ".join(parts)


def _unseen(count: int, what: str, swing: float) -> list[str]:
    effect = f"change {what} by at most {swing:.3g}" if swing else f"with no effect on {what}"
    return [f"{count:,} more {effect}"] if count else []


def _panel(
    curve: Curve, names: Sequence[str] | None, limits: tuple[float, float], width: int, height: int
) -> list[str]:
    name = f" {names[curve.variable]}" if names else ""
    title = f"x({curve.variable + 1}){'*' * curve.moves_others}{name}"
    first, last = curve.positions[[0, -1]]
    places = (curve.positions - first) / (last - first or 1.0)
    low, high = limits
    levels = (curve.changes - low) / (high - low or 1.0)
    chart = _line_chart(places, levels, solid := curve.feasible & curve.met, width - 1, height)
    feasible = np.interp(np.linspace(0, 1, width - 1), places, solid) > _WHOLLY
    axis = ["─" if is_in else _INFEASIBLE for is_in in feasible]
    axis[round(places[curve.centre] * (width - 2))] = MARK
    ends = [figure(end, (last - first) / 100) for end in (first, last)]
    changes = [_change(curve, end, with_noise=True) for end in (0, -1)]
    if len("  ".join(changes)) > width:
        changes = [_change(curve, end, with_noise=False) for end in (0, -1)]
    lines = [title, *(f"│{row}" for row in chart), "└" + "".join(axis), _apart(ends, width)]
    return [padded(cut(line, width), width) for line in (*lines, _apart(changes, width))]


def _change(curve: Curve, end: int, *, with_noise: bool) -> str:
    """Where there is no room for the interval, a change within it is marked as such."""
    change, half = float(curve.changes[end]), float(curve.half_widths[end])
    if end % len(curve.positions) == curve.centre:
        return ""
    if math.isnan(change):
        return "failed"
    if half <= abs(change) / 200:
        return f"{change:+.3g}" if change else "0"
    if with_noise:
        return plus_or_minus(change, half, "+").replace(" ", "")
    return f"{change:+.2g}" if abs(change) > half else f"0±{abs(change) + half:.2g}"


def _apart(ends: Sequence[str], width: int) -> str:
    left, right = ends
    return f"{left} {right:>{max(0, width - len(left) - 1)}}"


def _line_chart(
    x: Floats, y: Floats, solid: NDArray[np.bool_], width: int, height: int
) -> list[str]:
    """A braille line through the unit square, dotted where not solid. NaN breaks it."""
    fine = np.linspace(0, 1, 8 * (width + height))
    along = np.concatenate([fine[np.interp(fine, x, solid) > _WHOLLY], np.linspace(0, 1, width)])
    along, levels = np.concatenate([along, x]), np.concatenate([np.interp(along, x, y), y])
    known = np.isfinite(levels)
    columns = np.rint(along[known] * (2 * width - 1)).astype(int)
    rows = np.rint((1 - levels[known]) * (4 * height - 1)).astype(int)
    cells = np.zeros((height, width), int)
    np.bitwise_or.at(cells, (rows // 4, columns // 2), _DOTS[rows % 4, columns % 2])
    return ["".join(chr(0x2800 + dots) if dots else " " for dots in row) for row in cells]
