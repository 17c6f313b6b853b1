"""The keys of a choice menu, which the line menu shares."""

from collections.abc import Callable, Iterable

from sqgpc.errors import InputError
from sqgpc.tui.menus import Entry, Menu
from sqgpc.tui.widgets.page import Page

Check = Callable[[list[str]], None]


class Selection(Page[list[str]]):
    """Answers with the selected keys, in the order of their selection.

    `check` raises InputError for a selection that cannot be carried out.
    """

    def __init__(self, menu: Menu, selected: Iterable[str] = (), check: Check | None = None):
        self.title, self.header, self.entries = menu.title, menu.header, menu.entries
        self.selected = list(selected)
        self.cursor = 0
        self.complaint = ""
        self._check = check
        self._last_key = ""

    @property
    def entry(self) -> Entry:
        return self.entries[self.cursor]

    def press(self, key: str) -> bool:
        previous, self._last_key = self._last_key, key
        match key:
            case "escape":
                return self.carry_out()
            case "enter" | " ":
                return self.toggle()
        return len(key) == 1 and (self._go_to_initial(key) or self._go_to_number(previous, key))

    def move(self, step: int) -> bool:
        self.cursor = (self.cursor + step) % len(self.entries)
        self._last_key = ""
        return True

    def toggle(self) -> bool:
        if self.entry.key in self.selected:
            self.selected.remove(self.entry.key)
        else:
            self.selected.append(self.entry.key)
        self.complaint = ""
        return True

    def carry_out(self) -> bool:
        try:
            if self._check:
                self._check(self.selected)
        except InputError as error:
            self.complaint = str(error)
            return False
        return self.close(self.selected)

    def _go_to_initial(self, letter: str) -> bool:
        count = len(self.entries)
        for step in range(1, count + 1):
            if self.entries[(self.cursor + step) % count].label[0].lower() == letter.lower():
                return self.move(step)
        return False

    def _go_to_number(self, previous: str, digit: str) -> bool:
        """Two digits in a row reach the entries from 10 on."""
        for typed in (previous + digit, digit):
            if typed.isdecimal() and 1 <= int(typed) <= len(self.entries):
                self.cursor = int(typed) - 1
                self._last_key = digit if typed == digit else ""
                return True
        return False
