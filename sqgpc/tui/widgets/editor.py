"""Editing one value in place. A character that cannot belong to its type is refused."""

import re

from rich.cells import cell_len
from textual.strip import Strip

from sqgpc.parameters.kinds import AUTO, Choice, Flag, Integer, Kind, Real
from sqgpc.tui.widgets.lines import fit, line
from sqgpc.tui.widgets.palette import CURSOR, EDITED

_LONGEST_NUMBER = 30
_START_OF_INTEGER = re.compile(r"[+-]?(\d+(e\d*)?)?", re.ASCII | re.IGNORECASE)
_START_OF_REAL = re.compile(
    r"[+-]?(\.?|(\d+\.?\d*|\.\d+)([ed][+-]?\d*)?)", re.ASCII | re.IGNORECASE
)


class TextEditor:
    """A line of text. It starts out selected: typing replaces it, and an arrow keeps it."""

    def __init__(self, text: str) -> None:
        self.text = self.original = text
        self.select()

    def select(self) -> None:
        self._caret, self._selected = len(self.text), True

    def admits(self, text: str) -> bool:
        return True

    def press(self, key: str) -> bool:
        before, after = self.text[: self._caret], self.text[self._caret :]
        match key:
            case "left" if before:
                self._caret -= 1
            case "right" if after or self._selected:
                self._caret += bool(after)
            case "home" | "end":
                self._caret = 0 if key == "home" else len(self.text)
            case "backspace" if before:
                self.text, self._caret = before[:-1] + after, self._caret - 1
            case "delete" if after:
                self.text = before + after[1:]
            case "delete" | "ctrl+u" if self._selected or key == "ctrl+u":
                self.text, self._caret = "", 0
            case "ctrl+z":
                self.text = self.original
                self.select()
                return True
            case _ if len(key) == 1:
                if self._selected:
                    before = ""
                if not self.admits(before + key + after):
                    return False
                self.text, self._caret = before + key + after, len(before) + 1
            case _:
                return False
        self._selected = False
        return True

    def draw(self, width: int) -> Strip:
        """The text with its caret, scrolled so that the caret shows."""
        if self._selected:
            return fit(line((self.text or " ", CURSOR)), width, EDITED)
        before = self.text[max(0, self._caret - width) : self._caret]
        while cell_len(before) >= width - 1:
            before = before[1:]
        under, after = self.text[self._caret : self._caret + 1], self.text[self._caret + 1 :]
        return fit(line((before, EDITED), (under or " ", CURSOR), (after, EDITED)), width, EDITED)


class NumberEditor(TextEditor):
    def __init__(self, text: str, kind: Integer | Real) -> None:
        super().__init__(text)
        self._start = _START_OF_INTEGER if isinstance(kind, Integer) else _START_OF_REAL
        self._word = AUTO if kind.auto else ""

    def admits(self, text: str) -> bool:
        is_number = len(text) <= _LONGEST_NUMBER and bool(self._start.fullmatch(text))
        return is_number or self._word.startswith(text.lower())


class WordEditor(TextEditor):
    """One of a few words. Its first letter is enough, and Space or an arrow takes the next."""

    def __init__(self, text: str, words: tuple[str, ...]) -> None:
        self._words = words
        super().__init__(text)

    def select(self) -> None:
        super().select()
        self._typed = ""

    def press(self, key: str) -> bool:
        if key in (" ", "left", "right"):
            self.text = self._words[(self._words.index(self.text) + 1) % len(self._words)]
        elif key == "ctrl+z":
            self.text = self.original
        elif key not in ("backspace", "delete", "ctrl+u"):
            return len(key) == 1 and self._complete(key.lower())
        self.select()
        return True

    def _complete(self, letter: str) -> bool:
        for typed in (self._typed + letter, letter):
            for word in self._words:
                if word.startswith(typed):
                    self.text, self._typed = word, typed
                    return True
        return False


def editor_for(kind: Kind, text: str) -> TextEditor:
    if isinstance(kind, Integer | Real):
        return NumberEditor(text, kind)
    if isinstance(kind, Flag | Choice):
        return WordEditor(text, kind.options if isinstance(kind, Choice) else ("yes", "no"))
    return TextEditor(text)
