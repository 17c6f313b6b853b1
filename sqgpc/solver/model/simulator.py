"""The run's functions and random numbers, as the search uses them."""

from typing import TYPE_CHECKING

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.solver.model.readings import columns_of
from sqgpc.solver.model.space import Space

if TYPE_CHECKING:
    from sqgpc.solver.run import Run


class Simulator:
    def __init__(self, run: "Run", space: Space) -> None:
        self._run, self._space = run, space
        self.requirements = run.requirements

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
        """A row for each ω, and in it for each y f, and then the columns of the readings."""
        points = np.tile(self._space.points(y), (len(omegas), 1))
        when = f"in iteration {self._run.iteration + 1}"
        evaluator = self._run.evaluator
        outputs = evaluator.evaluate_outputs(points, omegas.repeat(len(y), axis=0), None, when)
        if self.requirements:
            outputs = np.column_stack([outputs[:, 0], columns_of(outputs, self.requirements)])
        return outputs.reshape(len(omegas), len(y), outputs.shape[1])

    def exact(self, y: Floats) -> tuple[Floats, Floats] | None:
        """The exact requirements' outputs and their slopes, which are free. None if one fails."""
        if (found := self._run.evaluator.linearise(self._space.points(y))) is None:
            return None
        is_exact = [each.is_exact for each in self.requirements[-len(found[0]) :]]
        return found[0][is_exact], found[1][is_exact] @ self._space.basis
