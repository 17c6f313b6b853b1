"""Whether each requirement is met, as far as a fresh sample and the run's own length can tell."""

import math
from dataclasses import dataclass, replace
from typing import Any

from sqgpc.assessment.intervals import Estimate, share_interval, student_quantile
from sqgpc.problem.requirements import Requirement
from sqgpc.solver.run import Run

RISK = 0.001  # Of calling a requirement missed by chance. There may be dozens.
# No method places x more exactly than its observations allow. In their standard errors:
GRACE = 4.0
FEWEST_FOR_GRACE = 2000  # A shorter run gets no more than one of this length.
FEWEST_FOR_FIT = 500  # Calls. With fewer, a planner knows a level no better than the grace.
EXACT_SHARE = 1e-4  # Of the limit or the scale: the grace of an output with no noise.


@dataclass(frozen=True)
class Standing:
    requirement: Requirement
    level: Estimate
    least_violation: float  # At our confidence. Negative within the limits.
    most_violation: float
    deviation: float  # Of one observation at the limit.
    precision: float  # What is asked of the level if it has no noise.
    grace: float
    # By a planner's fit at its answer, which rests on far more calls than the fresh sample.
    fitted_violation: float = -math.inf

    @property
    def is_met(self) -> bool:
        """Unless it is clearly missed."""
        is_missed_by_both = self.fitted_violation > self.grace and self.violation > 0
        return self.least_violation <= self.grace and not is_missed_by_both

    @property
    def is_idle(self) -> bool:
        return self.most_violation < -2 * self.grace

    @property
    def violation(self) -> float:
        return self.requirement.violation(self.level.mean)


def standings(run: Run, found: Estimate) -> list[Standing]:
    """`found` may be of any point, but `is_met` is for the answer."""
    observations = max(run.iteration, FEWEST_FOR_GRACE)
    # Noise that the calls do not share passes for a steep slope.
    is_shared = run.problem.sample is not None and not run.state.probing.noise
    listed = [
        _standing(requirement, level, observations, scale * (is_shared or not level.deviation))
        for requirement, level, scale in zip(
            run.requirements, found.levels, run.state.prices.scales.tolist(), strict=True
        )
    ]
    if not run.planner or run.evaluations < FEWEST_FOR_FIT:
        return listed
    return [
        replace(each, fitted_violation=each.requirement.violation(fitted))
        if each.deviation
        else each
        for each, fitted in zip(listed, run.state.prices.levels.tolist(), strict=True)
    ]


def _standing(
    requirement: Requirement, level: Estimate, observations: int, scale: float
) -> Standing:
    (lower, upper), mean, count = requirement.limits, level.mean, level.samples
    if requirement.probability:
        deviation, precision = math.sqrt(lower * (1 - lower)), 0.0
    else:
        limit = min(lower, upper, key=lambda limit: abs(limit - mean))
        deviation, precision = level.deviation, EXACT_SHARE * max(abs(limit), scale)
    if level.interval is None:
        low, high = (mean, mean) if requirement.is_exact else (-math.inf, math.inf)
    elif level.interval[0] == level.interval[1]:
        low, high = mean, mean
    elif requirement.probability:
        low, high = share_interval(mean, count, 2 * RISK)
    else:
        doubt = student_quantile(1 - RISK, count - 1) * level.deviation / math.sqrt(count)
        low, high = mean - doubt, mean + doubt
    least = max(
        lower - high if lower > -math.inf else lower, low - upper if upper < math.inf else -upper
    )
    most = max(
        lower - low if lower > -math.inf else lower, high - upper if upper < math.inf else -upper
    )
    grace = max(GRACE * deviation / math.sqrt(observations), precision)
    if requirement.probability:
        grace = min(grace, 1 - lower)
    return Standing(requirement, level, least, most, deviation, precision, grace)


def requirement_fields(run: Run, found: Estimate | None) -> list[dict[str, Any]]:
    """For the result. A price is the change in F* per unit of the limit, with the user's sign."""
    prices = (run.calls.sign * run.state.prices.prices + 0.0).tolist()
    listed: list[dict[str, Any]] = [
        {"name": each.name, "estimate": None, "interval": None, "met": None, "price": price}
        for each, price in zip(run.requirements, prices, strict=True)
    ]
    for fields, standing in zip(listed, standings(run, found) if found else [], strict=False):
        interval = standing.level.interval
        fields |= {"estimate": standing.level.mean, "interval": interval and list(interval)}
        fields["met"] = standing.is_met
        fields["price"] = 0.0 if standing.is_idle else fields["price"]
    return listed
