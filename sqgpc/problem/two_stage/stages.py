"""The linear programs of a two-stage problem, for given outcomes. They all minimise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sqgpc.arrays import Floats, Ints
from sqgpc.constraints import Constraints
from sqgpc.formats.smps.program import LARGEST_LIMIT, Part, Program
from sqgpc.formats.smps.records import quoted
from sqgpc.problem.two_stage.highs import Basis, LinearProgram


@dataclass(frozen=True, eq=False)
class Block:
    """A block of the matrix, column by column: where its coefficients lie among the numbers."""

    slots: Ints
    rows: Ints
    columns: Ints


@dataclass(frozen=True, eq=False)
class Data:
    """With a row for each outcome: c·x + q·y + constant, and limits on T x + W y."""

    first_costs: Floats
    constants: Floats
    costs: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    technology: Floats
    recourse: Floats


class Stages:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.sign = -1.0 if program.maximizes else 1.0
        late_rows, late_columns = program.late_rows, program.late_columns
        self.size, self.columns = int((~late_columns).sum()), int(late_columns.sum())
        self.rows = int(late_rows.sum())
        self.technology = self._block(late_rows, ~late_columns)
        self.recourse = self._block(late_rows, late_columns)
        self.first = self._first_stage()

    def data(self, omegas: Floats) -> Data:
        program = self.program
        numbers = np.tile(program.numbers, (len(omegas), 1))
        numbers[:, program.random] = omegas
        part = {name: numbers[:, places] for name, places in program.parts.items()}
        late, costs = program.late_columns, self.sign * part[Part.COST]
        row_lower, row_upper = _row_limits(program, part[Part.RHS], part[Part.RANGE])
        return Data(
            first_costs=costs[:, ~late],
            constants=-self.sign * part[Part.CONSTANT][:, 0],
            costs=costs[:, late],
            lower=_opened(part[Part.LOWER][:, late]),
            upper=_opened(part[Part.UPPER][:, late]),
            row_lower=row_lower[:, program.late_rows],
            row_upper=row_upper[:, program.late_rows],
            technology=numbers[:, self.technology.slots],
            recourse=numbers[:, self.recourse.slots],
        )

    def corrections(self, x: Floats, data: Data) -> LinearProgram:
        """The second stages at x, side by side. Small ones are far quicker to solve together."""
        count, block = len(data.costs), self.technology
        used = sums_by(block.rows, data.technology * x[block.columns], self.rows)
        lengths = np.bincount(self.recourse.columns, minlength=self.columns)
        return LinearProgram(
            costs=data.costs.ravel(),
            lower=data.lower.ravel(),
            upper=data.upper.ravel(),
            row_lower=(data.row_lower - used).ravel(),
            row_upper=(data.row_upper - used).ravel(),
            starts=np.append(0, np.cumsum(np.tile(lengths, count))),
            rows=_shifted(self.recourse.rows, count, self.rows),
            coefficients=data.recourse.ravel(),
        )

    def slopes(self, data: Data, row_prices: Floats) -> Floats:
        """Of the second stage's minimum in x, for each outcome."""
        block = self.technology
        return -sums_by(block.columns, data.technology * row_prices[:, block.rows], self.size)

    def harms(self, data: Data, x: Floats, y: Floats, prices: Floats, *, priced: bool) -> Floats:
        """Slopes in ω of one outcome's minimum, by its constraints; `priced` if y has costs."""
        program, recourse, technology = self.program, self.recourse, self.technology
        slopes = np.zeros(len(program.numbers))
        part = {name: slopes[places] for name, places in program.parts.items()}
        pulls = sums_by(recourse.columns, data.recourse * prices[recourse.rows], self.columns)
        reduced = (priced * data.costs - pulls)[0]
        part[Part.LOWER][program.late_columns] = np.maximum(reduced, 0)
        part[Part.UPPER][program.late_columns] = np.minimum(reduced, 0)
        part[Part.RHS][program.late_rows] = prices
        # A range moves the far end of its row, and a wider one never harms.
        ranges = program.numbers[program.parts[Part.RANGE]][program.late_rows]
        part[Part.RANGE][program.late_rows] = -np.abs(prices) * np.where(ranges < 0, -1, 1)
        slopes[technology.slots] = -prices[technology.rows] * x[technology.columns]
        slopes[recourse.slots] = -prices[recourse.rows] * y[recourse.columns]
        return slopes[program.random]

    def could_be_basis(self, basis: Basis) -> bool:
        """Of some outcomes' corrections."""
        columns = len(basis) // max(self.rows, 1) * self.columns
        is_inside = (-len(basis) <= basis) & (basis < columns)
        return bool(is_inside.all()) and len(np.unique(basis)) == len(basis)

    def largest_number(self, x: Floats) -> float:
        """Of x and of the core, and at least 1."""
        sizes = np.abs(np.append(self.program.numbers, x))
        return float(sizes[sizes < LARGEST_LIMIT].max(initial=1.0))

    def row_name(self, row: int) -> str:
        return quoted(self.program.rows[np.flatnonzero(self.program.late_rows)[row]])

    def column_name(self, column: int) -> str:
        return quoted(self.program.columns[np.flatnonzero(self.program.late_columns)[column]])

    def extensive_form(self, first: Constraints, omegas: Floats, weights: Floats) -> LinearProgram:
        """x, and then a y for each outcome. The constant is left out."""
        data, count = self.data(omegas), len(omegas)
        rows = [first.entry_rows]
        rows += [
            first.rows + _shifted(b.rows, count, self.rows)
            for b in (self.technology, self.recourse)
        ]
        columns = [
            first.columns,
            np.tile(self.technology.columns, count),
            self.size + _shifted(self.recourse.columns, count, self.columns),
        ]
        return LinearProgram.of_entries(
            np.append(weights @ data.first_costs, weights[:, None] * data.costs),
            np.append(first.lower, data.lower),
            np.append(first.upper, data.upper),
            np.append(first.row_lower, data.row_lower),
            np.append(first.row_upper, data.row_upper),
            np.concatenate(rows),
            np.concatenate(columns),
            np.concatenate([first.coefficients, data.technology.ravel(), data.recourse.ravel()]),
        )

    def _block(self, rows: NDArray[np.bool_], columns: NDArray[np.bool_]) -> Block:
        program = self.program
        inside = np.flatnonzero(rows[program.matrix_rows] & columns[program.matrix_columns])
        inside = inside[np.argsort(program.matrix_columns[inside], kind="stable")]
        return Block(
            program.parts[Part.MATRIX].start + inside,
            (np.cumsum(rows) - 1)[program.matrix_rows[inside]],
            (np.cumsum(columns) - 1)[program.matrix_columns[inside]],
        )

    def _first_stage(self) -> Constraints:
        program = self.program
        part = {name: program.numbers[places] for name, places in program.parts.items()}
        rows, columns = ~program.late_rows, ~program.late_columns
        block = self._block(rows, columns)
        order = np.argsort(block.rows, kind="stable")
        row_lower, row_upper = _row_limits(program, part[Part.RHS], part[Part.RANGE])
        return Constraints(
            _opened(part[Part.LOWER][columns]),
            _opened(part[Part.UPPER][columns]),
            np.append(0, np.cumsum(np.bincount(block.rows, minlength=rows.sum()))),
            block.columns[order],
            program.numbers[block.slots[order]],
            row_lower[rows],
            row_upper[rows],
        )


def sums_by(places: Ints, terms: Floats, size: int) -> Floats:
    """For each row of `terms`, their sums at each of `size` places."""
    sums = np.bincount(_shifted(places, len(terms), size), terms.ravel(), len(terms) * size)
    return sums.astype(np.float64).reshape(len(terms), size)


def _shifted(places: Ints, count: int, step: int) -> Ints:
    return (places + step * np.arange(count)[:, None]).ravel()


def _row_limits(program: Program, rhs: Floats, ranges: Floats) -> tuple[Floats, Floats]:
    senses = program.senses
    reach = np.where(senses == "E", ranges, np.where(senses == "G", 1, -1) * np.abs(ranges))
    other_end = np.where(np.abs(reach) < LARGEST_LIMIT, rhs + reach, reach)
    return _opened(np.where(reach < 0, other_end, rhs)), _opened(
        np.where(reach > 0, other_end, rhs)
    )


def _opened(limits: Floats) -> Floats:
    return np.where(np.abs(limits) < LARGEST_LIMIT, limits, np.copysign(np.inf, limits))
