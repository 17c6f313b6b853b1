"""The line menu: a choice menu on one line above the table, with its help on the next."""

from collections.abc import Iterable, Sequence

from textual.strip import Strip

from sqgpc.tui.menus import Menu
from sqgpc.tui.widgets.lines import line
from sqgpc.tui.widgets.monitor import Monitor
from sqgpc.tui.widgets.page import Hint
from sqgpc.tui.widgets.palette import CHOSEN, CHOSEN_CURSOR, CURSOR, ERROR, QUIET, TEXT
from sqgpc.tui.widgets.selection import Check, Selection


class LineMenu(Selection):
    def __init__(
        self, menu: Menu, monitor: Monitor, selected: Iterable[str] = (), check: Check | None = None
    ) -> None:
        super().__init__(menu, selected, check)
        self.monitor = monitor
        self._ends: list[int] = []

    def hints(self) -> Sequence[Hint]:
        return (
            Hint("←→", "move"),
            Hint("Enter", "select", "enter"),
            Hint("Esc", "carry out", "escape"),
            *self.monitor.hints(),
        )

    def press(self, key: str) -> bool:
        if step := {"left": -1, "shift+tab": -1, "right": 1, "tab": 1}.get(key):
            return self.move(step)
        return super().press(key) or self.monitor.press(key)

    def click(self, x: int, y: int) -> None:
        if y == 0 and self._ends and x < self._ends[-1]:
            self.cursor = self.shown().start + sum(end <= x for end in self._ends)
            self.toggle()

    def body(self, width: int, height: int) -> list[Strip]:
        cells = [self._cell(index) for index in self.shown()]
        cells = [
            line(" " * gap, cell) for gap, cell in zip(self.gaps(cells, width), cells, strict=True)
        ]
        self._ends = [line(*cells[: index + 1]).cell_length for index in range(len(cells))]
        under = (f"✗ {self.complaint}", ERROR) if self.complaint else (self.explanation(), QUIET)
        return self.monitor.below([line(*cells), line(" ", under)], width, height)

    def move(self, step: int) -> bool:
        # The complaint has the help's line, which the next entry needs back.
        self.complaint = ""
        return super().move(step)

    def shown(self) -> range:
        """The entries on the line."""
        return range(len(self.entries))

    def gaps(self, cells: list[Strip], width: int) -> list[int]:
        """The blanks before each entry."""
        spare = width - sum(cell.cell_length for cell in cells)
        return [1] + [min(3, spare // len(cells))] * (len(cells) - 1)

    def explanation(self) -> str:
        return self.entry.help

    def _cell(self, index: int) -> Strip:
        entry = self.entries[index]
        if entry.key in self.selected:
            return line((f"[{entry.label}]", CHOSEN_CURSOR if index == self.cursor else CHOSEN))
        return line((f" {entry.label} ", CURSOR if index == self.cursor else TEXT))
