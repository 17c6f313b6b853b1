"""Estimating F at a point from fresh observations. The run's own streams are not touched.

Estimates have the user's own sign.
"""

import copy
import time
from collections.abc import Callable, Iterator

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.distribution import Distribution
from sqgpc.assessment.exactness import most_outcomes, repeats_its_values
from sqgpc.assessment.intervals import FEWEST_TRUSTED, Estimate, Moments
from sqgpc.notices import Notice, Topic
from sqgpc.parameters.kinds import AUTO
from sqgpc.solver.budget import FEWEST_FINAL, FINAL_SHARE, reserve
from sqgpc.solver.evaluator import BudgetSpent, Evaluator
from sqgpc.solver.run import Run, omega_generator
from sqgpc.solver.slices import Slices
from sqgpc.solver.streams import Purpose, new_generator

# The guide's Figure 18 was taken after this many observations.
SKIPPED_IN_1988 = 3168

# The default final sample of a compiled function, and the numbers of x and ω that it may handle.
FIRST_FINAL_SAMPLE = 1 << 17
LARGEST_FINAL_SAMPLE = 1 << 22
FINAL_SAMPLE_NUMBERS = 1 << 26
PYTHON_SHARE = 10  # Any other function gets one value for this many of the run's.

_CHUNK = 1 << 14


def prepare_point(run: Run, x: Floats) -> tuple[Floats, list[Notice]]:
    """A user's point moved within the bounds, and what there is to say about it."""
    x, notices = run.feasible.clip(x, "the point")
    if not run.constraints.contains(x):
        text = f"the point violates the constraints by {run.constraints.violation(x):.4g}"
        notices.append(Notice(Topic.INFEASIBLE_POINT, text))
    return x, notices


def estimate(
    run: Run,
    x: Floats,
    samples: int,
    every: int,
    distribution: Distribution | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> Iterator[Estimate]:
    """Running estimates: at each multiple of `every`, at the end, and after each slice of time."""
    if not (samples := int(min(samples, run.calls.left))):
        raise BudgetSpent(run.calls.ledger.most)
    if exact := exact_mean(run, x, most_outcomes(run, samples), cancelled, distribution):
        yield exact
        return
    samples = int(min(samples, max(1, run.calls.left)))
    generator = omega_generator(run.parameters, Purpose.ESTIMATION)
    evaluator = Evaluator(run.calls, run.size, generator)
    if run.parameters["generator"] == "1988":
        evaluator.noise.seek(SKIPPED_IN_1988)
    sampler = _Sampler(run, evaluator, x, distribution)
    while sampler.count < samples:
        sampler.take_slice(min(samples, (sampler.count // every + 1) * every))
        yield sampler.estimate()


def final_estimate(run: Run, cancelled: Callable[[], bool]) -> Estimate | None:
    """F at the answer. By default the sample doubles until its interval can be trusted."""
    wanted = run.parameters["final_samples"]
    kept = reserve(run.parameters)
    affordable = run.calls.left - kept.verdict - kept.certificate
    target, most = (
        int(min(size, affordable))
        for size in (default_sample_sizes(run, run.evaluations) if wanted == AUTO else [wanted] * 2)
    )
    if most <= 0:
        return None
    cheap = run.problem.outcomes.always_cheap if run.problem.outcomes else 0
    if exact := exact_mean(run, run.answer, int(min(max(most, cheap), affordable)), cancelled):
        return exact
    generator = new_generator(run.parameters["seed"], Purpose.FINAL_SAMPLE)
    sampler = _Sampler(run, Evaluator(run.calls, run.size, generator), run.answer)
    if wanted == AUTO and run.problem.sample is None:
        # A function that repeats its value has no noise to average.
        sampler.take(min(target, 1000), cancelled)
        if sampler.count and sampler.estimate().warning is None and sampler.constant:
            return sampler.estimate()
    while sampler.take(target, cancelled) and target < most and sampler.estimate().warning:
        target = min(2 * target, most)
    return sampler.estimate() if sampler.count else None


def exact_mean(
    run: Run,
    x: Floats,
    most_calls: int,
    cancelled: Callable[[], bool] = lambda: False,
    distribution: Distribution | None = None,
) -> Estimate | None:
    """F over all the outcomes, if the problem lists them and they are few enough."""
    outcomes = run.problem.outcomes
    if outcomes is None or (count := len(outcomes.rows)) > most_calls:
        return None
    evaluator = Evaluator(run.calls, run.size, new_generator(0, Purpose.ESTIMATION))
    values, done, slices = np.empty(count), 0, Slices(run.calls.fewest_at_once)
    while done < count:
        if cancelled():
            return None
        rows, began = outcomes.rows[done : done + slices.size], time.perf_counter()
        values[done : done + len(rows)] = evaluator.evaluate(x, rows)
        slices.note(len(rows), time.perf_counter() - began)
        done += len(rows)
    if not (worked := ~np.isnan(values)).any():
        return None
    if not repeats_its_values(evaluator, x, outcomes.rows, values):
        return None
    weights = outcomes.probabilities[worked]
    if distribution:
        distribution.take_outcomes(run.calls.sign * values[worked], weights)
    mean = run.calls.sign * float(values[worked] @ (weights / weights.sum()))
    return Estimate(count, mean, (mean, mean), None, outcomes.name)


def default_sample_sizes(run: Run, evaluations: int) -> tuple[int, int]:
    """The first and the largest size of the final sample after so many evaluations."""
    if run.parameters.is_rationed:
        size = max(FEWEST_FINAL, int(FINAL_SHARE * evaluations), reserve(run.parameters).final)
        return min(size, FIRST_FINAL_SAMPLE), min(size, LARGEST_FINAL_SAMPLE)
    if not run.compiled:
        size = min(LARGEST_FINAL_SAMPLE, max(evaluations // PYTHON_SHARE, FEWEST_TRUSTED // 3))
        return min(size, FIRST_FINAL_SAMPLE), size
    most = FINAL_SAMPLE_NUMBERS // (run.size + run.evaluator.noise.feed.width)
    most = max(1000, min(LARGEST_FINAL_SAMPLE, most))
    return min(most, FIRST_FINAL_SAMPLE, max(10_000, evaluations)), most


class _Sampler:
    """Values of f at one point. They are summed in fixed chunks, so timing changes no digit."""

    def __init__(
        self, run: Run, evaluator: Evaluator, x: Floats, distribution: Distribution | None = None
    ) -> None:
        self.count = 0
        self._evaluator, self._x, self._distribution = evaluator, x, distribution
        self._moments = Moments(random=run.problem.sample is not None)
        self._pending = np.empty(_CHUNK)
        self._slices = Slices(run.calls.fewest_at_once)

    @property
    def constant(self) -> bool:
        return self._all_moments().constant

    def take(self, target: int, cancelled: Callable[[], bool]) -> bool:
        while self.count < target:
            if cancelled():
                return False
            self.take_slice(target)
        return True

    def take_slice(self, target: int) -> None:
        wanted, began = min(self._slices.size, target - self.count), time.perf_counter()
        end = self.count + wanted
        while self.count < end:
            filled = self.count % _CHUNK
            count = min(end - self.count, _CHUNK - filled)
            values = self._evaluator.observe(self._x, count)
            self._pending[filled : filled + count] = self._evaluator.calls.sign * values
            if self._distribution:
                self._distribution.add(self._pending[filled : filled + count])
            self.count += count
            if filled + count == _CHUNK:
                self._moments.add(self._pending)
        self._slices.note(wanted, time.perf_counter() - began)

    def estimate(self) -> Estimate:
        return self._all_moments().estimate()

    def _all_moments(self) -> Moments:
        moments = copy.deepcopy(self._moments)
        if filled := self.count % _CHUNK:
            moments.add(self._pending[:filled])
        return moments
