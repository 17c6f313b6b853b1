"""A mean with its 95% interval, and whether that interval can be trusted."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.solver.budget import FEWEST_TRUSTED

# Cochran's rule: with n ≥ 25·skewness², the interval's coverage is off by about 1%.
SAMPLES_PER_SQUARED_SKEWNESS = 25
# A greater skewness comes from few values, so samples understate it: we ask up to 4 times as many.
MILD_SKEWNESS = 1.5
# A variance that rests on fewer than this many outlying values is itself a guess.
FEWEST_OUTLIERS = 8


@dataclass(frozen=True)
class Estimate:
    samples: int
    mean: float
    interval: tuple[float, float] | None
    warning: str | None
    exact_over: str = ""  # The name of the outcomes, if the mean is over all of them.
    levels: tuple["Estimate", ...] = ()  # Each requirement's mean or probability.
    deviation: float = 0.0  # Of one value.


def student_quantile(probability: float, freedom: float, *, roughly: bool = False) -> float:
    # Two terms of the expansion are good to 1e-6 here, or to 2%, and spare the import of SciPy.
    if freedom >= (6 if roughly else 200):
        z = NormalDist().inv_cdf(probability)
        return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    from scipy.special import stdtrit

    return float(stdtrit(freedom, probability))


def share_interval(share: float, count: int, risk: float = 0.05) -> tuple[float, float]:
    """Clopper and Pearson's, which holds however few of the calls have failed."""
    from scipy.special import betaincinv

    hits = round(share * count)
    low = betaincinv(hits, count - hits + 1, risk / 2) if hits else 0.0
    high = betaincinv(hits + 1, count - hits, 1 - risk / 2) if hits < count else 1.0
    return float(low), float(high)


class Moments:
    """The first four moments of all values added. `random` says that they depend on a sample."""

    def __init__(self, *, random: bool) -> None:
        self.count = 0
        self._random = random
        # Powers are of (value − origin) / (2·unit), so that they neither cancel nor overflow.
        self._origin, self._unit = 0.0, 0.0
        self._sums = np.zeros(4)

    def add(self, values: Floats) -> None:
        if not self.count:
            self._origin = float(np.sort(values[:99])[len(values[:99]) // 2])
        self.count += len(values)
        if not np.isfinite(values).all():
            self._sums[:] = np.nan
            return
        shifted = values / 2 - self._origin / 2
        unit = max(self._unit, float(shifted.max()), -float(shifted.min()))
        if unit > 0:
            self._sums *= (self._unit / unit) ** np.arange(1, 5)
            shifted /= unit
            squares = shifted * shifted
            third, fourth = (shifted * squares).sum(), (squares * squares).sum()
            self._sums += (shifted.sum(), squares.sum(), third, fourth)
            self._unit = unit

    @property
    def constant(self) -> bool:
        return self._unit == 0 and not np.isnan(self._sums).any()

    def estimate(self) -> Estimate:
        n = self.count
        m1, m2, m3, m4 = map(float, self._sums / n)
        mean = 2 * (self._origin / 2 + self._unit * m1)
        if not math.isfinite(mean):
            return Estimate(n, mean, None, "a value that is not finite gives no interval")
        if n == 1:
            return Estimate(n, mean, None, "one observation gives no interval")
        variance = max(m2 - m1**2, 0.0)
        half = 2 * student_quantile(0.975, n - 1) * math.sqrt(variance / (n - 1)) * self._unit
        deviation = 2 * math.sqrt(variance * n / (n - 1)) * self._unit
        if not math.isfinite(2 * (abs(mean) + half)) and half:
            return Estimate(n, mean, None, "the values are too large to give an interval")
        doubt = None
        if self.constant or variance == 0:
            if self._random:
                doubt = f"all {n:,} observations were equal, and a rare event may have been missed"
        elif n < FEWEST_TRUSTED:
            doubt = f"{n} observations are too few"
        else:
            skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5
            kurtosis = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2
            margin = min(max((skewness / MILD_SKEWNESS) ** 2, 1.0), 4.0)
            if n < max(
                SAMPLES_PER_SQUARED_SKEWNESS * margin * skewness**2, FEWEST_OUTLIERS * kurtosis
            ):
                doubt = f"rare large values rule the mean, and {n:,} observations hold too few"
        warning = doubt and f"the interval cannot be trusted: {doubt}; take more samples"
        return Estimate(n, mean, (mean - half, mean + half), warning, deviation=deviation)
