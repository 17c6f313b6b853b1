"""The pages of ESTIMATION: the running estimates with the histogram of f, and the profile of F."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

from textual.strip import Strip

from sqgpc.formats.numbers import counted
from sqgpc.problem.requirements import Requirement
from sqgpc.report.histogram import MARK, histogram_lines
from sqgpc.report.profile import profile_lines
from sqgpc.tui.history import Rows
from sqgpc.tui.widgets.dialogs import spinner
from sqgpc.tui.widgets.lines import BLANK, indent, line, rule, wrap
from sqgpc.tui.widgets.page import Hint, Page
from sqgpc.tui.widgets.palette import ACCENT, ANSWER, CHOSEN, NOTICE, QUIET, STRONG, TEXT
from sqgpc.tui.widgets.requirements import RequirementList
from sqgpc.tui.widgets.running import ANY_KEY
from sqgpc.tui.widgets.scroll import Scroll

if TYPE_CHECKING:
    from sqgpc.assessment.curves import Profile
    from sqgpc.assessment.distribution import Histogram
    from sqgpc.assessment.intervals import Estimate

_KEPT_ESTIMATES = 1000
_COORDINATES_SHOWN = 10
MOST_PROFILED = 120
_FEWEST_ESTIMATES_SHOWN = 3
_BAR_HEIGHTS = (5, 12)
_LOWEST_HISTOGRAM = 7  # Lines, with its axis and figures.
_CHART_PARTS = re.compile(f"([▁-█⠁-⣿]+)|({MARK})|([─│└┬┤╱·]+)")
ESTIMATE_HEADING = f"{'samples':>12}{'estimate of F':>20}    95% interval"


class EstimatesPage(Page[None]):
    """The running estimates. Esc cuts them short; once `finish` is called, any key goes on."""

    title = "ESTIMATION"
    header = "F at one point, from fresh observations"
    animated = True

    def __init__(
        self,
        point: str,
        notices: Sequence[str],
        required: Sequence[Requirement],
        *,
        shows_histogram: bool,
    ) -> None:
        self.point, self.remarks = point, list(notices)
        self.requirements = RequirementList(required)
        self._lines: deque[str] = deque(maxlen=_KEPT_ESTIMATES)
        self._total = 0
        self._scroll = Scroll()
        self.shows_histogram = shows_histogram
        self.latest: Estimate | None = None
        self.histogram: Histogram | None = None
        self.stage = "Estimating"
        self.detail: Callable[[], str] = str  # What a long stage is at.
        self.conclusions: list[str] = []

    def add(self, lines: Sequence[str]) -> None:
        self._lines.extend(lines)
        self._total += len(lines)

    def finish(self) -> None:
        self.stage, self.closed = "", False

    def hints(self) -> Sequence[Hint]:
        hints = [Hint("Esc", "cut short", "escape") if self.stage else ANY_KEY]
        if self.requirements.is_open:
            return [*hints, *self.requirements.hints()]
        if self.histogram and self.histogram.varies:
            hints.append(Hint("h", f"{'hide ' * self.shows_histogram}histogram", "h"))
        return hints + [Hint("↑↓", "scroll")] * self._scroll.overflows

    def press(self, key: str) -> bool:
        if self.requirements.press(key):
            return True
        if key == "h" and self.histogram and self.histogram.varies:
            self.shows_histogram = not self.shows_histogram
            return True
        if self._scroll.overflows and self._scroll.press(key):
            return True
        return (key == "escape" or not self.stage) and self.close(None)

    def body(self, width: int, height: int) -> list[Strip]:
        room = min(110, width - 4)
        margin = (width - room) // 2
        top = [*wrap(self.point, room, STRONG)[:2], BLANK]
        if self.requirements.is_open:
            self.takes_wheel = True
            return indent(top + self.requirements.draw_all(room, height - len(top)), margin)
        top += [line((ESTIMATE_HEADING, ACCENT)), rule(room)] * bool(self._total)
        bottom = [rule(room)] * bool(self._total) + self._outcome(room)
        for remark in self.remarks:
            bottom += wrap(remark, room, NOTICE)
        spare = height - len(top) - len(bottom) - _FEWEST_ESTIMATES_SHOWN
        if self.shows_histogram and self.histogram and self.histogram.varies:
            spare -= _LOWEST_HISTOGRAM
        bottom += self.requirements.draw_some(room, max(2, spare))
        bottom += self._histogram(room, height - len(top) - len(bottom))
        window = self._scroll.window(len(self._lines), self._total, height - len(top) - len(bottom))
        lines = top + [line(text) for text in list(self._lines)[window]] + bottom
        self.takes_wheel = self._scroll.overflows
        return [BLANK] * min((height - 14) // 6, height - len(lines)) + indent(lines, margin)

    def _histogram(self, width: int, height: int) -> list[Strip]:
        """The bars take what the estimates leave, and push out the older of them if need be."""
        if not (self.histogram and self.histogram.varies and self.shows_histogram):
            return []
        height -= len(histogram_lines(self.histogram, width, 1))
        lowest, tallest = _BAR_HEIGHTS
        lowest = min(lowest, height - min(self._total, _FEWEST_ESTIMATES_SHOWN))
        bars = max(1, lowest, min(tallest, height - self._total))
        return [BLANK, *_coloured(histogram_lines(self.histogram, width, bars))]

    def _outcome(self, room: int) -> list[Strip]:
        lines = [strip for text in self.conclusions for strip in wrap(text, room, ANSWER)]
        if self.stage and self.closed:
            lines.append(line(("■ Stopping when this value of f is done…", CHOSEN)))
        elif self.stage:
            done = (
                f": {counted(self.latest.samples, 'sample')}" if self.latest and not lines else ""
            )
            lines.append(line((spinner(), ACCENT), f" {self.detail() or self.stage + done}"))
        return lines


class ProfilePage(Page[None]):
    title = "PROFILE"
    header = "Which variables matter"

    def __init__(self, profile: "Profile", names: Sequence[str] | None) -> None:
        self._profile, self._names = profile, names
        self._scroll = Scroll()
        self._scroll.show_start()
        self._drawn: dict[tuple[int, int], list[Strip]] = {}

    def hints(self) -> Sequence[Hint]:
        return (ANY_KEY, Hint("↑↓ PgDn", "scroll")) if self._scroll.overflows else (ANY_KEY,)

    def press(self, key: str) -> bool:
        return (self._scroll.overflows and self._scroll.press(key)) or self.close(None)

    def body(self, width: int, height: int) -> list[Strip]:
        if (width, height) not in self._drawn:
            self._drawn = {(width, height): self._tallest_charts(width - 2, height)}
        lines = self._drawn[width, height]
        shown = lines[self._scroll.window(len(lines), len(lines), height)]
        self.takes_wheel = self._scroll.overflows
        return indent(shown, 1)

    def _tallest_charts(self, width: int, height: int) -> list[Strip]:
        for chart in (12, 10, 8, 6, 5, 4):
            lines = profile_lines(self._profile, self._names, width, chart, MOST_PROFILED)
            if len(lines) <= height:
                break
        return _coloured(lines)


def _coloured(lines: Iterable[str]) -> list[Strip]:
    styles = (TEXT, ACCENT, CHOSEN, QUIET)
    return [
        line(*((part or "", styles[k % 4]) for k, part in enumerate(_CHART_PARTS.split(text))))
        for text in lines
    ]


def describe_point(x: Rows) -> str:
    shown = "  ".join(f"{value:.7g}" for value in x[:_COORDINATES_SHOWN])
    return shown + (f"  … ({len(x):,} in all)" if len(x) > _COORDINATES_SHOWN else "")


def estimate_line(estimate: "Estimate") -> str:
    return f"{estimate.samples:>12}{_number(estimate.mean):>20}    {_interval(estimate)}"


def closing_line(estimate: "Estimate", wanted: int) -> str:
    if estimate.exact_over:
        source = f"over all {estimate.samples:,} {estimate.exact_over}"
        return f"F is exactly {_number(estimate.mean)}, {source}"
    short = f" (cut short at {estimate.samples:,})" if estimate.samples < wanted else ""
    interval = f", 95% interval {_interval(estimate)}" if estimate.interval else ""
    return f"final estimate {_number(estimate.mean)}{interval}{short}"


def _interval(estimate: "Estimate") -> str:
    return " to ".join(map(_number, estimate.interval)) if estimate.interval else "-"


def _number(value: float) -> str:
    return f"{value:.5f}" if 0.01 <= abs(value) < 1e9 else f"{value:.6g}"
