"""What the user must be told, and what the problem's code prints. Neither needs a key."""

from collections import deque
from collections.abc import Iterable

from textual.strip import Strip

from sqgpc.tui.widgets.lines import beside, fit, line, wrap
from sqgpc.tui.widgets.palette import NOTICE, QUIET

_KEPT = 200


class Notices:
    """New notices stay under the table until `dismiss`; `text` has the earlier ones too."""

    def __init__(self) -> None:
        self._all: deque[str] = deque(maxlen=_KEPT)
        self._new: list[str] = []
        self.printed: deque[str] = deque(maxlen=_KEPT)

    def __bool__(self) -> bool:
        return bool(self._all or self.printed)

    def add(self, notices: Iterable[str]) -> None:
        for notice in notices:
            if notice not in self._new:
                self._new.append(notice)
                self._all.append(notice)

    def dismiss(self) -> None:
        self._new.clear()

    def text(self) -> str:
        parts = list(self._all)
        if self.printed:
            parts.append("\n".join(["The problem's code printed:", *self.printed]))
        return "\n\n".join(parts)

    def draw(self, width: int, most: int) -> list[Strip]:
        lines = []
        for notice in self._new:
            lines += beside([line((" !", NOTICE))], wrap(notice, width - 4, NOTICE), 3)
        if len(lines) > most:
            more = line(("… n shows all", QUIET))
            lines[most - 1 :] = [line(fit(lines[most - 1], width - 16).crop(0, width - 17), more)]
        if self.printed:
            lines.append(line((f" printed: {self.printed[-1][:width]}", QUIET)))
        return lines
