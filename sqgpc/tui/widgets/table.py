"""The iteration table. Only the rows on the screen are ever formatted."""

from textual.strip import Strip

from sqgpc.report.table import TableFormat
from sqgpc.tui.history import History, Rows
from sqgpc.tui.widgets.lines import BLANK, counted, line, rule
from sqgpc.tui.widgets.palette import ACCENT, ANSWER, NOTICE, QUIET, RULE, STRONG, TEXT
from sqgpc.tui.widgets.scroll import Scroll


class Table:
    """`answer` is the average point, or None where the answer is the last row itself."""

    def __init__(self, layout: TableFormat, history: History) -> None:
        self.layout, self.history = layout, history
        self.answer: Rows | None = None
        self.scroll = Scroll()

    def draw(self, width: int, height: int) -> list[Strip]:
        *names, scales = self.layout.heading(width)
        first, _ = self.layout.widths(width)
        word = max(first, len("iteration"))
        top = [line((text, ACCENT)) for text in names]
        top += [line((scales[:word], ACCENT), (scales[word:], QUIET)), rule(width)]
        bottom = self._answer(width)
        room = height - len(top) - len(bottom)
        rows = self.history.rows
        window = self.scroll.window(len(rows), self.history.total, room)
        shown = [self._row(row, width, newest=False) for row in rows[window]]
        if later := len(rows) - window.stop:
            note = f" scrolled back: {counted(later, 'row')} below "
            top[-1] = line(("──", RULE), (note, NOTICE), rule(width - len(note) - 2))
        elif shown:
            shown[-1] = self._row(rows[-1], width, newest=True)
        return top + shown + bottom + [BLANK] * (room - len(shown))

    def draw_current(self, width: int) -> list[Strip]:
        """The column heads on one line, and the newest row."""
        heads = line((self.layout.short_heading(width), ACCENT))
        rows = self.history.rows
        newest = self._row(rows[-1], width, newest=True) if len(rows) else BLANK
        return [heads, newest, *self._answer(width)]

    def _row(self, row: Rows, width: int, *, newest: bool) -> Strip:
        text, (first, _) = self.layout.line(row, width), self.layout.widths(width)
        if newest:
            return line((text, STRONG))
        return line((text[:first], QUIET), (text[first:], TEXT))

    def _answer(self, width: int) -> list[Strip]:
        if self.answer is None:
            return []
        return [line((self.layout.answer_line(self.answer, width), ANSWER))]
