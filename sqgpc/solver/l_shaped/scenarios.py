"""A sample of weighted scenarios that is drawn again on each pass, and so takes little memory."""

import warnings
from typing import Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.problem.two_stage.recourse import Recourse
from sqgpc.solver.streams import new_generator

# A draw has a cost for each factor, however few scenarios it is for, and the more factors the
# shorter a leg. So legs are cut from blocks of so many scenarios or, if that is less, numbers.
_BLOCK, _BLOCK_NUMBERS = 256, 1 << 20


class Scenarios:
    """Scrambled Sobol points, stretched towards rare outcomes; or, without a key, all outcomes.

    The first 2^k points are a Latin hypercube too. Each piece of f has its weights, with a mean
    of 1: in expectation for a sample, and exactly for all outcomes.
    """

    def __init__(self, recourse: Recourse, key: tuple[int, ...] | None) -> None:
        self._recourse, self._distribution, self._key = recourse, recourse.distribution, key
        self._sobol: Any = None
        self._held, self._drawn = range(0), (np.zeros(0), np.zeros(0))

    def take(self, first: int, count: int) -> tuple[Floats, Floats]:
        if self._key is None:
            omegas, probabilities = self._distribution.outcomes(first, count)
            weights = np.full(self._recourse.pieces.count, float(self._distribution.count or 0))
            return omegas, np.outer(probabilities, weights)
        return self._recourse.stretching.at(self._points(self._key, first, count))

    def take_leg(self, first: int, count: int) -> tuple[Floats, Floats]:
        """As `take`, for a caller that will soon want the next few."""
        if self._key is None:
            return self.take(first, count)
        if first not in self._held or first + count > self._held.stop:
            block = int(np.clip(_BLOCK_NUMBERS // max(1, self._distribution.width), 1, _BLOCK))
            held = range(first, first + count * max(1, block // count))
            self._held, self._drawn = held, self.take(first, len(held))
        (omegas, weights), place = self._drawn, first - self._held.start
        return omegas[place : place + count], weights[place : place + count]

    def _points(self, key: tuple[int, ...], first: int, count: int) -> Floats:
        if self._sobol is None:
            from scipy.stats import qmc

            # SciPy 1.15 calls it `rng`, and 1.13 knows only `seed`.
            self._sobol = qmc.Sobol(len(self._distribution.factors), seed=new_generator(*key))
        if self._sobol.num_generated > first:
            self._sobol.reset()
        if skipped := first - self._sobol.num_generated:
            self._sobol.fast_forward(skipped)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # That a part of a sample is no power of two.
            return np.asarray(self._sobol.random(count))
