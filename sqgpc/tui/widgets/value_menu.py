"""The value menu: values at the left, names at the right, edited in place."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from rich.cells import cell_len
from textual.strip import Strip

from sqgpc.parameters.catalog import CATALOG
from sqgpc.parameters.kinds import Integer, Kind, Value
from sqgpc.parameters.values import format_value
from sqgpc.tui.menus import CURRENT_STEPSIZE, Entry, Menu
from sqgpc.tui.widgets.editor import TextEditor, WordEditor, editor_for
from sqgpc.tui.widgets.lines import BLANK, fit, line, wrap
from sqgpc.tui.widgets.menu_box import MenuBox
from sqgpc.tui.widgets.monitor import Monitor
from sqgpc.tui.widgets.page import Hint, Page
from sqgpc.tui.widgets.palette import ACCENT, CHOSEN, ERROR, NOTICE, QUIET, STRONG, TEXT

Changes = dict[str, Value]

_STEPS = {"up": -1, "shift+tab": -1, "down": 1, "tab": 1, "enter": 1}
_BEYOND_ANY_USE = 10**12
_ACCEPT = Hint("Esc", "accept", "escape")
_UNDO = Hint("Ctrl+Z", "undo", "ctrl+z")


@dataclass(frozen=True)
class _Field:
    entry: Entry
    kind: Kind
    editor: TextEditor

    @property
    def changed(self) -> bool:
        return self.editor.text != self.editor.original

    @property
    def complaint(self) -> str:
        try:
            self.kind.read(self.editor.text)
        except ValueError as error:
            return f"{self.entry.label} {error}"
        return ""


class ValueMenu(Page[Changes]):
    """Offers the entries of `menu` that `values` has, and answers with those that changed.

    `remarks` add to the help of single entries, and `note` shows beside all of them.
    `hidden` names the entries to leave out, given the changes so far.
    """

    takes_text = True

    def __init__(
        self,
        menu: Menu,
        values: Mapping[str, Value],
        *,
        remarks: Mapping[str, str] | None = None,
        note: str = "",
        hidden: Callable[[Changes], Collection[str]] = lambda changes: (),
    ) -> None:
        self.title, self.header = menu.title, menu.header
        self._all = [
            _field(entry, values[entry.key]) for entry in menu.entries if entry.key in values
        ]
        self._remarks, self._note, self._hidden = remarks or {}, note, hidden
        self._box = MenuBox()
        self.field = self.fields[0]
        self.complaint = ""

    @property
    def fields(self) -> list[_Field]:
        hidden = self._hidden(_changes(self._all))
        return [field for field in self._all if field.entry.key not in hidden]

    def reopen(self, complaint: str) -> None:
        """Make the menu ready to be asked again, with what was typed and why it will not do."""
        self.closed, self.complaint = False, complaint
        self.field.editor.select()

    def hints(self) -> Sequence[Hint]:
        return Hint("↑↓", "move"), *self._editing_hints(), _UNDO, _ACCEPT

    def press(self, key: str) -> bool:
        fields = self.fields
        if key == "escape":
            if wrong := next((field for field in fields if field.complaint), None):
                self._go_to(wrong)
                self.complaint = wrong.complaint
                return False
            return self.close(_changes(fields))
        if key in _STEPS:
            self._go_to(fields[(fields.index(self.field) + _STEPS[key]) % len(fields)])
        elif key in ("pageup", "pagedown"):
            self._go_to(fields[0 if key == "pageup" else -1])
        elif self.field.editor.press(key):
            self.complaint = ""
        else:
            if len(key) == 1:
                self.complaint = f"{self.field.entry.label} takes {self.field.kind.describe()}"
            return False
        return True

    def click(self, x: int, y: int) -> None:
        fields, index = self.fields, self._box.entry_at(x, y)
        if index is None or index >= len(fields):
            return
        if fields[index] is self.field and isinstance(self.field.editor, WordEditor):
            self.press(" ")
        else:
            self._go_to(fields[index])

    def body(self, width: int, height: int) -> list[Strip]:
        fields = self.fields
        labels = max(cell_len(field.entry.label) for field in self._all)
        inner = self._box.measure(labels + 19, width, height)
        rows = [self._row(field, inner - labels - 5) for field in fields]
        entry, room = self.field.entry, self._box.help_width
        aside = self._box.explain(entry.label, entry.help, self.complaint)
        if not self.complaint:
            aside += [BLANK, *wrap(_allowed(self.field.kind), room, QUIET)]
        for text in (self._remarks.get(entry.key), self._note):
            if text:
                aside += [BLANK, *wrap(text, room, NOTICE)]
        return self._box.draw(self.title, rows, fields.index(self.field), aside)

    def _editing_hints(self) -> Sequence[Hint]:
        if isinstance(self.field.editor, WordEditor):
            return (Hint("Space or letter", "change", " "),)
        return Hint("type", "replace"), Hint("←→", "edit")

    def _go_to(self, field: _Field) -> None:
        self.complaint = self.field.complaint
        self.field = field
        field.editor.select()

    def _row(self, field: _Field, room: int) -> Strip:
        if field is self.field:
            return line(
                ("► ", ACCENT), field.editor.draw(room + 1), " ", (field.entry.label, STRONG)
            )
        style = ERROR if field.complaint else CHOSEN if field.changed else ACCENT
        value = fit(line((field.editor.text, style)), room + 1)
        return line(
            ("✗ " if field.complaint else "  ", ERROR), value, " ", (field.entry.label, TEXT)
        )


class ValueLine(ValueMenu):
    """A value menu of one entry, on one line above the table."""

    def __init__(
        self, menu: Menu, values: Mapping[str, Value], remarks: Mapping[str, str], monitor: Monitor
    ) -> None:
        super().__init__(menu, values, remarks=remarks)
        self._monitor = monitor

    def hints(self) -> Sequence[Hint]:
        return *self._editing_hints(), _UNDO, _ACCEPT

    def body(self, width: int, height: int) -> list[Strip]:
        entry = self.field.entry
        if self.complaint:
            under = wrap(f"✗ {self.complaint}", width - 2, ERROR)
        else:
            under = wrap(self._remarks.get(entry.key, entry.help), width - 2, QUIET)
        top = [self._row(self.field, 14), *(line(" ", strip) for strip in under)]
        return self._monitor.below(top, width, height)


def _field(entry: Entry, value: Value) -> _Field:
    kind = CATALOG["initial_stepsize" if entry.key == CURRENT_STEPSIZE else entry.key].kind
    return _Field(entry, kind, editor_for(kind, format_value(value)))


def _allowed(kind: Kind) -> str:
    text = kind.describe()
    if isinstance(kind, Integer) and kind.high >= _BEYOND_ANY_USE:
        text = text.replace(f"to {kind.high:,}", "up")
    return f"{text[0].upper()}{text[1:]}."


def _changes(fields: Sequence[_Field]) -> Changes:
    return {
        field.entry.key: field.kind.read(field.editor.text)
        for field in fields
        if field.changed and not field.complaint
    }
