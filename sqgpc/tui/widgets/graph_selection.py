"""The line menu that chooses the graph's columns."""

from collections.abc import Sequence

from textual.strip import Strip

from sqgpc.errors import InputError
from sqgpc.report.table import Column
from sqgpc.tui.menus import Menu
from sqgpc.tui.widgets.line_menu import LineMenu
from sqgpc.tui.widgets.monitor import SETTINGS, TABLE, Monitor
from sqgpc.tui.widgets.page import Hint


class GraphSelection(LineMenu):
    """Answers with no keys if the user goes back to the table."""

    def __init__(self, menu: Menu, monitor: Monitor) -> None:
        super().__init__(menu, monitor, check=_check_two)
        in_table = enumerate(monitor.table.layout.columns, 1)
        self._columns = {"iters": Column(0)} | {f"column_{n}": column for n, column in in_table}
        self.wants_settings = False

    @property
    def columns(self) -> list[Column]:
        return [self._columns[key] for key in self.selected]

    def hints(self) -> Sequence[Hint]:
        move, select, *_ = super().hints()
        return move, select, Hint("Esc", "draw", "escape"), SETTINGS, TABLE

    def press(self, key: str) -> bool:
        if key in ("f1", TABLE.key):
            return self.close([])
        if key in ("f2", SETTINGS.key):
            self.wants_settings = self.carry_out()
            return self.wants_settings
        return key != "9" and super().press(key)

    def toggle(self) -> bool:
        return self.entry.key in self._columns and super().toggle()

    def gaps(self, cells: list[Strip], width: int) -> list[int]:
        """Each number stands over its column, where all eight fit."""
        first, each = self.monitor.table.layout.widths(width)
        rooms = [first] + [each] * (len(cells) - 1)
        used = 1 + len(self.monitor.table.layout.columns)
        spare = (width - sum(rooms[:used])) // max(1, len(cells) - used)
        rooms[used:] = [min(each, spare)] * (len(cells) - used)
        gaps = [room - cell.cell_length for room, cell in zip(rooms, cells, strict=True)]
        return gaps if min(gaps) >= 0 else super().gaps(cells, width)

    def explanation(self) -> str:
        column = self._columns.get(self.entry.key)
        text = self.entry.help
        if column is None or column.field:
            text += f": {column.title if column else 'empty'}"
        if not self.selected:
            return text
        horizontal, *curves = (column.title for column in self.columns)
        return f"{text}  ·  {', '.join(curves) or '…'} against {horizontal}"


def _check_two(selected: list[str]) -> None:
    if len(selected) < 2:
        raise InputError("Select at least two: the horizontal axis first, then what to draw.")
