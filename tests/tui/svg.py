"""A screen's cells as an SVG picture.

Lines, blocks and braille dots are drawn as shapes: in a browser's fallback font they would not
join up, as they do in a terminal.
"""

from html import escape
from itertools import groupby

from sqgpc.tui.widgets.palette import BACKGROUND

WIDTH, HEIGHT, MARGIN = 10, 20, 14
FONT = "ui-monospace, 'SF Mono', Menlo, Consolas, 'DejaVu Sans Mono', monospace"

# Paths from a cell's top left corner.
STROKES = {
    "─": "m0 10h10",
    "│": "m5 0v20",
    "┌": "m5 20v-10h5",
    "┐": "m0 10h5v10",
    "└": "m5 0v10h5",
    "┘": "m0 10h5v-10",
    "┬": "m0 10h10m-5 0v10",
    "┤": "m5 0v20m0-10h-5",
    "═": "m0 8h10m-10 4h10",
    "║": "m3 0v20m4-20v20",
    "╔": "m3 20v-12h7m-3 12v-8h3",
    "╗": "m0 8h7v12m-7-8h3v8",
    "╚": "m3 0v12h7m-3-12v8h3",
    "╝": "m0 12h7v-12m-7 8h3v-8",
}
BLOCKS = {"▀": "m0 0h10v10h-10z"} | {
    block: f"m0 {20 - 2.5 * k:g}h10v{2.5 * k:g}h-10z" for k, block in enumerate("▁▂▃▄▅▆▇█", 1)
}
BRAILLE_DOTS = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]
PAINT = {
    "stroke": 'fill="none" stroke="{}" stroke-width="1.2"',
    "block": 'fill="{}"',
    "dots": 'stroke="{}" stroke-width="3" stroke-linecap="round"',
}


def picture(lines, title):
    columns = max(line.cell_length for line in lines)
    width, height = columns * WIDTH + 2 * MARGIN, len(lines) * HEIGHT + 2 * MARGIN
    backgrounds, texts, paths = [], [], {}
    for row, line in enumerate(lines):
        x, y = MARGIN, MARGIN + row * HEIGHT
        for text, style, _ in line.simplify():
            ink, paper = style.color.triplet.hex, style.bgcolor.triplet.hex
            if style.reverse:
                ink, paper = paper, ink
            if paper != BACKGROUND:
                size = f'width="{len(text) * WIDTH}" height="{HEIGHT}"'
                backgrounds.append(f'<rect x="{x}" y="{y}" {size} fill="{paper}"/>')
            for kind, characters in groupby(text, _kind):
                run = "".join(characters)
                if kind == "text":
                    texts.append(_text(run, x, y, ink, style.bold))
                elif kind != "blank":
                    shapes = (_shape(c, x + i * WIDTH, y) for i, c in enumerate(run))
                    paths.setdefault((kind, ink), []).extend(shapes)
                x += len(run) * WIDTH
    drawn = [f'<path {PAINT[k].format(ink)} d="{"".join(d)}"/>' for (k, ink), d in paths.items()]
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="{FONT}" font-size="16.6">'
        f"<title>{escape(title)}</title>"
        f'<rect width="{width}" height="{height}" rx="8" fill="{BACKGROUND}"/>'
    )
    return "\n".join([opening, *backgrounds, *drawn, *texts, "</svg>\n"])


def _kind(character):
    if "\u2800" <= character <= "\u28ff":
        return "dots"
    if character == " ":
        return "blank"
    return "stroke" if character in STROKES else "block" if character in BLOCKS else "text"


def _shape(character, x, y):
    if path := STROKES.get(character) or BLOCKS.get(character):
        return f"M{x} {y}{path}"
    dots = (dot for bit, dot in enumerate(BRAILLE_DOTS) if ord(character) >> bit & 1)
    return "".join(f"M{x + 3 + 5 * across} {y + 2 + 5 * down}h0" for across, down in dots)


def _text(word, x, y, ink, bold):
    weight = ' font-weight="bold"' if bold else ""
    place = f'x="{x}" y="{y + 15.5}" textLength="{len(word) * WIDTH}"'
    return f'<text {place} fill="{ink}"{weight}>{escape(word)}</text>'
