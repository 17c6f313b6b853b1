"""f as a sum of pieces: its linear part, and the parts of the second stage that share no row.

Planes under each piece make a far finer model than planes under their sum. With simple recourse,
each piece depends on one variable.
"""

import numpy as np

from sqgpc.arrays import Floats, Ints
from sqgpc.formats.smps.program import Part
from sqgpc.problem.two_stage.stages import Data, Stages, sums_by

MOST_PIECES = 512
MOST_NUMBERS = 1 << 18  # Pieces times variables.


class Pieces:
    """Piece 0 is linear in x. Slope k is that of the piece `owners[k]` in x[`variables[k]`]."""

    def __init__(self, stages: Stages) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        self._stages, size = stages, stages.size
        links, technology, nodes = stages.recourse, stages.technology, stages.rows + stages.columns
        ends = np.array([links.rows, stages.rows + links.columns], np.int32)
        graph = coo_array((np.ones(len(links.rows)), tuple(ends)), (nodes, nodes))
        found, parts = connected_components(graph, directed=False)
        of_x = np.unique(parts[technology.rows])
        # Neighbours are joined if there are too many. A part that x does not touch is a constant.
        self.count = 1 + min(len(of_x), MOST_PIECES, max(1, MOST_NUMBERS // size))
        piece = np.zeros(found, np.int64)
        piece[of_x] = 1 + np.arange(len(of_x)) * (self.count - 1) // max(1, len(of_x))
        self._of_columns = piece[parts[stages.rows :]]
        of_rows = piece[parts[: stages.rows]]
        self.of_random = _of_numbers(stages, of_rows, self._of_columns)[stages.program.random]
        keys = np.append(np.arange(size), of_rows[technology.rows] * size + technology.columns)
        pairs, places = np.unique(keys, return_inverse=True)
        self._of_entries = places[size:]
        self.owners, self.variables = np.divmod(pairs, size)
        self.most_variables = int(np.bincount(self.owners)[1:].max(initial=1))  # Of one piece.

    def split(self, x: Floats, data: Data, y: Floats, prices: Floats) -> tuple[Floats, Floats]:
        """The values and the slopes, with a row for each outcome."""
        values = sums_by(self._of_columns, data.costs * y, self.count)
        values[:, 0] += data.constants + (data.first_costs * x).sum(axis=1)
        pulls = -data.technology * prices[:, self._stages.technology.rows]
        slopes = sums_by(self._of_entries, pulls, len(self.owners))
        slopes[:, : len(x)] = data.first_costs
        return values, slopes

    def gradients(self, slopes: Floats) -> Floats:
        """Of f, from each row of slopes."""
        return sums_by(self.variables, slopes, self._stages.size)

    def apart(self, slopes: Floats) -> Floats:
        """A gradient for each piece of each row of slopes."""
        gradients = np.zeros((len(slopes), self.count, self._stages.size))
        gradients[:, self.owners, self.variables] = slopes
        return gradients.reshape(-1, self._stages.size)


def _of_numbers(stages: Stages, of_rows: Ints, of_columns: Ints) -> Ints:
    program = stages.program
    pieces = np.zeros(len(program.numbers), np.int64)
    for part in (Part.COST, Part.LOWER, Part.UPPER):
        pieces[program.parts[part]][program.late_columns] = of_columns
    for part in (Part.RHS, Part.RANGE):
        pieces[program.parts[part]][program.late_rows] = of_rows
    for block in (stages.technology, stages.recourse):
        pieces[block.slots] = of_rows[block.rows]
    return pieces
