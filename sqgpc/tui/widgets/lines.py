"""Styled lines of text. No text is ever read as markup, and none can move the cursor."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from sqgpc.tui.widgets.palette import ACCENT, HEADING, RULE, TEXT

Part = str | tuple[str, Style] | Strip
BLANK = Strip([], 0)


def line(*parts: Part) -> Strip:
    segments: list[Segment] = []
    for part in parts:
        if isinstance(part, Strip):
            segments.extend(part)
            continue
        text, style = (part, TEXT) if isinstance(part, str) else part
        if not text.isprintable():
            text = "".join(c if c.isprintable() else " " for c in text)
        if text:
            segments.append(Segment(text, style))
    return Strip(segments)


def fit(strip: Strip, width: int, padding: Style = TEXT) -> Strip:
    """Exactly `width` cells: padded, or cut with an ellipsis."""
    if strip.cell_length > width > 0:
        return line(strip.crop(0, width - 1), "…")
    return strip.adjust_cell_length(max(0, width), padding)


def spread(left: Strip, right: Strip, width: int) -> Strip:
    """One text at each end of a line. The left one gives way."""
    return line(fit(left, width - right.cell_length - 1), " ", right)


def rule(width: int) -> Strip:
    return line(("─" * width, RULE))


def wrap(text: str, width: int, style: Style = TEXT) -> list[Strip]:
    """`text` broken at blanks. Its own line breaks and indents stay."""
    lines = []
    for paragraph in text.expandtabs(4).splitlines():
        current = ""
        for number, word in enumerate(paragraph.split(" ")):
            longer = f"{current} {word}" if number else word
            if cell_len(longer) <= width:
                current = longer
                continue
            if current.strip():
                lines.append(current)
            *whole, current = chop_cells(word, width) or [""]
            lines.extend(whole)
        lines.append(current)
    return [line((text, style)) for text in lines]


def indent(lines: Iterable[Strip], cells: int) -> list[Strip]:
    return [line(" " * cells, strip) for strip in lines]


def centre(lines: Sequence[Strip], width: int) -> list[Strip]:
    """The lines as one block in the middle of `width`."""
    return indent(lines, (width - max(strip.cell_length for strip in lines)) // 2)


def middle(lines: Sequence[Strip], height: int) -> list[Strip]:
    return [*[BLANK] * ((height - len(lines)) // 2), *lines]


def beside(left: Sequence[Strip], right: Sequence[Strip], column: int) -> list[Strip]:
    """Two blocks side by side, the right one from `column` on."""
    pairs = zip_longest(left, right, fillvalue=BLANK)
    return [line(fit(first, column), second) for first, second in pairs]


def box(
    lines: Sequence[Strip], inner: int, title: str = "", foot: str = "", style: Style = ACCENT
) -> list[Strip]:
    """A double-line box about `lines`, which are fitted to `inner` cells."""

    def edge(left: str, text: str, right: str) -> Strip:
        label = line((f" {text} " if text else "", HEADING if style is ACCENT else style))
        spare = inner - label.cell_length
        before, after = "═" * (spare // 2), "═" * (spare - spare // 2)
        return line((left + before, style), label, (after + right, style))

    side = ("║", style)
    sides = (line(side, fit(strip, inner), side) for strip in lines)
    return [edge("╔", title, "╗"), *sides, edge("╚", foot, "╝")]
