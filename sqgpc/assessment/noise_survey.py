"""What kind of noise f has at a point, and how large a sample must be to show it."""

import math
from dataclasses import dataclass

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Allowance, OutOfCalls
from sqgpc.assessment.fixed_sample import FixedSample
from sqgpc.assessment.intervals import FEWEST_OUTLIERS
from sqgpc.solver.run import Run
from sqgpc.solver.scales import first_spreads

# A sample that lacks a rare event agrees with a point that ignores it. The survey is as large as
# the run can pay for, so that it meets what the run has met; and at least this large.
FEWEST_PLAIN, FEWEST_COMPILED = 1000, 20_000
MOST_OBSERVATIONS = 1 << 20
_SHARE = 0.2  # Of a limited allowance.
_REPEATED = 200


@dataclass(frozen=True)
class Noise:
    is_own: bool  # f draws some itself.
    repeats: bool  # Seeding the global generators fixes that.
    fewest_observations: int


def survey_noise(run: Run, x: Floats, key: tuple[int, ...], allowance: Allowance) -> Noise:
    fewest = FEWEST_COMPILED if run.compiled else FEWEST_PLAIN
    if allowance.left == math.inf:
        # A short run may be of a costly function.
        count = max(run.iteration, fewest if run.compiled else min(fewest, 30 + run.evaluations))
    elif (count := int(_SHARE * allowance.left)) < fewest:
        raise OutOfCalls
    allowance.watcher.show("bounding the gap: surveying the noise")
    survey = FixedSample(run, key, min(count, MOST_OBSERVATIONS), allowance)
    values = survey.values(x)
    if run.problem.own_state.exists:
        # A code that draws more numbers at one point than at another falls out of step.
        is_own = bool(np.ptp(values)) or run.problem.sample is not None
        later = survey.values_after(x, _elsewhere(run, x)) if is_own else values
        repeats = np.array_equal(later, values[-len(later) :])
    elif run.problem.sample is None:
        is_own = bool(np.ptp(values)) or survey.has_failures
        repeats = not is_own or np.array_equal(values, survey.values_with_gaps(x))
    else:
        few = FixedSample(run, key, min(count, _REPEATED), allowance)
        first = few.values(x)
        is_own = not np.array_equal(first, few.values_with_gaps(x, reseed=False))
        repeats = not is_own or np.array_equal(first, few.values_with_gaps(x))
    return Noise(is_own, repeats, math.ceil(FEWEST_OUTLIERS * _kurtosis(values)))


def _elsewhere(run: Run, x: Floats) -> Floats:
    """Towards the start, where f is known to be defined; else a first step away."""
    if not np.array_equal(start := run.feasible.project(run.start), x):
        return (x + start) / 2
    return run.feasible.project(x + first_spreads(x, run.constraints)[1])


def _kurtosis(values: Floats) -> float:
    """About one over the probability of an event that rules the scatter."""
    apart = values / (np.abs(values).max() or 1.0)
    apart -= apart.mean()
    squares = (apart / (np.abs(apart).max() or 1.0)) ** 2
    return float(np.mean(squares**2) / np.mean(squares) ** 2) if np.ptp(values) else 0.0
