"""Requirements as a table of text: each one's limits, estimate, standing and price."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sqgpc.formats.numbers import counted
from sqgpc.problem.requirements import Requirement
from sqgpc.report.cells import cells, cut, cut_within, padded, right_aligned
from sqgpc.report.figures import figure, plus_or_minus

Fields = Mapping[str, Any]  # One of `Result.requirements`. It may lack `met` and `price`.

_WORDS = {True: "met", False: "MISSED", None: "undecided"}
_FOOTNOTE = "* outside its limit, by no more than a run of this length can tell"
_SHORTEST_NAME = 7


def requirement_lines(
    required: Sequence[Requirement],
    found: Sequence[Fields],
    width: int,
    estimate_head: str = "estimate ±95%",
) -> list[str]:
    """A heading, a line for each, and perhaps a footnote. Empty columns are left out."""
    if not required:
        return []
    columns = [
        [estimate_head, *map(_estimate, found)],
        ["", *map(_standing, required, found)],
        ["price", *map(_price, found)],
    ]
    right = [""] * len(columns[0])
    for column, aligned in zip(columns, (right_aligned, padded, right_aligned), strict=True):
        if any(column[1:]):
            room = max(map(cells, column))
            right = [f"{a}  {aligned(b, room)}" for a, b in zip(right, column, strict=True)]
    margin = len(level_symbol(len(required) - 1)) + 1
    room = width - margin - cells(right[0])
    left = ["requirement"]
    left += [level_symbol(k).ljust(margin) + stated(each, room) for k, each in enumerate(required)]
    room = max(map(cells, left))
    lines = [(padded(a, room) + b).rstrip() for a, b in zip(left, right, strict=True)]
    return lines + [_FOOTNOTE] * any(word.endswith("*") for word in columns[1])


def level_symbol(index: int) -> str:
    return f"r({index + 1})"


def stated(requirement: Requirement, room: int) -> str:
    """Where it must be cut, its limits lose digits first, and then its name loses its middle."""
    if cells(str(requirement)) > room:
        lower, upper = (float(f"{limit:.5g}") for limit in (requirement.lower, requirement.upper))
        if (lower == upper) == (requirement.lower == requirement.upper):
            requirement = replace(requirement, lower=lower, upper=upper)
    for_name = max(_SHORTEST_NAME, room - cells(str(replace(requirement, name=""))))
    return cut(str(replace(requirement, name=cut_within(requirement.name, for_name))), max(room, 9))


def tally(found: Sequence[Fields]) -> str:
    """Such as `20 requirements: 2 MISSED, 18 met`."""
    standings = [each["met"] for each in found if "met" in each]
    counts = [f"{n} {_WORDS[met]}" for met in (False, None, True) if (n := standings.count(met))]
    text = counted(len(found), "requirement")
    return f"{text}: {', '.join(counts)}" if counts else text


def _estimate(found: Fields) -> str:
    if (mean := found["estimate"]) is None:
        return ""
    low, high = found.get("interval") or (mean, mean)
    half = max(mean - low, high - mean)
    return plus_or_minus(mean, half) if half else f"{mean:z.6g}"


def _price(found: Fields) -> str:
    return "" if (price := found.get("price")) is None else figure(price, abs(price) / 100)


def _standing(requirement: Requirement, found: Fields) -> str:
    if found["estimate"] is None or "met" not in found:
        return ""
    (low, high), (lower, upper) = found["interval"] or requirement.limits, requirement.limits
    rounding = math.inf if requirement.is_exact else 1e-12 * abs(found["estimate"])
    is_outside = max(lower - high, low - upper) > rounding
    return _WORDS[found["met"]] + "*" * bool(found["met"] and is_outside)
