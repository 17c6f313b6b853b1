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
        self.table, self._notices = table, notices
        self.graph: Graph | None = None
        self.shows_graph = False

    def hints(self) -> Sequence[Hint]:
        return () if self.shows_graph else (Hint("↑↓ PgUp", "scroll", "pageup"),)

    def press(self, key: str) -> bool:
        return not self.shows_graph and self.table.scroll.press(key)

    def below(self, top: list[Strip], width: int, height: int) -> list[Strip]:
        """A whole body: a page's own lines, and the monitor in the room that they leave."""
        notices = self._notices.draw(width, most=height // 5)
        top = [*top, rule(width)]
        room = height - len(top) - len(notices)
        if self.graph and self.shows_graph:
            current = self.table.draw_current(width)
            return top + current + self.graph.draw(width, room - len(current)) + notices
        return top + self.table.draw(width, room) + notices
