"""The line menu that chooses the graph's columns."""

from collections.abc import Sequence
from dataclasses import replace

from textual.strip import Strip

from sqgpc.errors import InputError
from sqgpc.report.table import Column
from sqgpc.tui.menus import Entry, Menu
from sqgpc.tui.widgets.line_menu import LineMenu
from sqgpc.tui.widgets.monitor import SETTINGS, TABLE, Monitor
from sqgpc.tui.widgets.page import Hint
from sqgpc.tui.widgets.palette import CURVES

_ON_A_LINE = 8


class GraphSelection(LineMenu):
    """Answers with no keys if the user goes back to the table.

    The requirements and their prices follow the menu's own entries, on further lines.
    """

    def __init__(self, menu: Menu, monitor: Monitor) -> None:
        layout, self._own = monitor.table.layout, len(menu.entries)
        more = [Entry(column.symbol, column.symbol, "") for column in layout.of_requirements]
        super().__init__(replace(menu, entries=(*menu.entries, *more)), monitor, check=_check_count)
        in_table = enumerate(layout.columns, 1)
        self._columns = {"iters": Column(0)} | {f"column_{n}": column for n, column in in_table}
        self._columns |= {column.symbol: column for column in layout.of_requirements}
        self.wants_settings = False

    @property
    def columns(self) -> list[Column]:
        return [self._columns[key] for key in self.selected]

    def hints(self) -> Sequence[Hint]:
        move, select, *_ = super().hints()
        more = [Hint("r", "required", "r")] * (len(self.entries) > self._own)
        return move, select, Hint("Esc", "draw", "escape"), SETTINGS, TABLE, *more

    def press(self, key: str) -> bool:
        if key in ("f1", TABLE.key):
            return self.close([])
        if key in ("f2", SETTINGS.key):
            self.wants_settings = self.carry_out()
            return self.wants_settings
        return key != "9" and super().press(key)

    def toggle(self) -> bool:
        return self.entry.key in self._columns and super().toggle()

    def shown(self) -> range:
        if self.cursor < self._own:
            return range(self._own)
        first = self.cursor - (self.cursor - self._own) % _ON_A_LINE
        return range(first, min(first + _ON_A_LINE, len(self.entries)))

    def gaps(self, cells: list[Strip], width: int) -> list[int]:
        """Each number stands over its column, where all eight fit."""
        if self.cursor >= self._own:
            return super().gaps(cells, width)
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
        if column and not text:
            text = column.title
        elif column is None or column.field:
            text += f": {column.title if column else 'empty'}"
        if not self.selected:
            return text
        horizontal, *curves = (column.title for column in self.columns)
        return f"{text}  ·  {', '.join(curves) or '…'} against {horizontal}"


def _check_count(selected: list[str]) -> None:
    if len(selected) < 2:
        raise InputError("Select at least two: the horizontal axis first, then what to draw.")
    if len(selected) > 1 + len(CURVES):
        raise InputError(f"A graph holds at most {len(CURVES)} curves.")
