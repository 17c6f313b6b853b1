"""The pages of long jobs that Esc can cut short: the automatic run and the estimates."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from textual.strip import Strip

from sqgpc.solver.progress import Progress
from sqgpc.tui.history import Rows
from sqgpc.tui.pace import Pace
from sqgpc.tui.widgets.dialogs import spinner
from sqgpc.tui.widgets.lines import BLANK, centre, counted, indent, line, middle, rule, wrap
from sqgpc.tui.widgets.notices import Notices
from sqgpc.tui.widgets.page import Hint, Page
from sqgpc.tui.widgets.palette import ACCENT, ANSWER, CHOSEN, NOTICE, QUIET, RULE, STRONG
from sqgpc.tui.widgets.running import ANY_KEY
from sqgpc.tui.widgets.scroll import Scroll

if TYPE_CHECKING:
    from sqgpc.assessment.intervals import Estimate

_KEPT_ESTIMATES = 1000
_COORDINATES_SHOWN = 10
ESTIMATE_HEADING = f"{'samples':>12}{'estimate of F':>20}    95% interval"


class SilentPage(Page[None]):
    """One quiet line of progress."""

    title = "HIDE"
    header = "Automatic mode"
    animated = True

    def __init__(
        self,
        progress: Callable[[], Progress],
        pace: Pace,
        notices: Notices,
        stage: Callable[[], str],
    ) -> None:
        self._progress, self._pace, self._notices = progress, pace, notices
        self._stage = stage

    def hints(self) -> Sequence[Hint]:
        return (
            Hint("Esc", "take control", "escape"),
            Hint("Ctrl+C", "store and leave"),
            *self._notices.hints(),
        )

    def press(self, key: str) -> bool:
        return self.close(None) if key == "escape" else self._notices.press(key)

    def body(self, width: int, height: int) -> list[Strip]:
        come = self._progress()
        if self.closed:
            progress = line(("■ Stopping when this iteration ends…", CHOSEN))
        elif stage := self._stage():
            progress = line((spinner(), ACCENT), f" {stage[0].upper()}{stage[1:]}")
        elif come.total is None:
            count = f" {come.done:,} iterations, on the way to the tolerance  "
            progress = line((spinner(), ACCENT), count, (self._pace.speed.ljust(22), QUIET))
        else:
            cells = width // 5
            done, total = cells * min(come.done, come.total) // come.total, f"{come.total:,}"
            count = f"  {come.done:>{len(total)},} of {total} {come.unit}".rstrip() + "  "
            bar = line(("━" * done, ACCENT), ("─" * (cells - done), RULE))
            progress = line(bar, count, (self._pace.speed.ljust(22), QUIET))
        if self._notices.is_open:
            return [*centre([progress], width), BLANK, *self._notices.draw_all(width, height - 2)]
        notices = self._notices.draw_new(width, most=height // 3)
        top = middle(centre([progress], width), height)
        return top + [BLANK] * (height - len(top) - len(notices)) + notices


class EstimatesPage(Page[None]):
    """The running estimates. Esc cuts them short; once `finish` is called, any key goes on."""

    title = "ESTIMATION"
    header = "F at one point, from fresh observations"
    animated = True

    def __init__(self, point: str, notices: Sequence[str]) -> None:
        self.point, self.remarks = point, list(notices)
        self._lines: deque[str] = deque(maxlen=_KEPT_ESTIMATES)
        self._total = 0
        self._scroll = Scroll()
        self.latest: Estimate | None = None
        self.stage = "Estimating"
        self.detail: Callable[[], str] = str  # What a long stage is at.
        self.conclusions: list[str] = []

    def add(self, lines: Sequence[str]) -> None:
        self._lines.extend(lines)
        self._total += len(lines)

    def finish(self) -> None:
        self.stage, self.closed = "", False

    def hints(self) -> Sequence[Hint]:
        first = Hint("Esc", "cut short", "escape") if self.stage else ANY_KEY
        return (first, Hint("↑↓", "scroll")) if self._scroll.overflows else (first,)

    def press(self, key: str) -> bool:
        if self._scroll.overflows and self._scroll.press(key):
            return True
        return (key == "escape" or not self.stage) and self.close(None)

    def body(self, width: int, height: int) -> list[Strip]:
        room = min(110, width - 4)
        top = [
            *wrap(self.point, room, STRONG)[:2],
            BLANK,
            line((ESTIMATE_HEADING, ACCENT)),
            rule(room),
        ]
        bottom = [rule(room), *self._outcome(room)]
        for remark in self.remarks:
            bottom += wrap(remark, room, NOTICE)
        window = self._scroll.window(len(self._lines), self._total, height - len(top) - len(bottom))
        lines = top + [line(text) for text in list(self._lines)[window]] + bottom
        self.takes_wheel = self._scroll.overflows
        margin = (width - room) // 2
        return [BLANK] * min((height - 14) // 6, height - len(lines)) + indent(lines, margin)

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


def describe_point(x: Rows) -> str:
    shown = "  ".join(f"{value:.7g}" for value in x[:_COORDINATES_SHOWN])
    return shown + (f"  … ({len(x):,} in all)" if len(x) > _COORDINATES_SHOWN else "")


def estimate_line(estimate: "Estimate") -> str:
    return f"{estimate.samples:>12}{_number(estimate.mean):>20}    {_interval(estimate)}"


def final_estimate(estimate: "Estimate", wanted: int) -> str:
    short = f" (cut short at {estimate.samples:,})" if estimate.samples < wanted else ""
    interval = f", 95% interval {_interval(estimate)}" if estimate.interval else ""
    return f"final estimate {_number(estimate.mean)}{interval}{short}"


def _interval(estimate: "Estimate") -> str:
    return " to ".join(map(_number, estimate.interval)) if estimate.interval else "-"


def _number(value: float) -> str:
    return f"{value:.5f}" if 0.01 <= abs(value) < 1e9 else f"{value:.6g}"
