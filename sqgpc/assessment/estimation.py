"""Estimating F at a point from fresh observations. The run's own streams are not touched.

Estimates have the user's own sign.
"""

import copy
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.callable_points import CallablePoints
from sqgpc.assessment.distribution import Distribution
from sqgpc.assessment.exactness import most_outcomes, repeats_its_values
from sqgpc.assessment.intervals import Estimate
from sqgpc.assessment.levels import Tally, over_outcomes
from sqgpc.errors import RunError
from sqgpc.notices import Notice, Topic
from sqgpc.parameters.kinds import AUTO
from sqgpc.solver.budget import FEWEST_FINAL, FEWEST_TRUSTED, FINAL_SHARE, reserve
from sqgpc.solver.evaluator import BudgetSpent, Evaluator
from sqgpc.solver.rows import point_text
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
_MOST_CALLS_A_VALUE = 4  # Where failures are skipped, `estimate` makes up for them so far.
_HOPELESS = 30  # Calls that all fail.


class _NoneWorked(RunError):
    def __init__(self, run: Run, x: Floats, calls: int) -> None:
        super().__init__(
            f"in a fresh sample, at x = {point_text(x)}: all {calls:,} calls failed; "
            f"the first of the run {run.calls.first_failure}"
        )


def prepare_point(run: Run, x: Floats) -> tuple[Floats, list[Notice]]:
    """A user's point moved to where f may be called, and what there is to say about it."""
    x, notices = run.feasible.clip(x, "the point")
    if run.constraints.keeps_rows:
        if not run.constraints.callable_set().contains(x, 1e-12):
            text = "the point is off the rows that keep_feasible marks; it was moved onto them"
            notices.append(Notice(Topic.MOVED_POINT, text))
        x = CallablePoints(run.feasible).nearest(x)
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
        yield _with_failures(exact, len(run.problem.outcomes.rows) if run.problem.outcomes else 0)
        return
    samples = int(min(samples, max(1, run.calls.left)))
    generator = omega_generator(run.parameters, Purpose.ESTIMATION)
    evaluator = Evaluator(run.calls, run.size, generator)
    if run.parameters["generator"] == "1988":
        evaluator.noise.seek(SKIPPED_IN_1988)
    sampler = _Sampler(run, evaluator, x, distribution)
    most_calls = int(min(_MOST_CALLS_A_VALUE * samples, run.calls.left))
    while sampler.count < samples and sampler.calls < most_calls and run.calls.left:
        wanted = min(samples, (sampler.count // every + 1) * every) - sampler.count
        sampler.take_slice(min(sampler.calls + wanted, most_calls))
        if sampler.count:
            yield _with_failures(sampler.estimate(), sampler.calls)
    if not sampler.count:
        raise _NoneWorked(run, x, sampler.calls)


def _with_failures(found: Estimate, calls: int) -> Estimate:
    if found.samples == calls:
        return found
    text = f"{calls - found.samples:,} of {calls:,} calls failed, and F is the mean over the others"
    return replace(found, warning="; ".join(filter(None, [text, found.warning])))


def final_estimate(run: Run, cancelled: Callable[[], bool]) -> Estimate | None:
    """F at the answer. By default the sample doubles until its interval can be trusted.

    The mean of points at which f works may be one where it fails; the last point then replaces it.
    """
    try:
        return _final_estimate(run, cancelled)
    except _NoneWorked:
        if np.array_equal(run.answer, run.x):
            raise
    run.state.average = run.x
    return _final_estimate(run, cancelled)


def _final_estimate(run: Run, cancelled: Callable[[], bool]) -> Estimate | None:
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
    while sampler.take(target, cancelled) and target < most and sampler.is_doubtful:
        target = min(2 * target, most)
    if sampler.calls and not sampler.count:
        raise _NoneWorked(run, run.answer, sampler.calls)
    return sampler.estimate() if sampler.count else None


def estimate_like(
    run: Run, found: Estimate, cancelled: Callable[[], bool], *key: int
) -> Estimate | None:
    """At the answer, by as many calls as `found` took, on the stream that `key` names."""
    if found.exact_over and run.problem.outcomes:
        return exact_mean(run, run.answer, len(run.problem.outcomes.rows), cancelled)
    generator = new_generator(run.parameters["seed"], Purpose.FINAL_SAMPLE, *key)
    sampler = _Sampler(run, Evaluator(run.calls, run.size, generator), run.answer)
    is_whole = sampler.take(min(found.samples, FIRST_FINAL_SAMPLE), cancelled)
    return sampler.estimate() if is_whole and sampler.count else None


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
    values = np.empty((count, run.calls.outputs.count))
    for part in Slices(run.calls.fewest_at_once).cut(count):
        if cancelled():
            return None
        values[part] = evaluator.evaluate_outputs(x, outcomes.rows[part])
    if not (worked := ~np.isnan(values[:, 0])).any():
        return None
    if not repeats_its_values(evaluator, x, outcomes.rows, values):
        return None
    values, weights = values[worked], outcomes.probabilities[worked]
    values[:, 0] *= run.calls.sign
    if distribution:
        distribution.take_outcomes(values[:, 0], weights)
    return over_outcomes(run.requirements, values, weights, outcomes.name)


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
    """Calls at one point. They are summed in fixed chunks, so timing changes no digit."""

    def __init__(
        self, run: Run, evaluator: Evaluator, x: Floats, distribution: Distribution | None = None
    ) -> None:
        self.calls = self.count = 0  # All, and those that worked.
        self._run, self._evaluator, self._x = run, evaluator, x
        self._distribution = distribution
        self._moments = Tally(run.requirements, random=run.problem.sample is not None)
        self._pending = np.empty((_CHUNK, run.calls.outputs.count))
        self._slices = Slices(run.calls.fewest_at_once)

    @property
    def constant(self) -> bool:
        return self._all_moments().constant

    @property
    def is_doubtful(self) -> bool:
        if not self.count:
            return True
        found, tails = (
            self.estimate(),
            (1 - (each.probability or 0) for each in self._run.requirements),
        )
        is_too_rare = self.count * min(tails, default=1) < FEWEST_TRUSTED * bool(found.levels)
        return is_too_rare or any(each.warning for each in (found, *found.levels))

    def take(self, target: int, cancelled: Callable[[], bool]) -> bool:
        """Up to so many calls."""
        while self.calls < target and self._run.calls.left:
            if cancelled():
                return False
            self.take_slice(target)
        return True

    def take_slice(self, target: int) -> None:
        wanted, began = min(self._slices.size, target - self.calls), time.perf_counter()
        end, skips = self.calls + wanted, self._run.calls.skips
        while self.calls < end and self._run.calls.left:
            filled = self.count % _CHUNK
            count = min(end - self.calls, _CHUNK - filled)
            if skips and not self.count:
                count = min(count, _HOPELESS - self.calls)
            values = self._evaluator.observe_outputs(self._x, int(min(count, self._run.calls.left)))
            self.calls += len(values)
            count = len(values := values[~np.isnan(values[:, 0])] if skips else values)
            values[:, 0] *= self._evaluator.calls.sign
            self._pending[filled : filled + count] = values
            if self._distribution:
                self._distribution.add(values[:, 0])
            self.count += count
            if filled + count == _CHUNK:
                self._moments.add(self._pending)
            if not self.count and self.calls >= _HOPELESS:
                raise _NoneWorked(self._run, self._x, self.calls)
        self._slices.note(wanted, time.perf_counter() - began)

    def estimate(self) -> Estimate:
        return self._all_moments().estimate()

    def _all_moments(self) -> Tally:
        moments = copy.deepcopy(self._moments)
        if filled := self.count % _CHUNK:
            moments.add(self._pending[:filled])
        return moments
