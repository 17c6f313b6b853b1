"""What the user must be told, and what the problem's code prints. Neither waits for a key."""

from collections import deque
from collections.abc import Iterable, Sequence

from textual.strip import Strip

from sqgpc.tui.widgets.lines import BLANK, beside, indent, line, wrap
from sqgpc.tui.widgets.page import Hint
from sqgpc.tui.widgets.palette import ACCENT, NOTICE, QUIET
from sqgpc.tui.widgets.scroll import Scroll

_KEPT = 100
_MORE = "… n shows all"


class Notices:
    """New notices stay at the foot of the screen until `dismiss`. The key n opens them all."""

    def __init__(self) -> None:
        self._all: deque[str] = deque(maxlen=_KEPT)
        self._new: list[str] = []
        self.printed: deque[str] = deque(maxlen=_KEPT)
        self.is_open = False
        self._scroll = Scroll()

    def add(self, notices: Iterable[str]) -> None:
        for notice in notices:
            if notice not in self._new:
                self._new.append(notice)
                self._all.append(notice)

    def dismiss(self) -> None:
        self._new.clear()
        self.is_open = False

    def hints(self) -> Sequence[Hint]:
        if not (self._all or self.printed):
            return ()
        return (Hint("n", "close" if self.is_open else "notes", "n"),)

    def press(self, key: str) -> bool:
        if key not in ("n", "N") or not self.hints():
            return self.is_open and self._scroll.press(key)
        if self.is_open:
            self.dismiss()
        else:
            self.is_open = True
            self._scroll.show_start()
        return True

    def draw_new(self, width: int, most: int) -> list[Strip]:
        lines = _listed(self._new, width)
        if len(lines) > most:
            lines[most - 1 :] = [line(lines[most - 1].crop(0, width - len(_MORE)), (_MORE, QUIET))]
        if self.printed:
            lines.append(line((f" printed: {self.printed[-1]}", QUIET)))
        return lines

    def draw_all(self, width: int, height: int) -> list[Strip]:
        lines = _listed(self._all, width)
        if self.printed:
            lines += [BLANK] * bool(lines) + [line((" The problem's code last printed:", ACCENT))]
            lines += indent(wrap("\n".join(self.printed), width - 4), 3)
        return lines[self._scroll.window(len(lines), len(lines), height)]


def _listed(notices: Iterable[str], width: int) -> list[Strip]:
    mark = [line((" !", NOTICE))]
    return [strip for text in notices for strip in beside(mark, wrap(text, width - 4, NOTICE), 3)]
