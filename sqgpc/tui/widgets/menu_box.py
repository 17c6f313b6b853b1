"""The layout of a full menu: a box at the left that scrolls, and help at the right."""

from collections.abc import Sequence

from textual.strip import Strip

from sqgpc.tui.widgets.lines import BLANK, beside, box, indent, wrap
from sqgpc.tui.widgets.palette import ERROR, STRONG

_WIDEST_HELP = 84


class MenuBox:
    """`measure` comes first in each drawing; `entry_at` answers for the last one."""

    def __init__(self) -> None:
        self._first = self._shown = self._air = 0
        self._left = self._top = self._inner = self._height = self._gap = 0
        self.help_width = 0

    def measure(self, needed: int, width: int, height: int) -> int:
        """Fit the box to entries of `needed` cells. Returns the width that they get."""
        spare = width - 80
        self._left, self._gap = 2 + spare // 7, 3 + spare // 30
        self._inner = needed + spare // 8
        self._top, self._height = max(1, (height - 14) // 6), height
        self.help_width = min(_WIDEST_HELP, width - self._help_column - 2)
        return self._inner

    @property
    def _help_column(self) -> int:
        return self._left + self._inner + 2 + self._gap

    def draw(
        self, title: str, rows: Sequence[Strip], cursor: int, aside: Sequence[Strip]
    ) -> list[Strip]:
        room = self._height - 2
        self._air = int(len(rows) + 2 <= room)
        self._top = min(self._top, max(0, room - len(rows) - 2 * self._air))
        self._shown = min(len(rows), room)
        self._first = min(max(self._first, cursor - room + 1), cursor, len(rows) - self._shown)
        above, below = self._first, len(rows) - self._first - self._shown
        more = "  ".join(f"{arrow} {n} more" for arrow, n in (("↑", above), ("↓", below)) if n)
        air = [BLANK] * self._air
        boxed = box([*air, *rows[above : above + self._shown], *air], self._inner, title, more)
        # Help starts level with the first entry, unless it needs the lines above too.
        lead = [BLANK] * min(1 + self._air, self._height - self._top - len(aside))
        both = beside(indent(boxed, self._left), [*lead, *aside], self._help_column)
        return [BLANK] * self._top + both

    def entry_at(self, x: int, y: int) -> int | None:
        row = y - self._top - 1 - self._air
        inside = self._left < x <= self._left + self._inner and 0 <= row < self._shown
        return self._first + row if inside else None

    def explain(self, label: str, text: str, complaint: str) -> list[Strip]:
        """An entry's help, and under it why the menu is still open."""
        lines = [*wrap(label, self.help_width, STRONG), BLANK, *wrap(text, self.help_width)]
        if complaint:
            lines += [BLANK, *wrap(f"✗ {complaint}", self.help_width, ERROR)]
        return lines
