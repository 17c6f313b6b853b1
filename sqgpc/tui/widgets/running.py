"""The pages of a run under way, and of a remark on one line above its table."""

from collections.abc import Sequence

from textual.strip import Strip

from sqgpc.tui.pace import Pace
from sqgpc.tui.widgets.lines import BLANK, indent, line, spread, wrap
from sqgpc.tui.widgets.monitor import SETTINGS, TABLE, Monitor
from sqgpc.tui.widgets.page import Hint, Page
from sqgpc.tui.widgets.palette import ACCENT, CHOSEN, NOTICE, QUIET

ANY_KEY = Hint("Any key", "goes on", "enter")
_MENU = Hint("Esc", "menu", "escape")
_PACE = Hint("+ -", "pace")


class RunningPage(Page[str]):
    """Answers with what the run must wait for: runtime, settings or selection."""

    animated = True

    def __init__(self, monitor: Monitor, pace: Pace, method: str) -> None:
        self._monitor, self._pace, self._method = monitor, pace, method

    @property
    def title(self) -> str:  # type: ignore[override]
        return "GRAPH" if self._monitor.shows_graph else "ITERATIONS"

    def hints(self) -> Sequence[Hint]:
        is_full, graph = self._pace.is_full, self._monitor.shows_graph
        speed = Hint("f", "paced" if is_full else "fast" if graph else "full speed", "f")
        if graph:
            return _MENU, _PACE, speed, TABLE, SETTINGS, Hint("F3 r", "redraw", "r")
        return _MENU, _PACE, speed, Hint("g", "graph", "g"), *self._monitor.hints()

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
            case "g" if not graph:
                monitor.shows_graph = monitor.graph is not None
                return monitor.shows_graph or self.close("selection")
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
