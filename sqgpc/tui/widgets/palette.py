"""The colours. Nothing depends on them alone: marks, bold and reverse carry the meaning too."""

from rich.style import Style

BACKGROUND = "#0c1a36"
_AMBER = "#ffc857"
_SKY = "#6fd3ee"
_GREEN = "#8be0a4"

TEXT = Style(color="#d3dcec", bgcolor=BACKGROUND)
STRONG = TEXT + Style(color="#ffffff", bold=True)
QUIET = TEXT + Style(color="#8496b8")
RULE = TEXT + Style(color="#3a5286")
ACCENT = TEXT + Style(color=_SKY)
HEADING = ACCENT + Style(bold=True)
CHOSEN = TEXT + Style(color=_AMBER, bold=True)
NOTICE = TEXT + Style(color="#d9bd84")
ANSWER = TEXT + Style(color=_GREEN, bold=True)
ERROR = TEXT + Style(color="#ff8f87", bold=True)
CURSOR = ACCENT + Style(reverse=True, bold=True)
CHOSEN_CURSOR = CHOSEN + Style(reverse=True)
EDITED = STRONG + Style(bgcolor="#24406f")

CURVES = tuple(
    TEXT + Style(color=color)
    for color in (_AMBER, _SKY, _GREEN, "#f59ad0", "#b5a5ff", "#ff9f6b", "#ffffff", "#c9e265")
)
