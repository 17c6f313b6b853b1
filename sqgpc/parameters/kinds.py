"""The types of parameters: how each reads a value, and what it allows."""

import difflib
import math
import numbers
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass

from sqgpc.errors import shorten
from sqgpc.formats.decoding import THOUSANDS_GAP

Value = bool | int | float | str | tuple[str, ...]

AUTO = "auto"
_YES = {"yes", "y", "true", "on", "1"}
_NO = {"no", "n", "false", "off", "0"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "d": "e", "_": "", THOUSANDS_GAP: ""})
_POINT_OR_THOUSANDS = re.compile(r"\s*[1-9]\d{0,2}\.000\s*")


def squash(name: str) -> str:
    """A key, an option or a menu's label, with case, blanks and punctuation taken out."""
    return re.sub(r"[\W_]", "", name.lower())


def label(option: str) -> str:
    """An option as the menus and messages show it: ADAPTIVE 1."""
    return option.upper().replace("_", " ")


def suggestion(name: str, known: Iterable[str]) -> str:
    """A hint, if one known name is a slip of the pen away, or alone has this one as a part."""
    typed, known = squash(name[:100]), list(known)
    slips = {each: _slips(typed, squash(each)) for each in known}
    near = sorted(
        (each for each in known if slips[each] <= 1 + len(typed) // 7), key=slips.__getitem__
    )
    wider = [each for each in known if len(typed) > 3 and typed in squash(each)]
    meant = near[:1] if near and len(typed) > 2 else wider
    return f"; did you mean {meant[0]}?" if len(meant) == 1 else ""


def _slips(typed: str, meant: str) -> int:
    """The letters that are wrong, missing, spare or out of place."""
    blocks = difflib.SequenceMatcher(None, typed, meant).get_matching_blocks()
    return max(len(typed), len(meant)) - sum(block.size for block in blocks)


def _refuse(given: object, expected: str, hint: str = "") -> ValueError:
    shown = "an empty value" if given is None or _is_blank(given) else f"'{shorten(str(given))}'"
    return ValueError(f"must be {expected}, not {shown}{hint}")


def _is_blank(given: object) -> bool:
    return isinstance(given, str) and not given.strip()


def _read_number(given: object) -> int | float | None:
    if isinstance(given, bool):
        return None
    if isinstance(given, numbers.Real):
        return int(given) if isinstance(given, numbers.Integral) else float(given)
    if not isinstance(given, str) or len(given) > 100:
        return None
    text = given.strip().lower().translate(_SPELLINGS)
    # One comma is a decimal comma, unless it could as well set off thousands: 1,000.
    if not re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        text = text.replace(",", ".", 1)
    if not _NUMBER.fullmatch(text):
        return None
    return int(text) if text.lstrip("+-").isdigit() else float(text)


def _comma_hint(given: object) -> str:
    has_comma = isinstance(given, str) and "," in given
    return " (write a decimal point, and no thousands separator)" if has_comma else ""


def _is_auto(given: object) -> bool:
    return isinstance(given, str) and given.strip().lower() == AUTO


@dataclass(frozen=True)
class Integer:
    """A whole number within limits. `auto` admits that word."""

    low: int
    high: int
    auto: bool = False

    def describe(self) -> str:
        limits = f"a whole number from {self.low:,} to {self.high:,}"
        return limits + (", or auto" if self.auto else "")

    def read(self, given: object) -> int | str:
        if self.auto and _is_auto(given):
            return AUTO
        if isinstance(given, str) and _POINT_OR_THOUSANDS.fullmatch(given):
            raise _refuse(given, self.describe(), " (write it with no point and no separator)")
        number = _read_number(given)
        if number is None or not self.low <= number <= self.high or number != int(number):
            raise _refuse(given, self.describe(), _comma_hint(given))
        return int(number)


@dataclass(frozen=True)
class Real:
    """A finite number. `strict` leaves the limits themselves out; `auto` admits that word."""

    low: float = -math.inf
    high: float = math.inf
    strict_low: bool = False
    strict_high: bool = False
    auto: bool = False

    def describe(self) -> str:
        limits = []
        if self.low > -math.inf:
            limits.append(f"{'above' if self.strict_low else 'at least'} {self.low:g}")
        if self.high < math.inf:
            limits.append(f"{'below' if self.strict_high else 'at most'} {self.high:g}")
        return f"a number {' and '.join(limits)}".strip() + (", or auto" if self.auto else "")

    def read(self, given: object) -> float | str:
        if self.auto and _is_auto(given):
            return AUTO
        number = _read_number(given)
        if (
            number is None
            or not abs(number) < 1e308
            or not self.low <= number <= self.high
            or (self.strict_low and number == self.low)
            or (self.strict_high and number == self.high)
        ):
            raise _refuse(given, self.describe(), _comma_hint(given))
        return float(number)


@dataclass(frozen=True)
class Flag:
    def describe(self) -> str:
        return "yes or no"

    def read(self, given: object) -> bool:
        word = str(given).strip().lower()
        if word not in _YES | _NO:
            raise _refuse(given, self.describe())
        return word in _YES


@dataclass(frozen=True)
class FileName:
    optional: bool = False

    def describe(self) -> str:
        return "a file's name" + (", or empty" if self.optional else "")

    def read(self, given: object) -> str:
        if given is None or _is_blank(given):
            if self.optional:
                return ""
        elif isinstance(given, str | os.PathLike):
            name = str(os.fspath(given)).strip()
            if len(name) <= 1000 and name.isprintable():
                return name
        raise _refuse(given, self.describe())


@dataclass(frozen=True)
class Choice:
    """One of `options`."""

    options: tuple[str, ...]

    def describe(self) -> str:
        return "one of " + ", ".join(self.options)

    def read(self, given: object) -> str:
        if isinstance(given, list | tuple) and len(given) == 1:
            given = given[0]
        for option in self.options:
            if given is not None and squash(str(given)) == squash(option):
                return option
        raise _refuse(given, self.describe(), suggestion(str(given), self.options))


@dataclass(frozen=True)
class OptionList:
    """Several of `options`, kept in their declared order. `rules` says which go together."""

    options: tuple[str, ...]

    def describe(self) -> str:
        return "a list of " + ", ".join(self.options)

    def read(self, given: object) -> tuple[str, ...]:
        if given is None:
            return ()
        if isinstance(given, str):
            given = [word for word in re.split(r"[,;+\[\]]", given) if word.strip()]
        if not isinstance(given, list | tuple | set | frozenset):
            raise _refuse(given, self.describe())
        chosen = {Choice(self.options).read(word) for word in given}
        return tuple(option for option in self.options if option in chosen)


Kind = Integer | Real | Flag | FileName | Choice | OptionList
