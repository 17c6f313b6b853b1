"""What every screen has in common, and the frame that is drawn about it."""

from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

from textual.strip import Strip

from sqgpc.tui.widgets.lines import BLANK, centre, fit, line, middle, rule, spread, wrap
from sqgpc.tui.widgets.palette import CURSOR, HEADING, QUIET, STRONG

MIN_WIDTH, MIN_HEIGHT = 80, 24
BODY_TOP = 2

Answer = TypeVar("Answer")


class Hint(NamedTuple):
    """A key in the footer. A click on it presses `key`."""

    shown: str
    effect: str
    key: str = ""


class Page(Generic[Answer]):
    """A screen. `Display.ask` shows it and feeds it keys until it calls `close`."""

    title = ""
    header = ""
    # An animated page is redrawn a few times a second, with no key pressed.
    animated = False
    # The wheel counts as the up and down keys, except where any key would close the page.
    takes_wheel = True
    takes_text = False
    closed = False
    answer: Answer

    def body(self, width: int, height: int) -> list[Strip]:
        """The lines between the two rules."""
        raise NotImplementedError

    def hints(self) -> Sequence[Hint]:
        raise NotImplementedError

    def press(self, key: str) -> bool:
        """Take a character, or a key by its name. False means a wrong key, which beeps."""
        return False

    def click(self, x: int, y: int) -> None:
        """Take a click at this cell of the body."""

    def close(self, answer: Answer) -> bool:
        self.answer, self.closed = answer, True
        return True


def fits(width: int, height: int) -> bool:
    return width >= MIN_WIDTH and height >= MIN_HEIGHT


def draw_frame(page: Page[Answer], caption: str, width: int, height: int) -> list[Strip]:
    """The whole screen: header, rule, body, rule and the keys in force."""
    if not fits(width, height):
        return _filled(_too_small(width, height), width, height)
    left = line((" SQG-PC ", CURSOR), "  ", (page.title, STRONG), "  ", (page.header, QUIET))
    room = min(len(caption), width - left.cell_length - 3)
    # The caption's parts are dropped from the right until it fits.
    while len(caption) > room and caption:
        caption = caption.rpartition(" · ")[0]
    top = spread(left, line((caption, QUIET), " "), width)
    body = _filled(page.body(width, height - 4), width, height - 4)
    footer = line(*(_hint(hint) for hint in page.hints()))
    return [top, rule(width), *body, rule(width), fit(footer, width)]


def key_under(hints: Sequence[Hint], x: int) -> str:
    """The key that a click on this column of the footer stands for, if any."""
    for hint in hints:
        x -= _hint(hint).cell_length
        if x < 0:
            return hint.key
    return ""


def _hint(hint: Hint) -> Strip:
    return line(" ", (hint.shown, HEADING), " ", (hint.effect, QUIET), "  ")


def _filled(lines: list[Strip], width: int, height: int) -> list[Strip]:
    return [fit(strip, width) for strip in (lines + [BLANK] * height)[:height]]


def _too_small(width: int, height: int) -> list[Strip]:
    text = (
        f"This terminal is too small: {width}×{height}.\n"
        f"SQG-PC needs {MIN_WIDTH}×{MIN_HEIGHT}.\nEnlarge it, or leave with Ctrl+C."
    )
    return middle(centre(wrap(text, max(2, width), STRONG), width), height)
