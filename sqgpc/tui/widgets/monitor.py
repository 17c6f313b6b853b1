"""The table or the graph, with the notices under it. Every page of a run is drawn over this."""

from collections.abc import Sequence

from textual.strip import Strip

from sqgpc.tui.widgets.graph import Graph
from sqgpc.tui.widgets.lines import rule
from sqgpc.tui.widgets.notices import Notices
from sqgpc.tui.widgets.page import Hint
from sqgpc.tui.widgets.table import Table

TABLE = Hint("F1 t", "table", "t")
SETTINGS = Hint("F2 s", "settings", "s")


class Monitor:
    """`graph` is kept while the table shows, so that one key brings it back."""

    def __init__(self, table: Table, notices: Notices) -> None:
        self.table, self.notices = table, notices
        self.graph: Graph | None = None
        self.shows_graph = False

    def hints(self) -> Sequence[Hint]:
        view = TABLE if self.shows_graph else Hint("↑↓ Home", "scroll")
        return view, *self.notices.hints()

    def press(self, key: str) -> bool:
        if self.notices.press(key):
            return True
        if not self.shows_graph:
            return self.table.scroll.press(key)
        self.shows_graph = key.lower() not in ("f1", TABLE.key)
        return not self.shows_graph

    def below(self, top: list[Strip], width: int, height: int) -> list[Strip]:
        """A whole body: a page's own lines, and the monitor in the room that they leave."""
        top = [*top, rule(width)]
        if self.notices.is_open:
            return top + self.notices.draw_all(width, height - len(top))
        notices = self.notices.draw_new(width, most=height // 5)
        room = height - len(top) - len(notices)
        if self.graph and self.shows_graph:
            current = self.table.draw_current(width)
            return top + current + self.graph.draw(width, room - len(current)) + notices
        return top + self.table.draw(width, room) + notices
