"""What the three files say, as plain data."""

import enum
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sqgpc.arrays import Floats, Ints

INFINITE = 1e30  # Stands for a missing limit, so that sums and means of limits stay numbers.
LARGEST_LIMIT = 1e20  # From here on a limit counts as missing, as it does in HiGHS.


class Part(enum.Enum):
    """The kinds of number in a linear program."""

    COST = enum.auto()
    LOWER = enum.auto()
    UPPER = enum.auto()
    RHS = enum.auto()
    RANGE = enum.auto()
    CONSTANT = enum.auto()  # The objective's right-hand side, which is minus its constant.
    MATRIX = enum.auto()


class Mode(enum.Enum):
    """What a drawn number does to its entry."""

    REPLACE = enum.auto()
    ADD = enum.auto()
    MULTIPLY = enum.auto()

    def apply(self, former: Floats, drawn: Floats) -> Floats:
        if self is Mode.REPLACE:
            return drawn
        return former + drawn if self is Mode.ADD else former * drawn


@dataclass(frozen=True, eq=False)
class Discrete:
    values: Floats  # A row for each outcome, and a column for each entry.
    probabilities: Floats  # Positive, with a sum of 1.


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float


@dataclass(frozen=True)
class Normal:
    mean: float
    deviation: float


@dataclass(frozen=True, eq=False)
class Factor:
    """Entries that vary together, and independently of the other factors."""

    entries: Ints  # Places in ω.
    mode: Mode
    law: Discrete | Uniform | Normal


@dataclass(frozen=True, eq=False)
class Program:
    """All its numbers lie in one vector, and ω takes the places `random` there.

    A row lies between rhs − |range| and rhs if its sense is L, between rhs and rhs + |range| if
    it is G, and between rhs and rhs + range if it is E. Factors act on ω in their order.
    """

    maximizes: bool
    columns: tuple[str, ...]
    rows: tuple[str, ...]
    senses: NDArray[np.str_]
    late_columns: NDArray[np.bool_]  # Those of the second stage.
    late_rows: NDArray[np.bool_]
    matrix_rows: Ints
    matrix_columns: Ints
    numbers: Floats
    parts: dict[Part, slice]
    random: Ints
    random_names: tuple[str, ...]
    factors: tuple[Factor, ...]
    notices: tuple[str, ...]
