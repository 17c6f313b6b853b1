"""The log odds that a call misses its limits, by logistic regression on the calls nearby.

    log odds = a + b × mean excess / its scatter + a quadratic

Were the noise normal and the same everywhere, the second term would say it all. So it guides the
search where all calls miss, or none does, and the quadratic gets only what the misses insist on.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from sqgpc.arrays import Floats
from sqgpc.solver.model.quadratics import Quadratic, pairs
from sqgpc.solver.model.regression import Layout

NORMAL_SLOPE = 1.7  # Of the log odds, for a standard deviation of normal noise.
DOUBT_OF_A, DOUBT_OF_B = 4.0, 0.7
DOUBTS_OF_QUADRATIC = (0.05, 0.3, 1.0)  # The marginal likelihood chooses.
MOST_FOR_CROSS_TERMS = 10  # Variables. Beyond, misses are too few to show those.
PROBE_WEIGHT = 1.0  # Beside a call at a centre: probes share their ω, and may be too wide.
REACH = 1.5
LEAST_SCATTER = 1e-2  # Of the change in the excess over a radius.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True)
class Odds:
    model: Quadratic
    gain: float  # Its rise with the mean excess.


def fit_odds(
    layout: Layout,
    misses: Floats,
    counts: Floats,
    excess: Quadratic,
    scatter: float,
    aim: float,
    is_censored: bool,
) -> Odds:
    """`misses` are shares of `counts`, by design and point. `aim` is the log odds allowed."""
    size = excess.size
    weights = counts / (1 + (np.linalg.norm(layout.z, axis=2) / REACH) ** 6)
    weights[:, 1:] *= PROBE_WEIGHT
    near = weights > _NEGLIGIBLE
    terms, misses, weights = layout.terms[near], misses[near].clip(0, 1), weights[near]

    scatter = max(scatter, LEAST_SCATTER * excess.reach(), 1e6 * excess.rounding)
    guide = excess.unit * excess.coefficients
    guide[0] = excess.level
    guide *= NORMAL_SLOPE / scatter
    is_square = np.equal(*pairs(size))
    is_free = np.append(np.ones(1 + size, bool), is_square | (size <= MOST_FOR_CROSS_TERMS))
    basis = np.column_stack([guide, np.eye(len(guide))[:, is_free]])
    sizes = np.append(np.ones(1 + size), np.where(is_square, 1.0, CROSS * size**-0.5))[is_free]
    prior = np.append([1.0, aim], np.zeros(len(sizes) - 1))

    features, found, solutions = terms @ basis, prior, []
    is_mixed = min(weights @ misses, weights @ (1 - misses)) > 1
    trust = (
        1 / (1 + (min(weights @ misses, weights @ (1 - misses)) / FADE) ** 2)
        if is_censored
        else 1.0
    )
    prior[0] = trust
    for doubt in (
        ((DC,) if is_censored else DOUBTS_OF_QUADRATIC)
        if is_mixed
        else [_NEGLIGIBLE * excess.reach() / scatter]
    ):
        doubts = np.append([trust * DOUBT_OF_B, DOUBT_OF_A], doubt * sizes[1:])
        solutions.append(_likeliest(features, misses, weights, prior, doubts, found))
        found = solutions[-1][1]
    _, found, covariance = min(solutions, key=lambda solution: solution[0])
    gain = max(float(found[0]), 0.0) * NORMAL_SLOPE / scatter
    if not is_mixed:  # The guide's size is in doubt, but not its direction.
        covariance[0, 1:] = covariance[1:, 0] = covariance[0, 0] = 0.0
    covariance = basis @ covariance @ basis.T + (gain * excess.unit) ** 2 * excess.covariance * (
        not is_mixed
    )
    tail = float(expit(aim))
    noise = (
        np.full(3, NOISE * 1 / math.sqrt(2 * tail * (1 - tail)))
        if is_mixed
        else gain * excess.noise
    )
    model = Quadratic(
        size, 0.0, 1.0, basis @ found, covariance, noise, excess.misfit, gain * excess.rounding
    )
    return Odds(model, gain)


NOISE = 0.2
DC = 1.0
FADE = 15
CROSS = 0.7


def _likeliest(
    features: Floats, misses: Floats, weights: Floats, prior: Floats, doubts: Floats, start: Floats
) -> tuple[float, Floats, Floats]:
    """−log of the marginal likelihood, the coefficients and their covariance, by Newton's method."""
    offsets, features = features @ prior, features * doubts

    def loss(u: Floats) -> float:
        odds = offsets + features @ u
        return float(weights @ (np.logaddexp(0, odds) - misses * odds) + u @ u / 2)

    u = (start - prior) / doubts
    least = loss(u)
    for _ in range(40):
        shares = expit(offsets + features @ u)
        slope = (weights * (shares - misses)) @ features + u
        rooted = features * np.sqrt(weights * shares * (1 - shares))[:, None]
        hessian = rooted.T @ rooted + np.eye(len(u))
        step = -np.linalg.solve(hessian, slope)
        while -slope @ step > 1e-4 and not (lower := loss(u + step)) < least:
            step /= 4
        if not -slope @ step > 1e-4:
            break
        u, least = u + step, lower
    covariance = np.linalg.inv(hessian) * doubts * doubts[:, None]
    return least + np.linalg.slogdet(hessian)[1] / 2, prior + doubts * u, covariance
