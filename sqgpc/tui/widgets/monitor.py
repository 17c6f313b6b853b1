"""The table or the graph, with the requirements and notices under it. A run's pages show it."""

from collections.abc import Sequence

from textual.strip import Strip

from sqgpc.tui.widgets.graph import Graph
from sqgpc.tui.widgets.lines import indent, rule
from sqgpc.tui.widgets.notices import Notices
from sqgpc.tui.widgets.page import Hint
from sqgpc.tui.widgets.requirements import RequirementList
from sqgpc.tui.widgets.table import Table

TABLE = Hint("F1 t", "table", "t")
SETTINGS = Hint("F2 s", "settings", "s")


class Monitor:
    """`graph` is kept while the table shows, so that one key brings it back."""

    def __init__(self, table: Table, notices: Notices, requirements: RequirementList) -> None:
        self.table, self.notices, self.requirements = table, notices, requirements
        self.graph: Graph | None = None
        self.shows_graph = False

    def hints(self) -> Sequence[Hint]:
        if self.requirements.is_open and not self.notices.is_open:
            return self.requirements.hints()
        view = TABLE if self.shows_graph else Hint("↑↓ Home", "scroll")
        return view, *self.notices.hints()

    def press(self, key: str) -> bool:
        if self.notices.press(key) or self.requirements.press(key):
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
        if self.requirements.is_open:
            return top + indent(self.requirements.draw_all(width - 2, height - len(top)), 1)
        notices = self.notices.draw_new(width, most=height // 5)
        room = height - len(top) - len(notices)
        if self.graph and self.shows_graph:
            current = self.table.draw_current(width)
            return top + current + self.graph.draw(width, room - len(current)) + notices
        required = indent(self.requirements.draw_some(width - 2, most=room // 3), 1)
        required = [rule(width), *required] if required else []
        return top + self.table.draw(width, room - len(required)) + required + notices
