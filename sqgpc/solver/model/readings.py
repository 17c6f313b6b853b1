"""What a design has shown of the requirements' outputs.

Each requirement has a column: its output, or for a probability the excess over its limits. After
these come the probabilities' further columns, which are 1 where that excess is above 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.problem.requirements import Requirement
from sqgpc.solver.model.designs import Design
from sqgpc.solver.model.failures import without_gaps


@dataclass(frozen=True, eq=False)
class Readings:
    columns: tuple[Design, ...]
    sums: Floats  # Of each column, over the further calls at the design's centre.
    repeats: int = 0  # Their number.

    def with_values(self, values: Floats) -> "Readings":
        """By ω, point and column. A call that failed has left a gap in all columns."""
        columns = []
        for k, column in enumerate(self.columns):
            design, rows, _ = without_gaps(column, values[:, :, k])
            for row in rows:
                design = design.with_values(row)
            columns.append(design)
        return replace(self, columns=tuple(columns))

    def with_repeats(self, values: Floats) -> "Readings":
        values = values[~np.isnan(values[:, 0])]
        return Readings(self.columns, self.sums + values.sum(axis=0), self.repeats + len(values))


def new_readings(design: Design, width: int) -> Readings:
    return Readings((design,) * width, np.zeros(width))


def width_of(requirements: Sequence[Requirement]) -> int:
    return sum(2 if each.probability else 1 for each in requirements)


def columns_of(outputs: Floats, requirements: Sequence[Requirement]) -> Floats:
    """The last axis holds the outputs of one call, f first."""
    columns, misses = [], []
    for j, each in enumerate(requirements):
        column = outputs[..., j + 1]
        if each.probability:
            column = np.maximum(column - each.upper, each.lower - column)
            misses.append(np.heaviside(column, 0.0))
        columns.append(column)
    return np.stack(columns + misses, axis=-1)


def means_and_counts(readings: Sequence[Readings], column: int) -> tuple[Floats, Floats]:
    """By design and point, with the repeats. A point that is the centre again counts nothing."""
    designs = [each.columns[column] for each in readings]
    means = np.array([design.means for design in designs])
    counts = np.array([[design.count] for design in designs], float).repeat(means.shape[1], axis=1)
    counts *= np.arange(means.shape[1]) < [[each.columns[0].calls] for each in readings]
    repeats = np.array([each.repeats for each in readings])
    counts[:, 0] += repeats
    means[:, 0] += ([each.sums[column] for each in readings] - repeats * means[:, 0]) / counts[:, 0]
    return means, counts
