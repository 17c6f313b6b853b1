"""A 95% bound on F(x) − F*, for a convex f on a bounded set.

For any point y and any z, convexity gives F(z) ≥ E[f(y, ω) + g(y, ω)·(z − y)]. Averaging these
planes over a batch and minimising over the set gives a number whose mean is at most F*. The points
y are those of a short run from x, with the ω that it steps on: the steps cancel the noise in the
average slope, which keeps the bound tight. Independent batches give the confidence limit.
Compare Lan, Nemirovski and Shapiro (2012).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.intervals import student_quantile
from sqgpc.errors import InputError
from sqgpc.parameters.files import default_parameters
from sqgpc.solver.evaluator import Evaluator
from sqgpc.solver.linear_programs import is_bounded, lowest_value
from sqgpc.solver.rows import FIELDS
from sqgpc.solver.run import Run
from sqgpc.solver.streams import Purpose, new_generator

BATCHES = 10
LONGEST_BATCH = 160_000
BATCH_NUMBERS = 4_000_000  # Variables times iterations.
SHORTEST_BATCH = 40


@dataclass(frozen=True)
class Certificate:
    bound: float | None
    message: str


def certify(run: Run, x: Floats, cancelled: Callable[[], bool] = lambda: False) -> Certificate:
    if obstacle := _obstacle(run, x):
        return Certificate(None, f"no bound on the gap: {obstacle}")
    gaps = []
    for number in range(BATCHES):
        try:
            batch = _Batch(run, x, number)
        except InputError as error:
            return Certificate(None, f"no bound on the gap: {error}")
        if not batch.complete(_batch_length(run), cancelled):
            return Certificate(None, "no bound on the gap: it was cut short")
        gaps.append(batch.gap())
    mean, error_of_mean = np.mean(gaps), np.std(gaps, ddof=1) / math.sqrt(BATCHES)
    if mean + 5 * error_of_mean < -1e-9 * batch.typical_value:
        return Certificate(
            None, "no bound on the gap: f is not convex, or its gradient is wrong (see sqgpc check)"
        )
    bound = max(0.0, float(mean + student_quantile(0.95, BATCHES - 1) * error_of_mean))
    return Certificate(
        bound, f"F(x) − F* ≤ {bound:.3g} with 95% confidence, assuming that f is convex"
    )


def _obstacle(run: Run, x: Floats) -> str | None:
    if not run.problem.has_gradient:
        return "it needs a gradient function"
    if not run.constraints.contains(x):
        return f"the point violates the constraints by {run.constraints.violation(x):.4g}"
    if not is_bounded(run.constraints):
        return "the feasible set is unbounded; give every variable bounds"
    return None


def _batch_length(run: Run) -> int:
    length = min(LONGEST_BATCH, BATCH_NUMBERS // run.size)
    if not run.compiled:
        length = min(length, run.evaluations // (4 * BATCHES))
    return max(SHORTEST_BATCH, length)


class _Batch:
    """A helper run from x, and two copies of its stream of ω to evaluate f along it and at x."""

    def __init__(self, run: Run, x: Floats, number: int) -> None:
        kept = {key: run.parameters[key] for key in ("seed", "constraints_file")}
        parameters = default_parameters().updated(kept | {"observe": False})
        streams = (Purpose.CERTIFICATE, number)
        self._run, self._x = Run(run.problem, parameters, start=x, streams=streams), x
        self._along, self._at_x = (
            Evaluator(run.problem, run.size, new_generator(kept["seed"], Purpose.RUN, *streams))
            for _ in range(2)
        )
        self._count, self._level, self._slope = 0, 0.0, np.zeros(run.size)
        self.typical_value = 0.0

    def complete(self, length: int, cancelled: Callable[[], bool]) -> bool:
        """The first quarter lets the stepsize settle, and is left out."""
        chunk = max(1, min(length // 4, 100_000 // len(self._x)))
        settled = length // 4 // chunk * chunk
        while (first := self._run.iteration) < length:
            points = [self._run.x[None]]
            while self._run.iteration < min(first + chunk, length):
                points.append(self._run.advance(min(first + chunk, length))[:, len(FIELDS) :])
                if self._run.failure:
                    raise self._run.failure
                if cancelled():
                    return False
            if first >= settled:
                self._add_planes(first, np.concatenate(points)[:-1])
        return True

    def gap(self) -> float:
        """The mean of f at x, less the lowest value of the mean plane."""
        slope = self._slope / self._count
        drop = float(slope @ self._x) - lowest_value(self._run.constraints, slope)
        return self._level / self._count + drop

    def _add_planes(self, first: int, points: Floats) -> None:
        self._along.noise.seek(first)
        self._at_x.noise.seek(first)
        gradients = np.empty(points.shape)
        values = self._along.observe(points, len(points), gradients)
        planes_at_x = values + (gradients * (self._x - points)).sum(axis=1)
        self._level += float((self._at_x.observe(self._x, len(points)) - planes_at_x).sum())
        self._slope += gradients.sum(axis=0)
        self._count += len(points)
        self.typical_value = float(np.abs(values).mean())
