"""The guide's three constraints files (§4.6): bounds, one hyperplane, and general linear."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sqgpc.arrays import Floats, Ints
from sqgpc.constraints import Constraints
from sqgpc.errors import InputError
from sqgpc.formats.decoding import read_text
from sqgpc.formats.numbers import Reading, Source, ambiguity, counted, readings

MAX_ROWS = 200_000
MAX_NONZEROS = 1_000_000

_AT_MOST, _AT_LEAST = 1, 2


def read_constraints(path: Path, size: int, option: str) -> Constraints:
    """The count of numbers shows the format; the chosen constraint `option` settles a tie."""
    fitting: dict[Reading, Constraints] = {}
    errors = []
    for reading in readings(read_text(path), Source(str(path))):
        try:
            fitting[reading] = _read(reading, size, option)
        except InputError as error:
            errors.append(reading.doubt or error)
    if not fitting:
        raise errors[0]
    preferred = [reading for reading in fitting if _format(reading, size, option) == option]
    rivals = preferred or list(fitting)
    if len(rivals) > 1:
        raise ambiguity(rivals)
    return fitting[rivals[0]]


def _format(reading: Reading, size: int, option: str) -> str:
    """Named as the option that the guide gives it for."""
    if reading.count == size + 1 and (size > 1 or option == "one_linear"):
        return "one_linear"
    return "bounds" if reading.count == 2 * size else "general_linear"


def _read(reading: Reading, size: int, option: str) -> Constraints:
    numbers = _Cursor(reading)
    match _format(reading, size, option):
        case "bounds":
            return _bounds(numbers, size)
        case "one_linear":
            if reading.doubt and option != "one_linear":
                raise reading.doubt  # Bounds with a mistyped number can have this count too.
            return _hyperplane(numbers, size)
    if reading.count < 2 * size + 2:
        raise reading.error(
            2 * size,
            f"with {counted(size, 'variable')}, {2 * size:,} numbers expected for bounds, "
            f"{size + 1:,} for one hyperplane or at least {2 * size + 2:,} for general linear "
            f"constraints; {reading.count:,} found",
        )
    return _general(numbers, size)


class _Cursor:
    """Hands out the numbers section by section, and knows the line of each for messages."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._start = self._end = 0

    def take(self, count: int, noun: str) -> Floats:
        self._start, self._end = self._end, self._end + count
        if self._end > self._reading.count:
            found = self._reading.count - self._start
            raise self.error(found, f"{counted(count, noun)} expected, {found:,} found")
        return self._reading.values[self._start : self._end].copy()

    def take_finite(self, count: int, noun: str) -> Floats:
        values = self.take(count, noun)
        if (i := _first(np.isinf(values))) is not None:
            raise self.error(i, f"a finite {noun} expected, {values[i]} found")
        return values

    def take_whole(self, count: int, noun: str, low: int, high: int) -> Ints:
        values = self.take(count, noun)
        if (i := _first((values < low) | (values > high) | (values != values.round()))) is not None:
            expected = f"a {noun} expected (a whole number from {low} to {high:,})"
            raise self.error(i, f"{expected}, {values[i]:.15g} found")
        return values.astype(np.int64)

    def finish(self) -> None:
        if extra := self._reading.count - self._end:
            raise self._reading.error(
                self._end, f"the end of the file expected, {counted(extra, 'more number')} found"
            )

    def error(self, index: int, message: str) -> InputError:
        """An error at a number of the section last taken."""
        return self._reading.error(self._start + index, message)


def _bounds(numbers: _Cursor, size: int) -> Constraints:
    upper = numbers.take(size, "upper bound")
    if (i := _first(upper == -np.inf)) is not None:
        raise numbers.error(i, f"the upper bound of x({i + 1}) cannot be -inf")
    lower = numbers.take(size, "lower bound")
    if (i := _first(lower > upper)) is not None:
        raise numbers.error(
            i,
            f"the lower bound of x({i + 1}), {lower[i]:.15g}, is above its upper bound, "
            f"{upper[i]:.15g}; all upper bounds come first, then all lower bounds",
        )
    if (i := _first(lower == np.inf)) is not None:
        raise numbers.error(i, f"the lower bound of x({i + 1}) cannot be inf")
    return Constraints(lower, upper)


def _hyperplane(numbers: _Cursor, size: int) -> Constraints:
    coefficients = numbers.take_finite(size, "coefficient")
    columns = np.flatnonzero(coefficients).astype(np.int64)
    if not len(columns):
        raise numbers.error(0, "a hyperplane needs a coefficient that is not 0")
    right_side = numbers.take_finite(1, "right-hand side")
    return replace(
        Constraints.none(size),
        starts=np.array([0, len(columns)], np.int64),
        columns=columns,
        coefficients=coefficients[columns],
        row_lower=right_side,
        row_upper=right_side.copy(),
    )


def _general(numbers: _Cursor, size: int) -> Constraints:
    bounds = _bounds(numbers, size)
    rows = int(numbers.take_whole(1, "count of rows", 0, MAX_ROWS)[0])
    nonzeros = int(numbers.take_whole(1, "count of nonzeros", 0, MAX_NONZEROS)[0])
    types = numbers.take_whole(rows, "constraint type", 0, 2)
    lengths = numbers.take_whole(rows, "row length", 0, size)
    if lengths.sum() != nonzeros:
        raise numbers.error(
            0, f"row lengths that add up to {nonzeros:,} expected, a sum of {lengths.sum():,} found"
        )
    columns = numbers.take_whole(nonzeros, "column position", 1, size) - 1
    _refuse_repeats(numbers, np.repeat(np.arange(rows), lengths), columns, size)
    coefficients = numbers.take_finite(nonzeros, "coefficient")
    right_sides = numbers.take(rows, "right-hand side")
    row_lower = np.where(types == _AT_MOST, -np.inf, right_sides)
    row_upper = np.where(types == _AT_LEAST, np.inf, right_sides)
    if (j := _first((row_lower == np.inf) | (row_upper == -np.inf))) is not None:
        raise numbers.error(j, f"no point meets row {j + 1}: its right-hand side is infinite")
    numbers.finish()
    starts = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)
    return Constraints(
        bounds.lower, bounds.upper, starts, columns, coefficients, row_lower, row_upper
    )


def _refuse_repeats(numbers: _Cursor, entry_rows: Ints, columns: Ints, size: int) -> None:
    repeated = np.ones(len(columns), np.bool_)
    repeated[np.unique(entry_rows * size + columns, return_index=True)[1]] = False
    if (k := _first(repeated)) is not None:
        raise numbers.error(k, f"column {columns[k] + 1} stands twice in row {entry_rows[k] + 1}")


def _first(wrong: NDArray[np.bool_]) -> int | None:
    return int(wrong.argmax()) if wrong.any() else None
