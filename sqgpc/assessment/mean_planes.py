"""A loose bound on F(x) − F*, for a convex f with a gradient on a bounded set of any size.

It needs no observation twice, so it also serves an f whose noise cannot be fixed.

For any point y and any z, convexity gives F(z) ≥ E[f(y, ω) + g(y, ω)·(z − y)]. Averaging these
planes over a batch and minimising over the set gives a number whose mean is at most F*. The points
y are those of a short run from x, with the ω that it steps on: the steps cancel the noise in the
average slope, which keeps the bound tight. Independent batches give the confidence limit.
Compare Lan, Nemirovski and Shapiro (2012).
"""

import math

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Allowance, OutOfCalls
from sqgpc.assessment.cutting_planes import NotConvex
from sqgpc.assessment.helper_runs import helper_run, raise_failure
from sqgpc.assessment.intervals import student_quantile
from sqgpc.solver.evaluator import Evaluator
from sqgpc.solver.linear_programs import lowest_value
from sqgpc.solver.rows import FIELDS
from sqgpc.solver.run import Run
from sqgpc.solver.streams import Purpose, new_generator

BATCHES = 10
LONGEST_BATCH = 160_000
BATCH_NUMBERS = 4_000_000  # Variables times iterations.
SHORTEST_BATCH = 40
_CALLS_AN_ITERATION = 4


def bound_by_mean_planes(
    run: Run, x: Floats, key: tuple[int, ...], risk: float, allowance: Allowance
) -> float:
    """It may be infinite, or NaN."""
    length, gaps = _batch_length(run, allowance), []
    for number in range(BATCHES):
        allowance.watcher.show(f"bounding the gap: batch {number + 1} of {BATCHES}")
        allowance.spend(_CALLS_AN_ITERATION * length)
        batch = _Batch(run, x, (*key, number))
        batch.complete(length, allowance)
        gaps.append(batch.gap())
    mean, error_of_mean = np.mean(gaps), np.std(gaps, ddof=1) / math.sqrt(BATCHES)
    if mean + 5 * error_of_mean < -1e-9 * batch.typical_value:
        raise NotConvex
    return float(mean + student_quantile(1 - risk, BATCHES - 1) * error_of_mean)


def _batch_length(run: Run, allowance: Allowance) -> int:
    if allowance.left < math.inf:
        if (length := int(allowance.left) // (_CALLS_AN_ITERATION * BATCHES)) < SHORTEST_BATCH:
            raise OutOfCalls
        return length
    length = min(LONGEST_BATCH, BATCH_NUMBERS // run.size)
    if not run.compiled:
        length = min(length, run.evaluations // (_CALLS_AN_ITERATION * BATCHES))
    return max(SHORTEST_BATCH, length)


class _Batch:
    """A helper run from x, and two copies of its stream of ω to evaluate f along it and at x."""

    def __init__(self, run: Run, x: Floats, key: tuple[int, ...]) -> None:
        self._run, self._x, seed = helper_run(run, x, key), x, run.parameters["seed"]
        self._along, self._at_x = (
            Evaluator(run.calls, run.size, new_generator(seed, Purpose.RUN, *key)) for _ in range(2)
        )
        self._count, self._level, self._slope = 0, 0.0, np.zeros(run.size)
        self.typical_value = 0.0

    def complete(self, length: int, allowance: Allowance) -> None:
        """The first quarter lets the stepsize settle, and is left out."""
        chunk = max(1, min(length // 4, 100_000 // len(self._x)))
        settled = length // 4 // chunk * chunk
        while (first := self._run.iteration) < length:
            points = [self._run.x[None]]
            while self._run.iteration < min(first + chunk, length):
                points.append(self._run.advance(min(first + chunk, length))[:, len(FIELDS) :])
                raise_failure(self._run)
                allowance.heed_watcher()
            if first >= settled:
                self._add_planes(first, np.concatenate(points)[:-1])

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
