"""The log odds that a call misses its limits, by logistic regression on the calls nearby.

    log odds = a + b × mean excess / its scatter + a quadratic

Were the noise normal and the same everywhere, the second term would say it all. So it guides the
search where all calls miss, or none does, and the quadratic gets only what the misses insist on.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from sqgpc.arrays import Floats
from sqgpc.solver.model.quadratics import Quadratic, pairs
from sqgpc.solver.model.regression import NEAR, Layout

NORMAL_SLOPE = 1.7  # Of the log odds, for a standard deviation of normal noise.
DOUBT_OF_A, DOUBT_OF_B = 4.0, 0.7
DOUBTS_OF_QUADRATIC = (0.05, 0.3, 1.0, 4.0)  # The marginal likelihood chooses.
DOUBT_IF_CENSORED = 1.0
CROSS_DOUBT = 0.7  # Times that, for all cross terms of a variable together.
MOST_FOR_CROSS_TERMS = 10  # Variables. Beyond, misses are too few to show those.
GUIDED_MISSES = 15  # A censored excess is a poor guide, so it gives way to so many misses.
LEAST_SCATTER = 1e-2  # Of the change in the excess over a radius.
SHARE_OF_NOISE = 0.2  # At the whole, the ellipsoid grows wider than log odds are a quadratic.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True)
class Misses:
    """By design and point."""

    shares: Floats
    counts: Floats
    allowed: float


def fit_odds(
    layout: Layout, misses: Misses, excess: Quadratic, scatter: float, *, is_censored: bool
) -> tuple[Quadratic, float]:
    """With their rise per unit of the mean excess."""
    weights = misses.counts / (1 + (np.linalg.norm(layout.z, axis=2) / NEAR) ** 6)
    near = weights > _NEGLIGIBLE
    shares, weights = misses.shares[near].clip(0, 1), weights[near]
    rarer = min(weights @ shares, weights @ (1 - shares))
    is_mixed = rarer > 1

    gain = NORMAL_SLOPE / max(scatter, LEAST_SCATTER * excess.reach(), 1e6 * excess.rounding)
    guide = gain * np.append(excess.level, excess.unit * excess.coefficients[1:])
    basis, sizes = _basis(guide, excess.size)
    trust = 1 / (1 + (rarer / GUIDED_MISSES) ** 2) if is_censored else 1.0
    # Hopeful, as misses soon correct that, while calls that all succeed say little.
    found = prior = np.append([trust, logit(misses.allowed)], 0 * sizes)
    tried = (DOUBT_IF_CENSORED,) if is_censored else DOUBTS_OF_QUADRATIC
    features, solutions = layout.terms[near] @ basis, []
    for doubt in tried if is_mixed else [_NEGLIGIBLE * gain * excess.reach()]:
        doubts = np.append([trust * DOUBT_OF_B, DOUBT_OF_A], doubt * sizes)
        solutions.append(_likeliest(features, shares, weights, prior, doubts, found))
        found = solutions[-1][1]
    _, found, covariance = min(solutions, key=lambda solution: solution[0])

    gain *= max(float(found[0]), 0.0)
    if is_mixed:
        covariance = basis @ covariance @ basis.T
        noise = np.full(3, SHARE_OF_NOISE / math.sqrt(2 * misses.allowed * (1 - misses.allowed)))
    else:  # The guide's size is in doubt then, but its direction is as sure as the excess's.
        covariance = basis[:, 1:] @ covariance[1:, 1:] @ basis[:, 1:].T
        covariance += (gain * excess.unit) ** 2 * excess.covariance
        noise = gain * excess.noise
    rounding = gain * excess.rounding
    odds = Quadratic(excess.size, 0, 1, basis @ found, covariance, noise, excess.misfit, rounding)
    return odds, gain


def _basis(guide: Floats, size: int) -> tuple[Floats, Floats]:
    """A quadratic's coefficients for b, a and each further term; and those terms' likely sizes."""
    is_square = np.equal(*pairs(size))
    is_free = np.append(np.ones(1 + size, bool), is_square | (size <= MOST_FOR_CROSS_TERMS))
    sizes = np.append(np.ones(size), np.where(is_square, 1.0, CROSS_DOUBT / math.sqrt(size)))
    return np.column_stack([guide, np.eye(len(guide))[:, is_free]]), sizes[is_free[1:]]


def _likeliest(
    features: Floats, misses: Floats, weights: Floats, prior: Floats, doubts: Floats, start: Floats
) -> tuple[float, Floats, Floats]:
    """By Newton's method: −log of the marginal likelihood, the mode, and its covariance."""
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
