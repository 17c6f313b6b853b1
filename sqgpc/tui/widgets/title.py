"""The two opening screens. Any key goes on."""

import re
from collections.abc import Sequence

from textual.strip import Strip

from sqgpc import __version__
from sqgpc.problem.location import Location
from sqgpc.tui.widgets.lines import BLANK, box, centre, indent, line, middle, wrap
from sqgpc.tui.widgets.page import Hint, Page
from sqgpc.tui.widgets.palette import CHOSEN, HEADING, QUIET, STRONG, TEXT
from sqgpc.tui.widgets.running import ANY_KEY

_LOGO = """\
▄███████  ▄██████▄  ▄███████         ███████▄  ▄███████
██        ██    ██  ██               ██    ██  ██
▀██████▄  ██    ██  ██  ████  █████  ███████▀  ██
      ██  ██  █▄██  ██    ██         ██        ██
███████▀  ▀██████▀  ▀██████▀         ██        ▀███████
                ▀█"""

_PURPOSE = (
    "SQG-PC minimises an expectation over a set X of linear constraints. It needs only values "
    "or gradients of f at random draws of ω: each iteration takes a small step against one "
    "noisy direction, and the noise averages out."
)


class _Opening(Page[None]):
    takes_wheel = False

    def hints(self) -> Sequence[Hint]:
        return ANY_KEY, Hint("Ctrl+C", "leave")

    def press(self, key: str) -> bool:
        return self.close(None)

    def click(self, x: int, y: int) -> None:
        self.close(None)


class TitlePage(_Opening):
    header = f"version {__version__}"

    def body(self, width: int, height: int) -> list[Strip]:
        inner = 68 + (width - 80) // 6
        credits = [
            ("Stochastic QuasiGradients", CHOSEN),
            ("", TEXT),
            ("After the program SQG-PC by Alexei Gaivoronski", TEXT),
            ("IIASA, Laxenburg, 1988", TEXT),
            ("", TEXT),
            ("An independent reimplementation", QUIET),
        ]
        margin = [BLANK] * (1 + (height - 20) // 8)
        lines = [*margin, *centre([line((row, HEADING)) for row in _LOGO.splitlines()], inner)]
        lines += [centre([line(credit)], inner)[0] for credit in credits]
        prompt = centre([line(("Press any key to continue", QUIET))], width)
        return middle([*centre(box(lines + margin, inner), width), BLANK, *prompt], height)


class DescriptionPage(_Opening):
    title = "THE PROBLEM"

    def __init__(self, location: Location) -> None:
        self._name, self._description = location.name, describe(location)

    def body(self, width: int, height: int) -> list[Strip]:
        room = min(90, width - 10)
        formula = line(("minimise  F(x) = E f(x, ω)  over x in X", STRONG))
        top = [*centre([formula], room + 8), BLANK, *indent(wrap(_PURPOSE, room), 4), BLANK]
        about = wrap(self._description, room)
        if len(about) > (most := height - len(top) - 4):
            about[most - 1 :] = [line("…")]
        boxed = box([BLANK, *indent(about, 3), BLANK], room + 6, self._name[:40])
        return middle(centre(top + boxed, width), height)


def describe(location: Location) -> str:
    """The problem's docstring, with each plain paragraph on one line so that it can be wrapped."""
    text = f"{location.summary}\n\n{location.description}".strip()
    plain_break = r"(?<=\S)\n(?![\s*•-])"
    return re.sub(plain_break, " ", text) or f"The problem in {location.file.name}."
