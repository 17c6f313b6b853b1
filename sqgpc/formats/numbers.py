"""The numbers in a text, as Fortran's list-directed input reads them and as spreadsheets save them.

`1,500` may be two numbers, one and a half, or fifteen hundred. So a text has several readings, and
the caller takes the only one whose count fits what it expects.
"""

import bisect
import math
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.errors import InputError, shorten
from sqgpc.formats.decoding import THOUSANDS_GAP, clean_text

MAX_NUMBERS = 5_000_000
MOST_SEPARATORS = 3 * MAX_NUMBERS
MOST_TITLE_LINES = 100_000

TO_ASCII: dict[int, int | str] = {
    **{ord(full_width): ord(full_width) - 0xFEE0 for full_width in "０１２３４５６７８９．，；＋"},
    **dict.fromkeys(map(ord, "−–‐‑‒﹣－"), "-"),
    ord("∞"): "inf",
}
_NUMBER = re.compile(
    r"""(?:(?P<repeat>\d++)\*)?
        (?: (?P<mantissa>[+-]?(?:\d++\.?\d*+|\.\d++)) (?:[edq](?P<exponent>[+-]?\d++))?
          | (?P<short>[+-]?(?:\d++\.\d*+|\.\d++)) (?P<bare_exponent>[+-]\d{1,3})  # 1.0-100
          | (?P<infinity>[+-]?inf(?:inity)?) )""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_FIELD = re.compile(r"[^\s,;\"'\[\]]+")
# Long texts are taken a piece at a time, so that a refusal comes before much memory is used.
_PIECE_LENGTH = 65_536
_PIECE = re.compile(rf"\S.{{0,{_PIECE_LENGTH}}}\S*", re.DOTALL)
_RUN_OF_BLANKS = re.compile("   *+")
_NOT_FOR_FLOAT = re.compile(r"[^0-9eE.+\-\s]")
_EMPTY_FIELD = re.compile(r"[^\s,;][ \t]*+[,;][ \t]*+[,;][ \t,;]*+[^\s,;]")
_EMPTY_FIRST_FIELD = re.compile(r"^[ \t]*+[,;][ \t,;]*+\S", re.MULTILINE)
_COMMA_BY_SEMICOLON = re.compile(r"^(?=.*;).*\d,\d", re.MULTILINE)

# A spreadsheet's #N/A, the 1.#INF of old compilers and 50% begin no comment.
_COMMENT = re.compile(
    r"""(?<!\d\.) \# (?!N/A|NV\b|NAME\?|DIV/0!|[A-Z]{3,6}!) | (?<![A-Z])(?<!/0) ! | //
      | ^\s*+% | \s%(?=\s*+[^\W\d])""",
    re.VERBOSE,
)
_RULED_LINE = re.compile(r"\s*+([-=_~`])\1\1++\s*+")
_LINE_WITH_TEXT = re.compile(
    rf"""^(?: [\d.,;eEdD+\-* \t{THOUSANDS_GAP}]*+.+  # a character that no number has
            | [^\d\n]++$ | [ \t]*+[*dDeE].* )      # no digit, or a start that no number has""",
    re.VERBOSE | re.MULTILINE | re.ASCII,
)
_MISSING_VALUE = re.compile(r"[+-]?(nan|na|n/a|null|none|true|false)|#.*|[-?.]", re.IGNORECASE)
_CLOSING_SLASH = re.compile(r"(?<![^\d\s.,;])/(?!\S)")
_TUPLE = re.compile(r"\s*+\(([^(),\s]++[,\s][^()]*+)\)\s*+")

_COMMA_AS_SEPARATOR = re.compile(r",(?!\d)")
_FIELD_WITH_MARK = re.compile(r"(?<![^\s;])[^\s;.,]*+[.,][^\s;]*+")
_DECIMAL_COMMA = re.compile(r"(\d+\*)?[+-]?(\d++|[1-9]\d{0,2}(\.\d{3})++),\d++([edqEDQ][+-]?\d++)?")
_THOUSANDS_COMMA = re.compile(r"[^,]*+|(\d+\*)?[+-]?[1-9]\d{0,2}(,\d{3})++(\.\d*+)?")
_LIST_OF_HUNDREDS = re.compile(r"\s*+[+-]?\d++(,[1-9]\d\d)++(\.\d*+)?\s*+")


class NoNumbers(InputError):
    """The text holds none, though it may be the start of one that does."""


@dataclass(frozen=True)
class Source:
    """Where a text came from. A typed one has no lines to speak of."""

    name: str
    has_lines: bool = True

    def error(self, line: int, message: str) -> InputError:
        place = f"{self.name}, line {line}" if self.has_lines else self.name
        return InputError(f"{place}: {message}")

    def not_a_number(self, line: int, field: str) -> InputError:
        hint = "; begin a comment with #" if self.has_lines and _is_word(field) else ""
        return self.error(line, f"a number expected, '{shorten(field, 30)}' found{hint}")

    def empty_field(self, line: int) -> InputError:
        return self.error(line, "a number expected, an empty field found")


class Reading:
    """One way to read a text. Repeat counts take no memory until `values` is asked for.

    `doubt` is set where a number may have been lost, as in a skipped word or an empty first field.
    It is the error to raise unless the count shows that all is well.
    """

    def __init__(
        self, text: str, source: Source, manner: str, doubt: InputError | None, limit: int
    ) -> None:
        self.source = source
        self.manner = manner
        self.doubt = doubt
        self.count = 0
        self._text = text
        self._written = array("d")
        self._repeats = array("q")
        self._pieces = [(0, 0)]  # For each, the count of numbers before it and its place.
        for piece in _PIECE.finditer(text):
            self._pieces.append((self.count, piece.start()))
            if not self._take_plain(piece[0]):
                self._take_fields(piece)
            if self.count > limit:
                raise self.error(limit, f"more than the limit of {limit:,} numbers")

    @cached_property
    def values(self) -> Floats:
        return np.repeat(np.asarray(self._written), np.asarray(self._repeats))

    def lines(self) -> Iterator[tuple[int, int]]:
        """The number of each line that holds numbers, and how many it holds."""
        for number, line in enumerate(self._text.split("\n"), 1):
            if fields := line.split():
                yield number, sum(map(_numbers_in, fields)) if "*" in line else len(fields)

    def error(self, index: int, message: str) -> InputError:
        """An error on the line of the number at `index`; past the end, on the last line."""
        count, place = self._pieces[bisect.bisect(self._pieces, (index, math.inf)) - 1]
        for field in re.compile(r"\S+").finditer(self._text, place):
            count, place = count + _numbers_in(field[0]), field.start()
            if count > index:
                break
        return self.source.error(_line_at(self._text, place), message)

    def _take_plain(self, piece: str) -> bool:
        """The quick way, for a stretch that `float` reads as it stands."""
        if _NOT_FOR_FLOAT.search(piece):
            return False
        try:
            values = array("d", map(float, piece.split()))
        except ValueError:
            return False
        if np.isinf(values).any():
            return False
        self._written += values
        self._repeats += array("q", [1]) * len(values)
        self.count += len(values)
        return True

    def _take_fields(self, piece: re.Match[str]) -> None:
        for field in re.finditer(r"\S+", piece[0]):
            number = _NUMBER.fullmatch(field[0])
            value = _value(number) if number else math.nan
            repeat = _repeat_count(number["repeat"]) if number and number["repeat"] else 1
            if math.isnan(value) or not repeat:
                line = _line_at(self._text, piece.start() + field.start())
                if number and repeat:
                    raise self.source.error(line, f"'{shorten(field[0], 30)}' is too large")
                raise self.source.not_a_number(line, field[0])
            self._written.append(value)
            self._repeats.append(repeat)
            self.count += repeat


def readings(text: str, source: Source, limit: int = MAX_NUMBERS) -> list[Reading]:
    """Every way to read the text, the likeliest first. There is at least one, with a number."""
    words = _WordRemover(_squeezed(clean_text(text), source, limit), source)
    data = words.remove()
    has_marks = "," in data or ";" in data
    if has_marks and (empty := _EMPTY_FIELD.search(data)):
        raise source.empty_field(_line_at(data, empty.start()))
    doubt = words.doubt
    if has_marks and (empty := _EMPTY_FIRST_FIELD.search(data)):
        doubt = doubt or source.empty_field(_line_at(data, empty.start()))
    found, errors = [], []
    for manner, plain in _spellings(data):
        try:
            found.append(Reading(plain, source, manner, doubt, limit))
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    if not found[0].count:
        raise NoNumbers(str(words.doubt or f"{source.name}: numbers expected, none found"))
    if len(found) == 1 and ";" in data and (mixed := _COMMA_BY_SEMICOLON.search(data)):
        found[0].doubt = doubt or source.error(
            _line_at(data, mixed.start()),
            "ambiguous: the commas may separate numbers or be decimal commas; "
            "write decimal points throughout",
        )
    return found


def ambiguity(rivals: Sequence[Reading], remedy: str = "") -> InputError:
    """The error for readings that all fit, at the first number on which two of them differ."""
    first, second = rivals[:2]
    shared = min(first.count, second.count)
    index = int(np.argmax(first.values[:shared] != second.values[:shared]))
    return first.error(
        index,
        f"ambiguous: {first.values[index]:.12g} with {first.manner}, or "
        f"{second.values[index]:.12g} with {second.manner}; write decimal points, blanks between "
        f"numbers and no thousands separators{remedy}",
    )


def roughly(value: float, digits: int = 2) -> str:
    """90, not 9e+01."""
    return f"{float(f'{value:.{digits}g}'):g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class _WordRemover:
    """Takes out comments, titles, remarks, quotes and brackets, and keeps every line break."""

    def __init__(self, text: str, source: Source) -> None:
        self.doubt: InputError | None = None
        self._text = text
        self._source = source
        self._end_of_title = 0
        self._in_title = True
        self._title_lines = 0

    def remove(self) -> str:
        data = _LINE_WITH_TEXT.sub(self._numbers_of, self._text)
        slash = _CLOSING_SLASH.search(data) if "/" in data else None
        if slash is None:
            return data
        if _FIELD.search(data, slash.end()):
            raise self._source.error(_line_at(data, slash.start()), "numbers follow the closing /")
        return data[: slash.start()]

    def _numbers_of(self, match: re.Match[str]) -> str:
        if self._in_title:
            self._in_title = not self._text[self._end_of_title : match.start()].strip()
            self._end_of_title, self._title_lines = match.end(), self._title_lines + 1
            if self._title_lines > MOST_TITLE_LINES:
                raise InputError(
                    f"{self._source.name}: numbers expected, none found in the first "
                    f"{MOST_TITLE_LINES:,} lines"
                )
        comment = _COMMENT.search(match[0])
        line = match[0][: comment.start()] if comment else match[0]
        if _RULED_LINE.fullmatch(line):
            return ""
        if line.strip() == '""':  # How CSV writes the empty cell of a single column.
            self._skip('""', match)
        if enclosed := _TUPLE.fullmatch(line):
            line = enclosed[1]
        line = self._without_words(_CLOSING_SLASH.sub(" /", line), match)
        if not _FIELD.search(line):
            return ""
        self._in_title = False
        # Where fields are quoted, only a comma inside the quotes can belong to a number.
        parts = line.split('"')
        if len(parts) > 1:
            parts[::2] = [part.replace(",", ";") for part in parts[::2]]
        return re.sub(r"[\[\]]|(?<!\d)'|'(?!\d)", " ", " ".join(parts))

    def _without_words(self, line: str, match: re.Match[str]) -> str:
        fields = _FIELD.finditer(line)
        word = next((f for f in fields if not _NUMBER.fullmatch(f[0]) and f[0] != "/"), None)
        if word is None:
            return line
        before, after = line[: word.start()], _FIELD.findall(line.replace("=", " "), word.end())
        is_title = self._in_title and not _FIELD.search(before)
        are_numbers = [bool(_NUMBER.fullmatch(field)) for field in after]
        is_row_of_units = is_title and word[0] == "-" and any(map(_is_word, after))
        if not (_is_word(word[0]) or is_row_of_units):
            return line
        if is_title:
            if not self._source.has_lines or (are_numbers and all(are_numbers)):
                self._skip(word[0], match)
            return ""
        if self._in_title and len(before.split()) == 1 and self._plain_line_follows(match):
            self._skip(word[0], match)  # A title such as "5 variables".
            return ""
        if any(are_numbers) and word[0] not in ("C", "c", "*"):
            raise self._source.not_a_number(_line_at(self._text, match.start()), word[0])
        self._skip(word[0], match)
        return before

    def _plain_line_follows(self, match: re.Match[str]) -> bool:
        following = re.compile(r"\S.*").search(self._text, match.end())
        return following is not None and not re.search(r"[^\W\d]{2}", following[0])

    def _skip(self, word: str, match: re.Match[str]) -> None:
        if self.doubt is None:
            self.doubt = self._source.not_a_number(_line_at(self._text, match.start()), word)


def _squeezed(text: str, source: Source, limit: int) -> str:
    """The text with single blanks, if a rough, quick count lets it go on to the careful passes.

    The count leaves room for comments, and for a spreadsheet's empty cells.
    """
    text = text.rstrip()
    most, count, pieces = 3 * limit, 0, []

    def refuse_over(found: int, allowed: int, things: str) -> None:
        if found > allowed:
            raise InputError(
                f"{source.name}: more than {allowed:,} {things}; the limit is {limit:,} numbers"
            )

    refuse_over(text.count("\n"), most, "lines")
    refuse_over(text.count(",") + text.count(";"), MOST_SEPARATORS, "commas and semicolons")
    for start in range(0, len(text), _PIECE_LENGTH):
        piece = _RUN_OF_BLANKS.sub(" ", text[start : start + _PIECE_LENGTH].replace("\t", " "))
        fields = piece.replace(",", " ").replace(";", " ").split()
        count += len(fields)
        refuse_over(len(fields[0]) if fields else 0, _PIECE_LENGTH - 1, "characters in one word")
        refuse_over(count, most, "numbers and words")
        pieces.append(piece.translate(TO_ASCII))
    return "".join(pieces)


def _is_word(field: str) -> bool:
    """Whether a field is prose or decoration, rather than a damaged or missing number."""
    if _MISSING_VALUE.fullmatch(field):
        return False
    return field.lstrip("(")[:1].isalpha() or not any(map(str.isdigit, field))


def _spellings(data: str) -> Iterator[tuple[str, str]]:
    """The text with decimal points and blanks alone, under each meaning of its commas and gaps."""
    for manner, plain in _meanings_of_commas(data.replace(THOUSANDS_GAP, " ")):
        yield manner or "no-break spaces between numbers", plain
    if THOUSANDS_GAP in data:
        for manner, plain in _meanings_of_commas(data.replace(THOUSANDS_GAP, "")):
            yield f"{manner}{' and ' if manner else ''}no-break spaces between thousands", plain


def _meanings_of_commas(data: str) -> list[tuple[str, str]]:
    separated = data.replace(",", " ").replace(";", " ")
    if "," not in data or not re.search(r"\d,\d", data):
        return [("", separated)]
    meanings = [("commas between numbers", separated)]
    data = _COMMA_AS_SEPARATOR.sub(" ", data).replace(";", " ")

    def all_spelt(pattern: re.Pattern[str]) -> bool:
        return all(pattern.fullmatch(field[0]) for field in _FIELD_WITH_MARK.finditer(data))

    if all_spelt(_DECIMAL_COMMA):
        # Beside another separator on its line, a comma is more likely a decimal one.
        rank = 0 if re.search(r"\S[ \t]++\S", data) else 1
        meanings.insert(rank, ("decimal commas", data.replace(".", "").replace(",", ".")))
    # A lone 100,200,300 is a list, but a lone 1,500 stays open.
    is_list = len(meanings) == 1 and _LIST_OF_HUNDREDS.fullmatch(data)
    if all_spelt(_THOUSANDS_COMMA) and not is_list:
        meanings.append(("commas between thousands", data.replace(",", "")))
    return meanings


def _value(number: re.Match[str]) -> float:
    """NaN for a number too large to hold."""
    if number["infinity"]:
        return float(number["infinity"])
    exponent = number["exponent"] or number["bare_exponent"] or 0
    value = float(f"{number['mantissa'] or number['short']}e{exponent}")
    return value if math.isfinite(value) else math.nan


def _numbers_in(field: str) -> int:
    repeat, star, _ = field.partition("*")
    return _repeat_count(repeat) if star and repeat.isdecimal() else 1


def _repeat_count(digits: str) -> int:
    """Past the limit the exact count does not matter, and may not fit in any integer."""
    return int(min(float(digits), MAX_NUMBERS + 1))


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1
