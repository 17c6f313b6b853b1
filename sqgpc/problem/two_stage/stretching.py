"""Samples with more than their share of rare outcomes, and with weights to make up for that.

A plain sample must be far larger to show a rare, large penalty. But weights add noise, so each
piece of f is weighted only for the factors that it depends on, and those share one allowance.
"""

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.formats.smps.program import Discrete, Factor, Normal
from sqgpc.problem.two_stage.distribution import Distribution
from sqgpc.problem.two_stage.pieces import Pieces

# Strata that are rarer than this get more points: 0.3% at a probability of 1e-4, and 0.1% at 1e-6.
RARE, FLATTENING = 0.01, 0.25
ALLOWANCE = 0.3  # The share of the points that may be moved, over all the factors of a piece.
_TAIL = np.array([0.0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2])
_TAILS = np.diff(np.concatenate([_TAIL, 1 - _TAIL[::-1]]))


class Stretching:
    def __init__(self, distribution: Distribution, pieces: Pieces) -> None:
        self._distribution, self._count = distribution, pieces.count
        factors = distribution.factors
        strata = [_strata(factor) for factor in factors]
        wanted = [
            np.maximum(RARE * (p / RARE) ** FLATTENING - p, 0) * _is_unusual(p) for p in strata
        ]
        touched = [np.unique(pieces.of_random[factor.entries]) for factor in factors]
        asked = np.zeros(pieces.count)
        for where, extra in zip(touched, wanted, strict=True):
            asked[where] += extra.sum()
        self._stretches = []
        self.telling_size = 0.0  # A sample so large holds each rare, discrete outcome a few times.
        for k in (k for k, extra in enumerate(wanted) if extra.any()):
            moved = wanted[k] / max(1.0, asked[touched[k]].max() / ALLOWANCE)
            given = (1 - moved.sum()) * strata[k] + moved
            # The linear piece shares the noisiest weights, as its slope must balance that piece's.
            where = np.union1d(touched[k], [0]) if asked.argmax() in touched[k] else touched[k]
            self._stretches.append((k, strata[k], given, where))
            if isinstance(factors[k].law, Discrete):
                self.telling_size = max(self.telling_size, 8 / given.min())

    def at(self, shares: Floats) -> tuple[Floats, Floats]:
        """As `Distribution.at`, with a weight for each piece, whose expectation is 1."""
        shares, weights = shares.copy(), np.ones((len(shares), self._count))
        for k, due, given, where in self._stretches:
            edges = np.cumsum(given)
            stratum = np.searchsorted(edges[:-1], shares[:, k], "right")
            density = (due / given)[stratum]
            shares[:, k] = np.cumsum(due)[stratum] - (edges[stratum] - shares[:, k]) * density
            weights[:, where] *= density[:, None]
        return self._distribution.at(shares), weights


def _strata(factor: Factor) -> Floats:
    if isinstance(law := factor.law, Discrete):
        return law.probabilities
    return _TAILS if isinstance(law, Normal) else np.ones(1)


def _is_unusual(probabilities: Floats) -> Floats:
    """One of very many like outcomes is not."""
    return np.asarray(probabilities < 0.1 * probabilities.max(), np.float64)
