"""Where a check may call the functions: within the bounds, and on the kept rows."""

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints
from sqgpc.engine.projection.project import project_once
from sqgpc.engine.projection.projector import Projector
from sqgpc.errors import InputError
from sqgpc.solver.feasible import FeasibleSet

_ON_A_ROW = 1e-13  # Of its terms, as a projection leaves it.
_DEPENDENT = 1e-11


class CallablePoints:
    """The engine's `interior`, for NumPy. Without kept rows, only the bounds are left."""

    def __init__(self, feasible: FeasibleSet) -> None:
        self._interior, self._box = feasible.region.interior, feasible.given
        self.keeps_rows = self._interior.is_kept
        hubs = self._interior.hubs
        self._rows = Constraints(**{name: getattr(hubs, name) for name in self._box.arrays()})

    def nearest(self, x: Floats) -> Floats:
        x = np.clip(x, self._box.lower, self._box.upper)
        if not self.keeps_rows or self._box.callable_set().contains(x, _ON_A_ROW):
            return x
        return self._within(x, np.zeros(len(self._interior.room)), np.ones(len(x)))

    def line(self, direction: Floats, scales: Floats) -> Floats:
        """The nearest direction that keeps the kept equalities."""
        if not self.keeps_rows:
            return direction
        line = _projected(self._interior.moves, direction, scales)
        return np.where(
            np.abs(line / scales) > _DEPENDENT * np.abs(direction / scales).max(), line, 0
        )

    def reach(self, x: Floats, move: Floats) -> float:
        """The share of the move that can be made from x, up to 1."""
        at, change, low, high = x, move, self._box.lower, self._box.upper
        if self.keeps_rows:
            at, low, high = self._activities(x), self._interior.low, self._interior.high
            change = self._activities(move) * (self._interior.room > 0)
        moving = change != 0
        slack = np.where(change > 0, high - at, low - at)
        return float(np.clip((slack[moving] / change[moving]).min(initial=1.0), 0.0, 1.0))

    def level(self, moves: Floats) -> Floats:
        """Columns that span what `moves` span within the kept equalities."""
        changes = self._changes(moves)[self._interior.room == 0]
        terms = self._changes(np.abs(moves), absolute=True)[self._interior.room == 0]
        sizes = np.linalg.norm(terms, axis=1)
        if not sizes.any():
            return moves
        values, vectors = np.linalg.svd(changes[sizes > 0] / sizes[sizes > 0, None])[1:]
        rank = int((values > _DEPENDENT).sum())
        return np.asarray(moves @ vectors[rank:].T) if rank else moves

    def hub(self, x: Floats, moves: Floats) -> tuple[Floats, Floats]:
        """A point near x, and level moves so shortened that each can be made from it both ways."""
        room = self._interior.room
        needs = np.abs(self._changes(moves)) * (room > 0)[:, None]
        shares = 1 / np.maximum(
            1.0, (needs[room > 0] / room[room > 0, None]).max(axis=0, initial=0)
        )
        moves, sizes = moves * shares, np.abs(moves).max(axis=1, initial=0.0)
        sizes = np.maximum(sizes, 1e-5 * sizes.max() or 1.0)
        return self._within(x, (needs * shares).max(axis=1, initial=0.0), sizes), moves

    def _within(self, x: Floats, margins: Floats, scales: Floats) -> Floats:
        hubs, n = self._interior.hubs, len(x)
        low, high = self._interior.low + margins, self._interior.high - margins
        hubs.lower[:], hubs.row_lower[:] = low[:n], low[n:]
        hubs.upper[:], hubs.row_upper[:] = high[:n], high[n:]
        return _projected(hubs, x, scales)

    def _activities(self, x: Floats, *, absolute: bool = False) -> Floats:
        terms = self._rows.coefficients * x[self._rows.columns]
        return np.concatenate([x, self._rows.row_sums(np.abs(terms) if absolute else terms)])

    def _changes(self, moves: Floats, *, absolute: bool = False) -> Floats:
        changes = [self._activities(move, absolute=absolute) for move in moves.T]
        return np.reshape(changes, (-1, len(self._interior.room))).T


def _projected(projector: Projector, y: Floats, scales: Floats) -> Floats:
    x, metric = np.empty(len(y)), (scales / scales.max()) ** 2
    if not project_once(projector, np.array(y), metric, np.zeros(projector.multipliers.size), x):
        raise InputError("the kept rows are too nearly parallel to take differences along them")
    return x
