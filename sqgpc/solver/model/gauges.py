"""Each requirement as a quadratic that must stay within limits: its mean, or its log odds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from sqgpc.arrays import Floats
from sqgpc.problem.requirements import Requirement
from sqgpc.solver.model.designs import SLOPES
from sqgpc.solver.model.odds import Misses, fit_odds
from sqgpc.solver.model.quadratics import Quadratic
from sqgpc.solver.model.readings import Readings, means_and_counts
from sqgpc.solver.model.regression import MOST_MISFIT, Layout, regress
from sqgpc.solver.model.residuals import Residuals

CLEAR = 3.0  # Standard errors.
SURPRISE = 0.3  # Of what an output may change by over a step.
ROUGH_MEAN, ROUGH_EXCESS = 1.5, 3.0  # Times the noise's variance. An excess only guides.
FAINT = 0.2  # Of the deviation of a miss: probes whose misses differ less are too narrow.
RECENT, MIXED_DESIGNS = 3, 6  # Designs.
SHARED = 3.0  # So many centres lie alike, and so share the error of carrying their level here.


@dataclass(frozen=True)
class Gauge:
    model: Quadratic
    lower: float
    upper: float
    error: float  # Of the model's level.
    column: Quadratic  # The fit to the requirement's column of the readings.
    gain: float = 1.0  # The model's rise with that column.
    # For log odds: 1 if they are those of the level, and −1 if of 1 minus the level.
    odds_sign: int = 0
    misses_at: int | None = None  # The column that counts a probability's.
    is_constant: bool = False  # In all calls that are remembered.
    is_censored: bool = False  # It rests on a floor, as a shortage does on 0.
    is_rough: bool = False  # The ellipsoid is too wide for it.
    is_faint: bool = False  # Too narrow.
    is_mixed: bool = False  # Lately, some calls have missed a probability's limits, and some not.

    @property
    def excess(self) -> float:
        """At the centre. Negative within the limits."""
        return self.excess_after(0.0)

    def excess_after(self, rise: float) -> float:
        value = self.model.level + rise
        return max(value - self.upper, self.lower - value)

    def level_after(self, rise: float) -> float:
        """As the user knows it."""
        value = self.model.level + rise
        return float(expit(self.odds_sign * value)) if self.odds_sign else value

    def price(self, multiplier: float) -> float:
        """The change in the least F, per unit of the user's limit."""
        if not self.odds_sign:
            return -multiplier
        return float(-multiplier * self.odds_sign / (expit(self.upper) * expit(-self.upper)))

    def exactly(self, level: float, slope: Floats) -> "Gauge":
        """Only the curvatures are left to the fit."""
        old = self.model
        coefficients = np.concatenate([[0], slope / old.unit, old.coefficients[1 + len(slope) :]])
        model = replace(old, base=level, coefficients=coefficients, covariance=0 * old.covariance)
        return Gauge(model, self.lower, self.upper, 0.0, self.column)

    def loosened(self, errors: float) -> "Gauge":
        room = 0.0 if self.odds_sign else errors * self.error
        return replace(self, lower=self.lower - room, upper=self.upper + room)

    def seen_rise(self, z: Floats, of_column: float) -> float:
        return self.model.rise(z) + self.gain * (of_column - self.column.rise(z))

    def is_surprised(self, z: Floats, rise: float, count: int) -> bool:
        """Whether a mean that so rose to z on `count` ω is missed by far more than foreseen."""
        model, length = self.model, float(np.linalg.norm(z))
        noise = model.noise[SLOPES] * max(2.0, length) / math.sqrt(count)
        foreseen = max(0.0, self.excess, self.excess_after(model.rise(z)))
        allowed = foreseen + CLEAR * noise + SURPRISE * model.reach(length)
        return bool(self.excess_after(rise) > allowed)


def gauges_of(
    requirements: Sequence[Requirement],
    readings: Sequence[Readings],
    layout: Layout,
    misfits: Floats,
) -> list[Gauge]:
    gauges, further = [], len(requirements)
    for j, each in enumerate(requirements):
        designs = [reading.columns[j] for reading in readings]
        means, counts = means_and_counts(readings, j)
        is_censored = not each.is_exact and bool(np.sum(means.min(axis=1) == means.min()) > 1)
        column = regress(designs, layout, MOST_MISFIT if is_censored else misfits[j])
        residuals = Residuals(designs, layout, column)
        if each.probability:
            misses = Misses(means_and_counts(readings, further)[0], counts, 1 - each.probability)
            gauge = _of_odds(layout, misses, column, residuals, is_censored)
            gauge, further = replace(gauge, misses_at=further), further + 1
        elif (tail := _tail_of_zeros_and_ones(each, means, counts)) is not None:
            sign, floor = (1, 0.0) if each.upper < 1 else (-1, 1.0)
            excess = replace(
                column, base=floor + sign * column.base, coefficients=sign * column.coefficients
            )
            misses, is_censored = Misses(floor + sign * means, counts, tail), True
            gauge = _of_odds(layout, misses, excess, residuals, is_censored)
            gauge = replace(gauge, column=column, gain=sign * gauge.gain, odds_sign=sign)
        else:
            model, error = _levelled(column, layout, means[:, 0], counts[:, 0])
            is_rough = not each.is_exact and residuals.is_rough(ROUGH_MEAN)
            gauge = Gauge(model, each.lower, each.upper, error, column, is_rough=is_rough)
        gauges.append(replace(gauge, is_constant=not np.ptp(means), is_censored=is_censored))
    return gauges


def _of_odds(
    layout: Layout, misses: Misses, excess: Quadratic, residuals: Residuals, is_censored: bool
) -> Gauge:
    odds, gain = fit_odds(layout, misses, excess, residuals.scatter(), is_censored=is_censored)
    shares, tail = misses.shares[-RECENT:], misses.allowed
    apart = np.abs(shares[:, 1:] - np.median(shares[:, 1:], axis=1, keepdims=True))
    spread = np.average(apart, weights=misses.counts[-RECENT:, 1:] + 1e-9)
    is_mixed = bool(np.ptp(misses.shares[-MIXED_DESIGNS:]))
    usual = min(max(tail, shares.mean()), 0.5)
    is_faint = spread < FAINT * math.sqrt(usual * (1 - usual)) and shares.mean() > tail / 2
    return Gauge(
        odds,
        -math.inf,
        float(logit(tail)),
        math.sqrt(abs(odds.covariance[0, 0])),
        excess,
        gain,
        odds_sign=-1,
        is_rough=shares[:, 0].min() < 0.5 and residuals.is_rough(ROUGH_EXCESS),
        is_faint=is_mixed and bool(is_faint),
        is_mixed=is_mixed,
    )


def _tail_of_zeros_and_ones(each: Requirement, means: Floats, counts: Floats) -> float | None:
    """One limit on the mean of an output that is always 0 or 1 is a probability's."""
    ones = means * counts
    if each.is_exact or np.abs(means - 0.5).max() > 0.5 + 1e-9:
        return None
    if (np.abs(ones - ones.round()) > 1e-9 * ones).any():  # An output in tiny units is not 0.
        return None
    if each.lower <= 0 < each.upper < 1:
        return each.upper
    return 1 - each.lower if 0 < each.lower < 1 <= each.upper else None


def _levelled(
    fitted: Quadratic, layout: Layout, means: Floats, counts: Floats
) -> tuple[Quadratic, float]:
    """With the level that the calls at the centres give, and its error.

    They see more ω than the probes do, and are not smoothed over the ellipsoid.
    """
    terms, unit = layout.terms[:, 0, 1:], fitted.unit
    levels = (means - fitted.base) / unit - terms @ fitted.coefficients[1:]
    noise = (fitted.deviation / unit) ** 2 + (fitted.rounding / unit) ** 2
    carrying = np.abs((terms @ fitted.covariance[1:, 1:] * terms).sum(axis=1))
    misfits = fitted.misfit**2 * (layout.z[:, 0] ** 2).sum(axis=1) ** 3
    weights = 1 / (noise / counts + SHARED * (carrying + misfits) + 1e-300)
    weights /= weights.max()
    coefficients = np.append(np.average(levels, weights=weights), fitted.coefficients[1:])
    weights /= weights.sum()
    middle = weights @ terms
    variance = weights**2 @ (noise / counts) + abs(middle @ fitted.covariance[1:, 1:] @ middle)
    return replace(fitted, coefficients=coefficients), unit * math.sqrt(variance)
