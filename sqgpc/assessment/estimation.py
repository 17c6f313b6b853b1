"""Estimating F at a point from fresh observations. The run's own streams are not touched.

Estimates have the user's own sign.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.callable_points import CallablePoints
from sqgpc.assessment.distribution import Distribution
from sqgpc.assessment.exactness import most_outcomes, repeats_its_values
from sqgpc.assessment.intervals import Estimate
from sqgpc.assessment.levels import over_outcomes
from sqgpc.assessment.sampler import NoneWorked, Sampler
from sqgpc.notices import Notice, Topic
from sqgpc.parameters.kinds import AUTO
from sqgpc.solver.budget import FEWEST_FINAL, FEWEST_TRUSTED, FINAL_SHARE, reserve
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

_MOST_CALLS_A_VALUE = 4  # Where failures are skipped, `estimate` makes up for them so far.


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
    sampler = Sampler(run, evaluator, x, distribution)
    most_calls = int(min(_MOST_CALLS_A_VALUE * samples, run.calls.left))
    while sampler.count < samples and sampler.calls < most_calls and run.calls.left:
        wanted = min(samples, (sampler.count // every + 1) * every) - sampler.count
        sampler.take_slice(min(sampler.calls + wanted, most_calls))
        if sampler.count:
            yield _with_failures(sampler.estimate(), sampler.calls)
    if not sampler.count:
        raise NoneWorked(run, x, sampler.calls)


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
    except NoneWorked:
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
    sampler = _at_answer(run)
    if wanted == AUTO and run.problem.sample is None:
        # A function that repeats its value has no noise to average.
        sampler.take(min(target, 1000), cancelled)
        if sampler.count and sampler.estimate().warning is None and sampler.constant:
            return sampler.estimate()
    while sampler.take(target, cancelled) and target < most and sampler.is_doubtful:
        target = min(2 * target, most)
    if sampler.calls and not sampler.count:
        raise NoneWorked(run, run.answer, sampler.calls)
    return sampler.estimate() if sampler.count else None


def estimate_like(
    run: Run, found: Estimate, cancelled: Callable[[], bool], *key: int
) -> Estimate | None:
    """At the answer, by as many calls as `found` took, on the stream that `key` names."""
    if found.exact_over and run.problem.outcomes:
        return exact_mean(run, run.answer, len(run.problem.outcomes.rows), cancelled)
    sampler = _at_answer(run, *key)
    is_whole = sampler.take(min(found.samples, FIRST_FINAL_SAMPLE), cancelled)
    return sampler.estimate() if is_whole and sampler.count else None


def _at_answer(run: Run, *key: int) -> Sampler:
    generator = new_generator(run.parameters["seed"], Purpose.FINAL_SAMPLE, *key)
    return Sampler(run, Evaluator(run.calls, run.size, generator), run.answer)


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
