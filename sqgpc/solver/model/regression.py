"""The quadratic that best fits the designs, in units where the ellipsoid is the unit ball.

A design at distance d is taken to be wrong by its noise, and by misfit × curvature × d³. The
marginal likelihood chooses the misfit, so a truly quadratic F profits from every call ever made.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve

from sqgpc.arrays import Floats
from sqgpc.solver.model.designs import CURVATURES, LEVEL, SLOPES, Design, parts
from sqgpc.solver.model.noise import noise_of
from sqgpc.solver.model.quadratics import Fit, Quadratic, pairs, terms_at

LEAST_MISFIT, USUAL_MISFIT, MOST_MISFIT = 1e-4, 0.05, 0.9
MISFIT_STEP = 3.0
MISFIT_PRIOR = 4.0  # In 2 log likelihood, for each factor of e from the usual.
NEAR = 1.5  # Radii. Designs within this tell the noise here.
# The ellipsoid is shaped so that the curvatures are alike, so their mean is the least known.
MEAN_CURVATURE_DOUBT = 3.0
GIANT = 100.0  # Times what the quadratic could reach there.
_ROUNDING = 1e-13
_LEAST_SCATTER = 1e-6  # Of a design's slopes and curvatures, lest exact values weigh infinitely.


class Layout:
    """Where the designs lie about the centre, which is the same for every output."""

    def __init__(self, designs: Sequence[Design], centre: Floats, shape: Floats) -> None:
        z = (np.array([design.points for design in designs]) - centre) @ np.linalg.inv(shape).T
        self.z, self.distances = z, np.sqrt((z**2).sum(axis=2).mean(axis=1))
        self.splitters = np.array([design.splitter for design in designs])
        self.terms = terms_at(z)
        self.split_terms = (self.splitters @ self.terms).reshape(-1, self.terms.shape[2])


def fit(designs: Sequence[Design], centre: Floats, shape: Floats, misfit: float) -> Fit:
    return regress(designs, Layout(designs, centre, shape), misfit).convex()


def regress(designs: Sequence[Design], layout: Layout, misfit: float) -> Quadratic:
    """`misfit` is the last fit's."""
    z, distances, base = layout.z, layout.distances, float(designs[-1].means[0])
    part = parts(size := z.shape[2])
    values = np.einsum("dij,dj->di", layout.splitters, [design.means - base for design in designs])

    counts = np.array([design.count for design in designs])
    relevance = np.cumsum(counts) ** 2.0 * counts / (1 + (distances / NEAR) ** 6) + 1e-100
    sizes = np.sqrt((values[:, 1:] ** 2).mean(axis=1))
    # Beyond a cliff or far up a steep wall, f says nothing of the place where we are.
    is_giant = (distances > NEAR) & (sizes > GIANT * distances**2 * _low_third(sizes, relevance))
    is_whole = np.array([design.calls > size + 1 for design in designs])
    shows = ~is_giant[:, None] & (is_whole[:, None] | (np.arange(3) != CURVATURES))
    usual, noise = noise_of(designs, z, relevance, shows)
    weights = relevance[:, None] * shows + 1e-200
    rounding = _ROUNDING * abs(base) + 1e-100
    floor = rounding + _LEAST_SCATTER * math.sqrt(np.average(sizes**2, 0, weights[:, SLOPES]))
    bends = 2 * (values[:, part == CURVATURES] ** 2).mean(axis=1)
    unit = max(math.sqrt(np.average(bends, 0, weights[:, CURVATURES])), floor)
    noise = (noise + floor**2 + (GIANT * is_giant * sizes)[:, None] ** 2) / unit**2
    bias = distances[:, None] ** 6 * np.where(part == LEVEL, len(part), 1)

    terms, values = layout.split_terms, values.ravel() / unit
    prior = _prior(size, min(floor / unit, 1.0))
    tried = np.clip(misfit * MISFIT_STEP ** np.array([-1.0, 0, 1]), LEAST_MISFIT, MOST_MISFIT)
    solutions = {
        each: _solve(terms, values, (noise[:, part] + each**2 * bias).ravel(), prior)
        for each in (dict.fromkeys(tried.tolist()) if len(designs) > 1 else [misfit])
    }
    misfit = min(
        solutions,
        key=lambda c: solutions[c].deviance + MISFIT_PRIOR * abs(math.log(c / USUAL_MISFIT)),
    )
    found, covariance = solutions[misfit].coefficients, solutions[misfit].covariance()
    return Quadratic(size, base, unit, found, covariance, np.sqrt(usual / 2), misfit, rounding)


def _low_third(sizes: Floats, weights: Floats) -> float:
    """Of those above 0: on a plateau, every design that saw something would be a giant."""
    order = np.argsort(sizes)
    shares = np.cumsum((weights * (sizes > 0))[order])
    return float(sizes[order[np.searchsorted(shares, shares[-1] / 3)]])


def _prior(size: int, resolution: float) -> Floats:
    """The precision of the coefficients. A slope that no probe could measure stays at 0."""
    is_diagonal = np.equal(*pairs(size))
    of_slopes = np.full(size, (1e-8 * resolution) ** 2)
    precision = np.diag(np.concatenate([[0.0], of_slopes, np.where(is_diagonal, 1.0, size)]))
    freed = (1 - 1 / (size * MEAN_CURVATURE_DOUBT**2)) / size
    precision[size + 1 :, size + 1 :] -= freed * np.outer(is_diagonal, is_diagonal)
    return precision


@dataclass(frozen=True)
class _Solution:
    coefficients: Floats
    deviance: float  # −2 log of the marginal likelihood.
    factor: Floats
    scales: Floats

    def covariance(self) -> Floats:
        inverse: Floats = cho_solve((self.factor, True), np.diag(self.scales), check_finite=False)
        return self.scales[:, None] * inverse


def _solve(terms: Floats, values: Floats, variances: Floats, prior: Floats) -> _Solution:
    deviations = np.sqrt(variances)
    terms, values = terms / deviations[:, None], values / deviations
    normal = terms.T @ terms + prior
    scales = 1 / np.sqrt(np.diag(normal) + 1e-300)
    factor = np.linalg.cholesky(normal * scales * scales[:, None] + 1e-12 * np.eye(len(normal)))
    found = scales * cho_solve((factor, True), scales * (values @ terms), check_finite=False)
    squares = np.sum((terms @ found - values) ** 2) + found @ prior @ found
    logs = np.log(deviations).sum() + np.log(np.diag(factor) / scales).sum()
    return _Solution(found, float(squares + 2 * logs), factor.astype(np.float64), scales)
