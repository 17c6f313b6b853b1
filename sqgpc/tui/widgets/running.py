"""The pages of a run under way, and of a remark on one line above its table."""

from collections.abc import Sequence

from textual.strip import Strip

from sqgpc.tui.pace import Pace
from sqgpc.tui.widgets.lines import BLANK, indent, line, spread, wrap
from sqgpc.tui.widgets.monitor import SETTINGS, TABLE, Monitor
from sqgpc.tui.widgets.notices import Notices
from sqgpc.tui.widgets.page import Hint, Page
from sqgpc.tui.widgets.palette import ACCENT, CHOSEN, NOTICE, QUIET

ANY_KEY = Hint("Any key", "goes on", "enter")
_MENU = Hint("Esc", "menu", "escape")


class RunningPage(Page[str]):
    """Answers with what the run must wait for: runtime, settings, selection or notices."""

    animated = True

    def __init__(self, monitor: Monitor, pace: Pace, method: str, notices: Notices) -> None:
        self._monitor, self._pace, self._method = monitor, pace, method
        self._notices = notices

    @property
    def title(self) -> str:  # type: ignore[override]
        return "GRAPH" if self._monitor.shows_graph else "ITERATIONS"

    def hints(self) -> Sequence[Hint]:
        speed = Hint("f", "paced" if self._pace.is_full else "full speed", "f")
        if self._monitor.shows_graph:
            fast = speed._replace(effect=speed.effect.split()[0])
            return _MENU, TABLE, SETTINGS, Hint("F3 r", "redraw", "r"), Hint("+ -", "pace"), fast
        notices = [Hint("n", "notes", "n")] if self._notices else []
        return (
            _MENU,
            Hint("+ -", "pace"),
            speed,
            Hint("g", "graph", "g"),
            Hint("↑↓", "scroll"),
            *notices,
        )

    def press(self, key: str) -> bool:
        monitor = self._monitor
        graph = monitor.graph if monitor.shows_graph else None
        match key.lower():
            case "escape":
                monitor.table.scroll.follow()
                return self.close("runtime")
            case "+" | "=" | "-":
                return self._pace.shift(-1 if key == "-" else 1)
            case "f":
                self._pace.is_full = not self._pace.is_full
            case "n" if self._notices:
                return self.close("notices")
            case "g" if not graph:
                monitor.shows_graph = monitor.graph is not None
                return monitor.shows_graph or self.close("selection")
            case "f1" | "t" if graph:
                monitor.shows_graph = False
            case "f2" | "s" if graph:
                return self.close("settings")
            case "f3" | "r" if graph:
                graph.redraw(graph.settings)
            case _:
                return monitor.press(key)
        return True

    def body(self, width: int, height: int) -> list[Strip]:
        if self.closed:
            state = line((" ■ Stopping when this iteration ends…", CHOSEN))
        else:
            state = line((" ► running", ACCENT), (f" at {self._pace.describe()}", QUIET))
        top = [line(" ", self._method), spread(state, line((self._pace.speed, QUIET), " "), width)]
        return self._monitor.below(top, width, height)


class RemarkLine(Page[None]):
    """A remark in the place of the line menu. Any key goes on."""

    takes_wheel = False

    def __init__(self, title: str, text: str, monitor: Monitor) -> None:
        self.title, self._text, self._monitor = title, text, monitor

    def hints(self) -> Sequence[Hint]:
        return (ANY_KEY,)

    def press(self, key: str) -> bool:
        return self.close(None)

    def body(self, width: int, height: int) -> list[Strip]:
        top = indent(wrap(self._text, width - 2, NOTICE), 1)
        return self._monitor.below(top + [BLANK] * (2 - len(top)), width, height)
