"""The distribution of ω: draws, its mean, its outcomes, and its worst case in a direction."""

import math

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.formats.smps.program import Discrete, Factor, Mode, Normal, Program, Uniform

FARTHEST = 5.0  # Deviations. Less than a millionth of a normal distribution lies beyond.
_INSIDE = 2.0**-53


class Distribution:
    def __init__(self, program: Program) -> None:
        self.factors = program.factors
        self._core = program.numbers[program.random]
        self.width = len(self._core)
        self.mean = self._joined([_mean(factor) for factor in self.factors], 1)[0]
        laws = [factor.law for factor in self.factors]
        counts = [len(law.probabilities) for law in laws if isinstance(law, Discrete)]
        self.count = math.prod(counts) if len(counts) == len(laws) else None
        self.is_normal = np.zeros(self.width, np.bool_)
        for factor in self.factors:
            kept = self.is_normal[factor.entries] & (factor.mode is not Mode.REPLACE)
            self.is_normal[factor.entries] = kept | isinstance(factor.law, Normal)

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        return self.at(rng.random((n, len(self.factors))))

    def at(self, shares: Floats) -> Floats:
        """ω for each row of `shares`, which has a number in [0, 1] for each factor."""
        drawn = map(_quantiles, self.factors, shares.T)
        return self._joined(list(drawn), len(shares))

    def outcomes(self, first: int, count: int) -> tuple[Floats, Floats]:
        """Some of them in their order, with their probabilities. All factors must be discrete."""
        rest, probabilities, drawn = np.arange(first, first + count), np.ones(count), []
        for factor in self.factors:
            assert isinstance(factor.law, Discrete)
            rest, chosen = np.divmod(rest, len(factor.law.probabilities))
            probabilities *= factor.law.probabilities[chosen]
            drawn.append(factor.law.values[chosen])
        return self._joined(drawn, count), probabilities

    def worst(self, omega: Floats, harms: Floats) -> Floats:
        """An outcome at which harms·ω is large: the largest, unless factors share an entry.

        An entry that is NORMAL has no worst case, and keeps the value that it has in `omega`.
        """
        drawn = []
        for factor in self.factors:
            law, harm = factor.law, harms[factor.entries]
            if factor.mode is Mode.MULTIPLY:
                harm = harm * np.sign(self._core[factor.entries])
            if isinstance(law, Discrete):
                drawn.append(law.values[np.argmax(law.values @ harm)])
            elif isinstance(law, Uniform):
                drawn.append(np.array(law.high if harm.sum() > 0 else law.low))
            else:
                drawn.append(_mean(factor))
        return np.where(self.is_normal, omega, self._joined(drawn, 1)[0])

    def within_reach(self, omega: Floats) -> Floats:
        """With NORMAL entries no further from their means than `FARTHEST` deviations."""
        ends = [
            self._joined(
                [_mean(f) + side * getattr(f.law, "deviation", 0.0) for f in self.factors], 1
            )[0]
            for side in (-FARTHEST, FARTHEST)
        ]
        return np.where(self.is_normal, np.clip(omega, *np.sort(ends, axis=0)), omega)

    def _joined(self, drawn: list[Floats], n: int) -> Floats:
        omegas = np.tile(self._core, (n, 1))
        for factor, values in zip(self.factors, drawn, strict=True):
            omegas[:, factor.entries] = factor.mode.apply(omegas[:, factor.entries], values)
        return omegas


def _mean(factor: Factor) -> Floats:
    if isinstance(law := factor.law, Discrete):
        return np.array(law.probabilities @ law.values)
    return np.array(law.mean if isinstance(law, Normal) else law.low / 2 + law.high / 2)


def _quantiles(factor: Factor, shares: Floats) -> Floats:
    if isinstance(law := factor.law, Discrete):
        return law.values[np.searchsorted(np.cumsum(law.probabilities[:-1]), shares, "right")]
    shares = np.clip(shares[:, None], _INSIDE, 1 - _INSIDE)
    if isinstance(law, Uniform):
        return law.low + (law.high - law.low) * shares
    from scipy.special import ndtri

    return np.array(law.mean + law.deviation * ndtri(shares))
