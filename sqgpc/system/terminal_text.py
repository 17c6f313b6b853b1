"""Text that any terminal can show, in any encoding, and that none obeys."""

import codecs
import re
import unicodedata

# Control codes but for tab and line feed, marks that reorder a line, and undecodable bytes.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_SIGNS = {
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”", '"'),
    **dict.fromkeys("·•●■", "*"),
    "▲": "^",
    **{"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "±": "+-", "∓": "-+", "×": "x", "÷": "/"},
    **{"→": "->", "←": "<-", "↑": "^", "↓": "v", "►": ">", "✗": "x", "✓": "ok", "‖": "||"},
    **{
        "∞": "inf",
        "√": "sqrt",
        "∇": "grad ",
        "µ": "u",
        "λ": "lambda",
        "§": "section ",
        "°": " deg",
    },
}


def harmless(text: str) -> str:
    """With control codes spelt out, such as those in the name of someone else's folder."""
    return _CONTROL.sub(lambda found: _escaped(found[0]), text)


def readable_errors() -> str:
    """The `errors` for a stream that writes in ASCII what its encoding lacks."""
    codecs.register_error("sqgpc.readable", _replace)
    return "sqgpc.readable"


def _replace(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    if character.isascii() or character in _SIGNS:
        return _SIGNS.get(character, character)
    name = unicodedata.name(character, "")
    if name.startswith("BOX DRAWINGS"):  # One cell each, so that charts keep their shape.
        return "+" if " AND " in name else "|" if re.search("VERTICAL|UP|DOWN", name) else "-"
    if "BLOCK" in name or name.startswith(("BRAILLE", "QUADRANT")):
        return "#"
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    if (parts := unicodedata.normalize("NFKD", character)) != character:
        place = {"<super>": "^", "<sub>": "_"}.get(
            unicodedata.decomposition(character).split(" ")[0]
        )
        letters = (part for part in parts if not unicodedata.combining(part))
        if (plain := "".join(map(_in_ascii, letters))) and "\\" not in plain:
            return (place or "") + plain
    return _escaped(character)


def _escaped(character: str) -> str:
    return character.encode("unicode_escape").decode()
