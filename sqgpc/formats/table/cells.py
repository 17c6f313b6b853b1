"""What one cell of a table holds, and its number under each decimal mark."""

import enum
import math
import re

from sqgpc.formats.decoding import THOUSANDS_GAP
from sqgpc.formats.numbers import TO_ASCII

POINT, COMMA = MARKS = (".", ",")

_CURRENCY = r"(?:[A-Z]{0,2}\$|[¢-¥₠-₿￥])"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*+\.?"
_DATE = re.compile(
    rf"""(?: \d{{1,4}} ([-/.]) \d\d? \1 \d{{1,4}} | \d{{4}} [-/] [QW]?\d\d? | \d\d? / \d{{4}}
           | \d\d? : \d\d | \d\d? [-. ]*+ {_MONTH} | {_MONTH} [- ] \d++ ) (?!\d)""",
    re.VERBOSE | re.IGNORECASE,
)
_MISSING = re.compile(
    r"[+-]?(?:nan|inf|infinity)|<?na>?|n[/.]a\.?|nat|null|none|missing|"
    r"\\N|#[A-Z/0]++[!?A]?|#++|[-?.]*+",
    re.IGNORECASE,
)
_MEASURE = re.compile(r"[+-]?\d[\d.,]*+\s?(?P<unit>[^\d\s.,]{1,4})")


def _number_pattern(mark: str, other: str) -> re.Pattern[str]:
    return re.compile(
        rf"""(?P<before> (?:[-+(]|{_CURRENCY}\s*+){{0,3}} )
             (?P<whole> [1-9]\d{{0,2}} (?P<gap>[{other}\ '’{THOUSANDS_GAP}])
                        (?: \d{{3}} (?:(?P=gap)\d{{3}})*+ | (?:\d\d,)++\d{{3}} )  # or in lakhs
                      | \d*+ )
             (?: [{mark}] (?P<fraction>\d*+) )? (?: [eEdD] (?P<exponent>[+-]?\d++) )?
             (?P<after> (?:[-)]|\s*+(?:%|{_CURRENCY})){{0,3}} )""",
        re.VERBOSE | re.ASCII,
    )


_NUMBERS = {POINT: _number_pattern(POINT, COMMA), COMMA: _number_pattern(COMMA, POINT)}
# Accountants write a negative number in brackets, or with the sign behind it.
_SIGNS = {("", ""): "", ("+", ""): "", ("-", ""): "-", ("", "-"): "-", ("(", ")"): "-"}
_NOT_A_SIGN = re.compile(r"[^-+()]")


class Kind(enum.Enum):
    NUMBER = "numbers"
    DATE = "dates"
    TEXT = "text"
    MISSING = "empty"


def kind_of(cell: str) -> Kind:
    cell = cell.strip().translate(TO_ASCII)
    if _MISSING.fullmatch(cell):
        return Kind.MISSING
    if any(read_number(cell, mark) for mark in MARKS):
        return Kind.NUMBER
    return Kind.DATE if _DATE.match(cell) else Kind.TEXT


def unit_of_measure(cell: str) -> str | None:
    """The kg of `12 kg`."""
    measure = _MEASURE.fullmatch(cell.strip())
    return measure["unit"] if measure else None


def read_number(cell: str, mark: str) -> tuple[float, str] | None:
    """The number and its currency or per cent sign. 5% is 0.05, as in the spreadsheet."""
    cell = cell.strip()
    found = _NUMBERS[mark].fullmatch(cell if cell.isascii() else cell.translate(TO_ASCII))
    if found is None:
        return None
    before, whole, gap, fraction, exponent, after = found.groups("")
    sign: str | None = ""
    unit = ""
    if before or after:
        sign = _SIGNS.get((_NOT_A_SIGN.sub("", before), _NOT_A_SIGN.sub("", after)))
        unit = before.strip("-+( ") + after.strip("-) ")
    if sign is None or not (whole or fraction) or ("%" in unit and (exponent or unit != "%")):
        return None
    if gap:
        whole = whole.replace(gap, "")
    if not whole.isdecimal() and whole:
        return None
    value = float(f"{sign}{whole}.{fraction}e{-2 if unit == '%' else exponent or 0}")
    return (value, unit) if math.isfinite(value) else None
