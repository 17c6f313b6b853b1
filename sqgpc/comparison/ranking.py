"""Ranking methods by their outcomes, with intervals."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.intervals import student_quantile
from sqgpc.comparison.common_sample import MILESTONES
from sqgpc.comparison.replication import Outcome

_ROUNDING = 1e-15  # Means of equal values differ by this share.


@dataclass(frozen=True)
class Mean:
    value: float
    half_width: float | None  # None if nothing shows the noise, or if it is too large to hold.

    @property
    def interval(self) -> list[float] | None:
        if self.half_width is None:
            return None
        return [self.value - self.half_width, self.value + self.half_width]


@dataclass
class Standing:
    label: str
    outcomes: Sequence[Outcome]
    judged: dict[int, Outcome] = field(init=False)  # By replication, without those that failed.
    fun: Mean | None = None
    difference: Mean | None = None  # From the best, which is feasible and misses no requirement.
    rank: int = 0

    def __post_init__(self) -> None:
        self.judged = {k: o for k, o in enumerate(self.outcomes) if o.batch_means is not None}

    @property
    def failed(self) -> int:
        return len(self.outcomes) - len(self.judged)

    @property
    def infeasible(self) -> int:
        return sum(not outcome.feasible for outcome in self.judged.values())

    @property
    def missed(self) -> Counter[str]:
        """In how many replications, for each requirement that was."""
        return Counter(name for outcome in self.judged.values() for name in outcome.misses)

    @property
    def unacceptable(self) -> int:
        return sum(not o.feasible or bool(o.misses) for o in self.judged.values())

    @property
    def unconverged(self) -> int:
        return self.values_of("converged").count(False)

    @property
    def sign(self) -> float:
        """The lower F is times this, the better."""
        return -1.0 if self.outcomes[0].result["parameters"]["maximize"] else 1.0

    def curve(self) -> tuple[Floats, Floats]:
        """Numbers of calls, and the mean of F after them. A run that has ended keeps its F."""
        runs = [outcome.progress for outcome in self.judged.values()]
        first, last = max(map(min, runs)), max(map(max, runs))
        calls = np.unique(np.geomspace(first, last, 2 * MILESTONES).round())
        if all(list(run) == list(runs[0]) for run in runs):
            calls = np.array(list(runs[0]), float)
        shares = ((np.log(list(run)), np.array(list(run.values())) / len(runs)) for run in runs)
        return calls, np.sum([2 * np.interp(np.log(calls), x, y / 2) for x, y in shares], axis=0)

    def values_of(self, name: str) -> list[float]:
        return [outcome.result[name] for outcome in self.judged.values()]

    def table(self, replications: Sequence[int]) -> Floats:
        return np.array([self.judged[k].batch_means for k in replications])


def rank(outcomes: Mapping[str, Sequence[Outcome]]) -> list[Standing]:
    """Standings in the order given. Last rank the infeasible, before them those that miss a
    requirement, and before those the ones with a failure.
    """
    standings = [Standing(label, runs) for label, runs in outcomes.items()]
    for standing in standings:
        if standing.judged:
            standing.fun = mean_of_table(standing.table(list(standing.judged)))
    worst: dict[str, float] = {}
    for outcome in (each for runs in outcomes.values() for each in runs):
        worst |= {name: max(miss, worst.get(name, 0.0)) for name, miss in outcome.misses.items()}
    best, *_ = ranked = sorted(standings, key=lambda standing: _order(standing, worst))
    for place, standing in enumerate(ranked):
        standing.rank = place + 1
        shared = [k for k in standing.judged if k in best.judged]
        if shared and not best.unacceptable:
            with np.errstate(over="ignore"):
                differences = standing.table(shared) - best.table(shared)
            standing.difference = mean_of_table(differences)
    return standings


def mean_of_table(table: Floats) -> Mean | None:
    """The mean of replications × batches. Both the seeds and the common sample are random.

    Their variances add, with Welch and Satterthwaite's degrees of freedom.
    """
    if not np.isfinite(table).all():
        return None
    # In this unit no square overflows or vanishes. A power of two changes no digit.
    unit = math.ldexp(0.5, math.frexp(float(np.abs(table).max()))[1]) or 1.0
    table = table / unit
    mean = unit * float(table.mean())
    margins = [means for means in (table.mean(axis=1), table.mean(axis=0)) if len(means) > 1]
    variances = [float(means.var(ddof=1)) / len(means) for means in margins]
    if (total := sum(variances)) < _ROUNDING**2:
        return Mean(mean, 0.0 if margins else None)
    shares = zip(variances, margins, strict=True)
    freedom = 1 / sum((variance / total) ** 2 / (len(means) - 1) for variance, means in shares)
    half_width = student_quantile(0.975, freedom) * math.sqrt(total) * unit
    return Mean(mean, half_width if math.isfinite(abs(mean) + half_width) else None)


def _order(
    standing: Standing, worst: Mapping[str, float]
) -> tuple[bool, float, float, bool, float]:
    """A miss counts as a share of the `worst` of that requirement, as their units differ."""
    if standing.fun is None:
        return True, math.inf, math.inf, True, math.inf
    # Among infeasible methods the nearest to feasible leads, since violation buys a low F.
    violation = max(standing.values_of("violation")) if standing.infeasible else 0.0
    shares = (
        miss / worst[name] for o in standing.judged.values() for name, miss in o.misses.items()
    )
    return (
        bool(standing.infeasible),
        violation,
        max(shares, default=0.0),
        bool(standing.failed),
        standing.sign * standing.fun.value,
    )
