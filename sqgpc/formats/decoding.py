"""Decoding the text files that people save. Nothing else decodes input."""

import codecs
import os
import re
import stat
from pathlib import Path

from sqgpc.errors import InputError

MAX_BYTES = 100_000_000
# Stands for any no-break space that may set off thousands, which only a reader of numbers can tell.
THOUSANDS_GAP = "\u202f"

# The mark of UTF-32-LE begins with that of UTF-16-LE, so the order matters.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
# What is not UTF-8 is taken as Windows-1252. Every code page has the same digits, signs and keys.
_WINDOWS_LETTERS = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_END_OF_FILE = "\x1a"
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")
_INVISIBLE = re.compile(r"[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_LINE_BREAK = re.compile(r"\r\r\n|\r\n?|[\x85\u2028\u2029]")
_NO_BREAK_SPACE = re.compile(r"[\xa0\u2007\u2009]")
_ODD_BLANK = re.compile(
    rf"[\f\v\u1680\u2000-\u200a\u205f\u3000]|{THOUSANDS_GAP}(?!(?<=\d.)\d{{3}}(?!\d))"
)


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """The file's text, with plain line breaks and blanks, whatever saved it."""
    text = _decode(_read_bytes(path, max_bytes), path)
    body, _, padding = text.partition(_END_OF_FILE)
    text = clean_text(text if padding.strip(f"{_END_OF_FILE}\0 \r\n") else body)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{path}, line {line}: text expected, control character {ord(control[0])} found; "
            "save the file as plain text or CSV"
        )
    return text


def clean_text(text: str) -> str:
    """Typed or decoded text with one kind of line break, and no exotic or invisible blanks."""
    if text.isascii() and not any(character in text for character in "\r\f\v"):
        return text
    text = _LINE_BREAK.sub("\n", _INVISIBLE.sub("", text))
    return _ODD_BLANK.sub(" ", _NO_BREAK_SPACE.sub(THOUSANDS_GAP, text))


def _read_bytes(path: Path, max_bytes: int) -> bytes:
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


def _decode(data: bytes, path: Path) -> str:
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
    text = data.removeprefix(codecs.BOM_UTF8).decode(errors="surrogateescape")
    return text if text.isascii() else text.translate(_WINDOWS_LETTERS)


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
