"""Points as text: the initial point file, the final point file and a typed point."""

from pathlib import Path

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.formats.decoding import read_text
from sqgpc.formats.numbers import NoNumbers, Reading, Source, ambiguity, counted, readings

MAX_VARIABLES = 1_000_000
_GLANCE = 100_000  # Characters.


def read_point(path: Path, size: int | None) -> Floats:
    """The point in a file. With no `size`, it has as many numbers as the file."""
    text, source = read_text(path), Source(str(path))
    _refuse_at_a_glance(text, source, size)
    return _point(readings(text, source, MAX_VARIABLES), size)


def parse_point(text: str, size: int | None, place: str) -> Floats:
    """A typed point. Messages begin with `place`."""
    found = readings(text, Source(place, has_lines=False), MAX_VARIABLES)
    if found[0].doubt:
        raise found[0].doubt
    return _point(found, size)


def format_point(x: Floats) -> str:
    """One number a line, which `read_point` reads back exactly."""
    return "".join(f"{float(value)!r}\n" for value in x)


def _refuse_at_a_glance(text: str, source: Source, size: int | None) -> None:
    """A large table that was named by mistake need not be read to its end."""
    if (end := text.find("\n", _GLANCE)) < 0:
        return
    try:
        found = readings(text[:end], source, MAX_VARIABLES)
    except NoNumbers:
        return
    # One more, since the line that follows may show the last to be a title.
    fewest = min(reading.count for reading in found) - 1
    if size is not None and fewest > size:
        raise found[0].error(size, f"{counted(size, 'number')} expected, at least {fewest:,} found")


def _point(found: list[Reading], size: int | None) -> Floats:
    reading = _only_reading(found) if size is None else _reading_of_size(found, size)
    infinite = np.flatnonzero(np.isinf(reading.values))
    if len(infinite):
        index = int(infinite[0])
        raise reading.error(
            index, f"a finite number expected for x({index + 1}), {reading.values[index]} found"
        )
    return reading.values


def _reading_of_size(found: list[Reading], size: int) -> Reading:
    fitting = [reading for reading in found if reading.count == size]
    if len(fitting) > 1:
        raise ambiguity(fitting)
    if fitting:
        return fitting[0]
    likeliest = found[0]
    counts = " or ".join(f"{reading.count:,} found with {reading.manner}" for reading in found)
    raise likeliest.doubt or likeliest.error(
        size,
        f"{counted(size, 'number')} expected, "
        + (counts if len(found) > 1 else f"{likeliest.count:,} found"),
    )


def _only_reading(found: list[Reading]) -> Reading:
    """With no count to check against, nothing may be left to doubt."""
    reading = found[0]
    if reading.doubt:
        raise reading.doubt
    if len(found) > 1:
        raise ambiguity(found, ", or set number_of_variables")
    if _has_row_numbers(reading):
        raise reading.error(
            reading.count % 2,
            "ambiguous: the first column looks like row numbers; remove it, "
            "or set number_of_variables",
        )
    return reading


def _has_row_numbers(reading: Reading) -> bool:
    # An odd count is allowed for, since pandas heads an unnamed column with 0.
    column = reading.values[reading.count % 2 :: 2]
    if len(column) < 2 or column[0] not in (0, 1) or (np.diff(column) != 1).any():
        return False
    return sum(count == 2 for _, count in reading.lines()) == len(column)
