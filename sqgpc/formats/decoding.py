"""Decoding the text files that people save. Nothing else decodes input."""

import os
import re
import stat
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from sqgpc.errors import InputError

MAX_BYTES = 100_000_000
# Stands for any no-break space that may set off thousands, which only a reader of numbers can tell.
THOUSANDS_GAP = "\u202f"

# The mark of UTF-32-LE begins with that of UTF-16-LE, so the order matters.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
# What is not UTF-8 is taken as Windows-1252. Every code page has the same digits, signs and keys.
_WINDOWS_LETTERS = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_CODE_PAGES = (
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "euc_jp", "cp850", "cp852", "cp866", "koi8_r"),
    *("iso8859_2", "mac_roman"),
)
_HEAD_BYTES = 1 << 16
_END_OF_FILE = "\x1a"
_CONTROLS = tuple(map(chr, [*range(0x09), *range(0x0E, 0x20), 0x7F]))
_INVISIBLE = "\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\ufeff"
_LINE_BREAKS = ("\r\r\n", "\r\n", *"\r\x85\u2028\u2029")
_NO_BREAK_SPACES = "\xa0\u2007\u2009"
_ODD_BLANKS = (*"\f\v\u1680\u205f\u3000", *map(chr, range(0x2000, 0x200B)))
_IDLE_GAP = re.compile(rf"{THOUSANDS_GAP}(?!(?<=\d.)\d{{3}}(?!\d))")


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """The file's text, with plain line breaks and blanks, whatever saved it."""
    text = clean_text(decode(read_bytes(path, max_bytes), path))
    if places := [place for place in map(text.find, _CONTROLS) if place >= 0]:
        control, line = text[min(places)], text.count("\n", 0, min(places)) + 1
        raise InputError(
            f"{path}, line {line}: text expected, control character {ord(control)} found; "
            "save the file as plain text or CSV"
        )
    return text


def clean_text(text: str) -> str:
    """Typed or decoded text with one kind of line break, and no exotic or invisible blanks."""
    if text.isascii() and not any(character in text for character in "\r\f\v"):
        return text
    text = _replaced(text, _INVISIBLE, "")
    text = _replaced(text, _LINE_BREAKS, "\n")
    text = _replaced(_replaced(text, _NO_BREAK_SPACES, THOUSANDS_GAP), _ODD_BLANKS, " ")
    if THOUSANDS_GAP in text:
        # A run of them sets off no thousands, and would be slow to take one at a time.
        text = text.replace(2 * THOUSANDS_GAP, "  ")
        text = _IDLE_GAP.sub(" ", text)
    return text


def _replaced(text: str, olds: Iterable[str], new: str) -> str:
    """Many times as fast as a regular expression."""
    for old in olds:
        text = text.replace(old, new)
    return text


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    try:
        status = os.stat(path)
        # Checked before opening, since a pipe or a device may never open, or never end.
        if stat.S_ISREG(status.st_mode) and status.st_size <= max_bytes:
            return path.read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {reason}") from None
    if stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: at most {max_bytes:,} bytes expected, {status.st_size:,} found")
    found = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
    raise InputError(f"{path}: a file expected, {found} found")


def decode(data: bytes, path: Path, words: Sequence[str] = ()) -> str:
    """The characters as they stand, without a byte-order mark or a closing Ctrl-Z.

    `words` are expected near the start. They tell the code page, which the file does not.
    """
    text = _characters(data, path, words).removeprefix("\ufeff")
    body, _, padding = text.partition(_END_OF_FILE)
    return text if padding.strip(f"{_END_OF_FILE}\0 \r\n") else body


def folded(name: str) -> str:
    """Equal for names that differ only in letter case, blanks, or how their accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", clean_text(name)).casefold().split())


def looks_binary(text: str) -> bool:
    """Whether there are more control characters than the odd one that a cell of text may hold."""
    head = text[:4096]
    return sum(map(head.count, _CONTROLS)) > 4 + len(head) / 20


def _characters(data: bytes, path: Path, words: Sequence[str]) -> str:
    if encoding := _wide_encoding(data):
        width = len(" ".encode(encoding))
        if len(data) % width == 1:
            data = data.removesuffix(_END_OF_FILE.encode())
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(
                f"{path}: text expected, binary data or damaged {encoding.upper()} found"
            ) from None
    try:
        return data.decode()
    except UnicodeDecodeError:
        text = data.decode(errors="surrogateescape").translate(_WINDOWS_LETTERS)
    if not _holds(text[:_HEAD_BYTES], words):
        for page in _CODE_PAGES:
            if _holds(data[:_HEAD_BYTES].decode(page, "replace"), words):
                return data.decode(page, "replace")
    return text


def _holds(text: str, words: Sequence[str]) -> bool:
    foreign = [folded(word) for word in words if not word.isascii()]
    return not foreign or all(map(folded(text).__contains__, foreign))


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or else by where the zero bytes stand."""
    for encoding in _WIDE_ENCODINGS:
        if data.startswith("\ufeff".encode(encoding)):
            return encoding
    head = data[:4096]
    if 0 not in head:
        return None

    def share_of_ascii(encoding: str) -> float:
        text = head.decode(encoding, errors="replace")
        return sum(" " <= c <= "~" or c in "\t\r\n" for c in text) / len(text)

    likeliest = max(_WIDE_ENCODINGS, key=share_of_ascii)
    return likeliest if share_of_ascii(likeliest) > 1 / 3 else None
