"""The requirements under a table: all of them, or the missed ones first and a key for the rest."""

from collections.abc import Sequence

from textual.strip import Strip

from sqgpc.problem.requirements import Requirement
from sqgpc.report.requirements import Fields, requirement_lines, tally
from sqgpc.tui.widgets.lines import line
from sqgpc.tui.widgets.page import Hint
from sqgpc.tui.widgets.palette import ACCENT, ERROR, NOTICE, QUIET, TEXT
from sqgpc.tui.widgets.scroll import Scroll

KEY = "l"


class RequirementList:
    """Its key opens it over the whole page."""

    def __init__(self, required: Sequence[Requirement] = ()) -> None:
        self.required = required
        self.found: Sequence[Fields] = ()
        self.is_fresh = True  # Else they are the run's own estimates.
        self.is_current = True  # Else they are of an answer of a moment ago.
        self.is_open = False
        self._scroll = Scroll()

    def hints(self) -> Sequence[Hint]:
        """While it is open."""
        return Hint(KEY, "close", KEY), *[Hint("↑↓", "scroll")] * self._scroll.overflows

    def press(self, key: str) -> bool:
        if key.lower() != KEY or not self.found:
            return self.is_open and self._scroll.press(key)
        self.is_open = not self.is_open
        self._scroll.show_start()
        return True

    def draw_some(self, width: int, most: int) -> list[Strip]:
        lines = self._lines(width)
        if len(lines) <= most:
            return lines
        more = self._tally("… ", f"; {KEY} lists all")
        if most < 3:
            return [more]
        by_need = sorted(range(len(self.found)), key=lambda k: not _is_missed(self.found[k]))
        return [lines[0], *(lines[k + 1] for k in sorted(by_need[: most - 2])), more]

    def draw_all(self, width: int, height: int) -> list[Strip]:
        head, *lines = self._lines(width)
        shown = lines[self._scroll.window(len(lines), len(lines), height - 2)]
        return [head, *shown, self._tally("", f"; {KEY} closes")]

    def _tally(self, before: str, after: str) -> Strip:
        style = NOTICE if any(map(_is_missed, self.found)) else QUIET
        return line((before + tally(self.found) + after, style))

    def _lines(self, width: int) -> list[Strip]:
        if not self.found:
            return []
        heads = () if self.is_fresh else ("running estimate",)
        texts = requirement_lines(self.required, self.found, width, *heads)
        usual = TEXT if self.is_current else QUIET
        styles = [ACCENT, *(ERROR if _is_missed(each) else usual for each in self.found)]
        return [line(part) for part in zip(texts, [*styles, QUIET], strict=False)]


def _is_missed(found: Fields) -> bool:
    return found.get("met") is False
