"""The page of the automatic run, which Esc can cut short."""

from collections.abc import Callable, Sequence

from textual.strip import Strip

from sqgpc.solver.progress import Progress
from sqgpc.tui.pace import Pace
from sqgpc.tui.widgets.dialogs import spinner
from sqgpc.tui.widgets.lines import BLANK, centre, line, middle
from sqgpc.tui.widgets.notices import Notices
from sqgpc.tui.widgets.page import Hint, Page
from sqgpc.tui.widgets.palette import ACCENT, CHOSEN, QUIET, RULE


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
