"""The iteration table. Only the rows on the screen are ever formatted."""

from dataclasses import dataclass

from textual.strip import Strip

from sqgpc.assessment.intervals import Estimate
from sqgpc.formats.numbers import counted
from sqgpc.report.figures import plus_or_minus
from sqgpc.report.table import TableFormat
from sqgpc.tui.history import History, Rows
from sqgpc.tui.widgets.lines import BLANK, line, rule
from sqgpc.tui.widgets.palette import ACCENT, ANSWER, NOTICE, QUIET, RULE, STRONG, TEXT
from sqgpc.tui.widgets.scroll import Scroll


@dataclass(frozen=True)
class Answer:
    numbers: Rows  # As in a row, from x on.
    estimate: Estimate | None  # Of F there, or at an answer of a moment ago.
    is_current: bool
    is_coming: bool

    @property
    def figure(self) -> str:
        if self.estimate is None:
            return "F …" if self.is_coming else "F: see estimate"
        low, high = self.estimate.interval or (0.0, 0.0)
        if self.estimate.warning:  # Its interval would promise too much.
            return f"F {self.estimate.mean:.6g} (unsure)"
        return f"F {plus_or_minus(self.estimate.mean, (high - low) / 2)}"


class Table:
    """`answer` is the average point, or None where the answer is the last row itself."""

    def __init__(self, layout: TableFormat, history: History) -> None:
        self.layout, self.history = layout, history
        self.answer: Answer | None = None
        self.scroll = Scroll()

    def draw(self, width: int, height: int) -> list[Strip]:
        heading = self.layout.heading(width)
        top = [*(line((text, ACCENT)) for text in heading), rule(width)]
        if self.layout.shows_scales:
            word, scales = max(self.layout.widths(width)[0], len("iteration")), heading[-1]
            top[-2] = line((scales[:word], ACCENT), (scales[word:], QUIET))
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
        """The column heads in short, and the newest row."""
        heads = [line((text, ACCENT)) for text in self.layout.short_heading(width)]
        rows = self.history.rows
        newest = self._row(rows[-1], width, newest=True) if len(rows) else BLANK
        return [*heads, newest, *self._answer(width)]

    def _row(self, row: Rows, width: int, *, newest: bool) -> Strip:
        text, (first, _) = self.layout.line(row, width), self.layout.widths(width)
        if newest:
            return line((text, STRONG))
        return line((text[:first], QUIET), (text[first:], TEXT))

    def _answer(self, width: int) -> list[Strip]:
        if self.answer is None:
            return []
        figure, room = self.answer.figure, self.layout.remark_room(width)
        style = ANSWER if self.answer.is_current else QUIET
        text = self.layout.answer_line(self.answer.numbers, width)
        first, _ = self.layout.widths(width)
        if len(figure) >= room:
            return [line((text, ANSWER)), line(" " * (first - len("answer")), (figure, style))]
        label, point = text[:first], text[first + room :]
        return [line((label, ANSWER), (figure.rjust(room), style), (point, ANSWER))]
