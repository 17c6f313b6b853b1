"""Each requirement as a quadratic that must stay within limits: its mean, or its log odds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from sqgpc.arrays import Floats
from sqgpc.problem.requirements import Requirement
from sqgpc.solver.model.designs import Design, parts
from sqgpc.solver.model.odds import REACH, fit_odds
from sqgpc.solver.model.quadratics import Quadratic
from sqgpc.solver.model.readings import Readings, means_and_counts
from sqgpc.solver.model.regression import Layout, regress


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
    is_constant: bool = False  # In all calls that are remembered.
    is_faint: bool = False
    is_rough: bool = False  # The ellipsoid is too wide for a quadratic to fit it.

    def exactly(self, level: float, slope: Floats) -> "Gauge":
        """Only the curvatures are left to the fit."""
        old = self.model
        coefficients = np.concatenate([[0], slope / old.unit, old.coefficients[1 + len(slope) :]])
        model = replace(old, base=level, coefficients=coefficients, covariance=0 * old.covariance)
        return replace(self, model=model, error=0.0, is_constant=False)

    def violation(self, value: float) -> float:
        return max(value - self.upper, self.lower - value)

    def level(self, value: float) -> float:
        """As the user knows it."""
        return float(expit(self.odds_sign * value)) if self.odds_sign else value

    def price(self, multiplier: float) -> float:
        """The change in the least F, per unit of the user's limit."""
        if not self.odds_sign:
            return -multiplier
        return float(-multiplier * self.odds_sign / (expit(self.upper) * expit(-self.upper)))


def gauges_of(
    requirements: Sequence[Requirement],
    readings: Sequence[Readings],
    layout: Layout,
    misfits: Floats,
) -> list[Gauge]:
    gauges, misses_at = [], len(requirements)
    for j, each in enumerate(requirements):
        designs = [reading.columns[j] for reading in readings]
        means, counts = means_and_counts(readings, j)
        is_censored = np.sum(means.min(axis=1) == means.min()) > 1
        column = regress(designs, layout, max(misfits[j], CMIS * is_censored))
        scatter = _scatter(designs, layout, column)
        if each.probability:
            misses, misses_at = means_and_counts(readings, misses_at)[0], misses_at + 1
            gauge = _of_odds(
                layout, misses, counts, column, scatter, 1 - each.probability, is_censored
            )
        elif (tail := _tail_of_zeros_and_ones(each, means, counts)) is not None:
            sign = 1 if 0 < each.upper < 1 else -1
            floor = float(sign < 0)
            excess = replace(
                column, base=floor + sign * column.base, coefficients=sign * column.coefficients
            )
            gauge = _of_odds(layout, floor + sign * means, counts, excess, scatter, tail, True)
            gauge = replace(gauge, column=column, gain=sign * gauge.gain, odds_sign=sign)
        else:
            model, error = _levelled(column, layout, means[:, 0], counts[:, 0])
            is_rough = not each.is_exact and _is_rough(designs, layout, column)
            gauge = Gauge(model, each.lower, each.upper, error, column, is_rough=is_rough)
        gauges.append(replace(gauge, is_constant=not np.ptp(means)))
    return gauges


def _of_odds(
    layout: Layout,
    misses: Floats,
    counts: Floats,
    excess: Quadratic,
    scatter: float,
    tail: float,
    is_censored: bool,
) -> Gauge:
    aim = float(logit(tail))
    odds = fit_odds(layout, misses, counts, excess, scatter, aim, is_censored)
    error = math.sqrt(abs(odds.model.covariance[0, 0]))
    is_faint = is_censored and _is_faint(misses, counts, tail)
    return Gauge(odds.model, -math.inf, aim, error, excess, odds.gain, -1, is_faint=is_faint)


FAINT = 0.15
FAINTN = 3


def _is_faint(misses: Floats, counts: Floats, tail: float) -> bool:
    misses, counts = misses[-FAINTN:], counts[-FAINTN:]
    probes = misses[:, 1:]
    spread = np.average(
        np.abs(probes - np.median(probes, axis=1, keepdims=True)), weights=counts[:, 1:] + 1e-9
    )
    return bool(spread < FAINT * math.sqrt(tail * (1 - tail)) and misses.mean() > tail / 2)


def _tail_of_zeros_and_ones(each: Requirement, means: Floats, counts: Floats) -> float | None:
    """One limit on the mean of an output that is always 0 or 1 is a probability's."""
    ones = means * counts
    if each.is_exact or np.abs(means - 0.5).max() > 0.5 + 1e-9:
        return None
    if np.abs(ones - ones.round()).max() > 1e-6:
        return None
    if each.lower <= 0 < each.upper < 1:
        return each.upper
    return 1 - each.lower if 0 < each.lower < 1 <= each.upper else None


def _scatter(designs: Sequence[Design], layout: Layout, fitted: Quadratic) -> float:
    """Of single calls nearby about the fit, whether noise or misfit."""
    means = np.array([design.means for design in designs])
    counts = np.array([design.count for design in designs])
    residuals = means - fitted.base - fitted.unit * layout.terms @ fitted.coefficients
    within = np.array([design.squares for design in designs])[:, parts(fitted.size)]
    squares = (residuals**2 + within / counts[:, None]).mean(axis=1)
    weights = counts / (1 + (layout.distances / REACH) ** 6) ** 3
    return math.sqrt(np.average(squares, weights=weights + 1e-300))


def _is_rough(designs: Sequence[Design], layout: Layout, fitted: Quadratic) -> bool:
    means = np.array([design.means for design in designs])
    counts = np.array([design.count for design in designs])
    residuals = means - fitted.base - fitted.unit * layout.terms @ fitted.coefficients
    weights = counts / (1 + (layout.distances / REACH) ** 6) ** 3 + 1e-300
    squares = np.average(residuals.var(axis=1, ddof=1), weights=weights)
    noise = np.average((fitted.noise[1:] ** 2).sum() / counts, weights=weights)
    return bool(squares > RN * noise + (ROUGH * fitted.reach()) ** 2)


CMIS = 0.9
RN, ROUGH = 1.5, 0.05


def _levelled(
    fitted: Quadratic, layout: Layout, means: Floats, counts: Floats
) -> tuple[Quadratic, float]:
    """With the level that the calls at the centres give, and its error.

    They see more ω than the probes do, and are not smoothed over the ellipsoid.
    """
    size, terms, unit = fitted.size, layout.terms[:, 0, 1:], fitted.unit
    levels = (means - fitted.base) / unit - terms @ fitted.coefficients[1:]
    noise = 2 * np.mean((fitted.noise / unit)[parts(size)] ** 2) + (fitted.rounding / unit) ** 2
    carrying = np.abs((terms @ fitted.covariance[1:, 1:] * terms).sum(axis=1))
    misfits = fitted.misfit**2 * (layout.z[:, 0] ** 2).sum(axis=1) ** 3
    # What it costs to carry a level here is shared by the centres that lie alike.
    weights = 1 / (noise / counts + SHARED * (carrying + misfits) + 1e-300)
    weights /= weights.max()
    coefficients = np.append(np.average(levels, weights=weights), fitted.coefficients[1:])
    weights /= weights.sum()
    middle = weights @ terms
    variance = weights**2 @ (noise / counts) + abs(middle @ fitted.covariance[1:, 1:] @ middle)
    return replace(fitted, coefficients=coefficients), unit * math.sqrt(variance)


SHARED = 3.0
