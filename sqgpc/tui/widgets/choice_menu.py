"""The choice menu: entries in a box, any number of them selected."""

from collections.abc import Iterable, Mapping, Sequence

from rich.cells import cell_len
from textual.strip import Strip

from sqgpc.tui.menus import Menu
from sqgpc.tui.widgets.lines import BLANK, beside, fit, line, rule, wrap
from sqgpc.tui.widgets.menu_box import MenuBox
from sqgpc.tui.widgets.page import Hint
from sqgpc.tui.widgets.palette import CHOSEN, CHOSEN_CURSOR, CURSOR, QUIET, TEXT
from sqgpc.tui.widgets.selection import Check, Selection

_MOVE = Hint("↑↓ letter number", "move")
_LEAVE = Hint("Ctrl+C", "leave")


class ChoiceMenu(Selection):
    """`facts` are shown under the help, each as a name and a text."""

    def __init__(
        self,
        menu: Menu,
        selected: Iterable[str] = (),
        check: Check | None = None,
        facts: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(menu, selected, check)
        self._facts = facts or {}
        self._box = MenuBox()

    def hints(self) -> Sequence[Hint]:
        verb = "deselect" if self.entry.key in self.selected else "select"
        return (
            _MOVE,
            Hint("Enter", verb.ljust(8), "enter"),
            Hint("Esc", "carry out", "escape"),
            _LEAVE,
        )

    def press(self, key: str) -> bool:
        if step := {"up": -1, "shift+tab": -1, "down": 1, "tab": 1}.get(key):
            return self.move(step)
        if key in ("home", "pageup", "end", "pagedown"):
            return self.move(-self.cursor - (key in ("end", "pagedown")))
        return super().press(key)

    def click(self, x: int, y: int) -> None:
        if (index := self._box.entry_at(x, y)) is not None:
            self.cursor = index
            self.toggle()

    def body(self, width: int, height: int) -> list[Strip]:
        longest = max(12, *(cell_len(entry.label) for entry in self.entries))
        inner = self._box.measure(longest + 11, width, height)
        rows = [self._row(index, inner) for index in range(len(self.entries))]
        aside = self._box.explain(self.entry.label, self.entry.help, self.complaint)
        if self._facts:
            # The facts keep their place as the cursor moves over help of different lengths.
            aside += [BLANK] * max(1, 9 - len(aside)) + self._fact_lines(self._box.help_width)
        return self._box.draw(self.title, rows, self.cursor, aside)

    def _mark(self, chosen: bool) -> str:
        return "[■] " if chosen else "[ ] "

    def _row(self, index: int, inner: int) -> Strip:
        entry = self.entries[index]
        chosen = entry.key in self.selected
        if index == self.cursor:
            style = quiet = padding = CHOSEN_CURSOR if chosen else CURSOR
        else:
            style, quiet, padding = CHOSEN if chosen else TEXT, QUIET, TEXT
        number = f" {'►' if index == self.cursor else ' '}{index + 1:>2} "
        mark = self._mark(chosen), style if chosen else quiet
        return fit(line((number, quiet), mark, (entry.label, style)), inner, padding)

    def _fact_lines(self, width: int) -> list[Strip]:
        column = max(map(len, self._facts)) + 2
        lines = [rule(width)]
        for name, text in self._facts.items():
            lines += beside([line((name, QUIET))], wrap(text, width - column), column)
        return lines


class PickMenu(ChoiceMenu):
    """A choice of one entry, made at once. Esc takes the entry under the cursor too."""

    def hints(self) -> Sequence[Hint]:
        return _MOVE, Hint("Enter", "open", "enter"), _LEAVE

    def toggle(self) -> bool:
        return self.carry_out()

    def carry_out(self) -> bool:
        return self.close([self.entry.key])

    def _mark(self, chosen: bool) -> str:
        return " "
