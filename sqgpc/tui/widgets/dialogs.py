"""Pages with a box in the middle: a message, a question, a typed point, and a wait."""

import time
from collections.abc import Callable, Sequence

from rich.style import Style
from textual.strip import Strip

from sqgpc.errors import InputError
from sqgpc.tui.history import Rows
from sqgpc.tui.widgets.editor import TextEditor
from sqgpc.tui.widgets.lines import BLANK, box, centre, indent, line, middle, wrap
from sqgpc.tui.widgets.page import Hint, Page
from sqgpc.tui.widgets.palette import ACCENT, ERROR, QUIET
from sqgpc.tui.widgets.running import ANY_KEY
from sqgpc.tui.widgets.scroll import Scroll

_SPINNER = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏"


def _room(width: int) -> int:
    """The width of the text in a dialog."""
    return min(100, width - 12)


def _boxed(
    title: str, lines: list[Strip], width: int, height: int, style: Style = ACCENT, foot: str = ""
) -> list[Strip]:
    inner = max(40, *(strip.cell_length for strip in lines)) + 6
    boxed = box([BLANK, *indent(lines, 3), BLANK], inner, title, foot, style)
    return middle(centre(boxed, width), height)


def spinner() -> str:
    return _SPINNER[int(time.monotonic() * 5) % len(_SPINNER)]


class Message(Page[bool]):
    """Any key closes it; the arrows scroll a text that is too long for the screen."""

    def __init__(self, title: str, text: str, *, is_error: bool = False) -> None:
        self.title, self._name, self.text = title.upper(), title, text
        self._style = ERROR if is_error else ACCENT
        self._scroll = Scroll()
        self._scroll.show_start()

    def hints(self) -> Sequence[Hint]:
        return (ANY_KEY,)

    def press(self, key: str) -> bool:
        return self._scrolls(key) or self.close(True)

    def body(self, width: int, height: int) -> list[Strip]:
        lines = wrap(self.text, _room(width))
        shown = lines[self._scroll.window(len(lines), len(lines), height - 4)]
        self.takes_wheel = self._scroll.overflows
        foot = "↑↓ scroll" if self._scroll.overflows else ""
        return _boxed(self._name, shown, width, height, self._style, foot)

    def _scrolls(self, key: str) -> bool:
        return self._scroll.overflows and self._scroll.press(key)


class Question(Message):
    """`yes` and `no` say in the footer what each answer does."""

    def __init__(self, title: str, text: str, yes: str, no: str, *, is_error: bool = False) -> None:
        super().__init__(title, text, is_error=is_error)
        self._hints = Hint("Enter y", yes, "y"), Hint("Esc n", no, "n")

    def hints(self) -> Sequence[Hint]:
        return self._hints

    def press(self, key: str) -> bool:
        answer = {"enter": True, "y": True, "escape": False, "n": False}.get(key.lower())
        return self._scrolls(key) if answer is None else self.close(answer)


class PointPrompt(Page[Rows | None]):
    """Answers with None if the line is left empty. `parse` raises InputError."""

    title = "NEW POINT"
    takes_text = True

    def __init__(self, request: str, parse: Callable[[str], Rows]) -> None:
        self._request, self._parse = request, parse
        self._editor = TextEditor("")
        self.complaint = ""

    def hints(self) -> Sequence[Hint]:
        effect = "accept" if self._editor.text.strip() else "go back"
        return (
            Hint("←→", "edit"),
            Hint("Ctrl+U", "clear", "ctrl+u"),
            Hint("Enter Esc", effect, "enter"),
        )

    def press(self, key: str) -> bool:
        self.complaint = ""
        if key not in ("enter", "escape"):
            return self._editor.press(key)
        try:
            return self.close(self._parse(self._editor.text) if self._editor.text.strip() else None)
        except InputError as error:
            self.complaint = f"✗ {error}"
            return False

    def body(self, width: int, height: int) -> list[Strip]:
        room = _room(width)
        lines = [*wrap(self._request, room), BLANK, self._editor.draw(room), BLANK]
        return _boxed(
            "New point", lines + (wrap(self.complaint, room, ERROR) or [BLANK]), width, height
        )


class Waiting(Page[None]):
    """Shown while the worker is busy with something that takes no keys."""

    title = "WORKING"
    animated = True

    def __init__(self, text: str, remark: str = "", leaving: str = "leave") -> None:
        self._text, self._remark, self._leaving = text, remark, leaving
        self._began = time.monotonic()

    def hints(self) -> Sequence[Hint]:
        return (Hint("Ctrl+C", self._leaving),)

    def body(self, width: int, height: int) -> list[Strip]:
        seconds = f"{time.monotonic() - self._began:3.0f} s"
        lines = [line((spinner(), ACCENT), f" {self._text} ", (seconds, QUIET))]
        if self._remark:
            lines += [BLANK, *wrap(self._remark, 56, QUIET)]
        return _boxed("", lines, width, height)
