"""The code in a problem.py: what Python makes of it, or else what its editor meant."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sqgpc.formats.decoding import THOUSANDS_GAP, clean_text, decode, read_bytes, read_text

_LITERAL_OR_CODE = re.compile(
    r"""(?P<literal> (?P<quote>\"{3}|'{3}) (?:\\.|[^\\])*? (?P=quote)
                   | "(?:\\.|[^\\"\n])*+" | '(?:\\.|[^\\'\n])*+' )
      | \#[^\n\x85\u2028\u2029]*+ | [^"'\#]++""",
    re.VERBOSE | re.DOTALL,
)
_CODING_LINE = re.compile(rb"(?:[ \t\f]*+(?:#.*)?\r?\n)??[ \t\f]*+#.*?coding[:=][ \t]*+([-\w.]+)")


def compile_file(file: Path, flags: int = 0) -> Any:
    """As `compile`. A file that Python refuses is mended as little as will do."""
    for source in _readings(file):
        with contextlib.suppress(SyntaxError, ValueError):
            return compile(source, str(file), "exec", flags, dont_inherit=True)
    return compile(_plain_blanks(read_text(file)), str(file), "exec", flags, dont_inherit=True)


def _readings(file: Path) -> Iterator[bytes | str]:
    data = read_bytes(file)
    yield data
    text = decode(data, file)
    if declared := _CODING_LINE.match(data):
        with contextlib.suppress(LookupError, ValueError):
            text = data.decode(declared[1].decode()).rstrip("\x1a")
    yield (text := re.sub(r"\r\r\n|\r\n?", "\n", text))
    yield _LITERAL_OR_CODE.sub(lambda part: part["literal"] or _plain_blanks(part[0]), text)


def _plain_blanks(code: str) -> str:
    return clean_text(code).replace(THOUSANDS_GAP, " ")
