"""The run's functions and random numbers, as the search uses them."""

from typing import TYPE_CHECKING

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.solver.model.space import Space

if TYPE_CHECKING:
    from sqgpc.solver.run import Run


class Simulator:
    def __init__(self, run: "Run", space: Space) -> None:
        self._run, self._space = run, space

    @property
    def left(self) -> float:
        return self._run.calls_for_iterations

    @property
    def has_failed(self) -> bool:
        return self._run.calls.failed > 0

    def draw(self, count: int) -> Floats:
        return self._run.evaluator.draw(count)

    def uniforms(self, count: int) -> Floats:
        return self._run.evaluator.dice.take(count)[:, 0]

    def values(self, y: Floats, omegas: Floats) -> Floats:
        """A row for each ω, with f at each y."""
        points = np.tile(self._space.points(y), (len(omegas), 1))
        when = f"in iteration {self._run.iteration + 1}"
        values = self._run.evaluator.evaluate(points, omegas.repeat(len(y), axis=0), None, when)
        return values.reshape(len(omegas), len(y))
