"""How f is spread at one point: its quantiles and a histogram, in bounded memory."""

import math
from dataclasses import dataclass

import numpy as np

from sqgpc.arrays import Floats

LEVELS = (0.05, 0.5, 0.95)
# The values are independent, so the first of them stand for all: to 0.1% in rank with so many.
MOST_KEPT = 1 << 20
MOST_BINS = 64
# The bins reach past the 5% and 95% points by this share of their distance: 4σ for a normal f.
_TAIL_REACH = 0.75
_LARGEST = 1e300  # Leaves room for differences.


@dataclass(frozen=True)
class Histogram:
    """The bins hold their lower edges. `below` and `above` are the shares that lie beyond them."""

    samples: int
    quantiles: tuple[float, ...]  # At LEVELS.
    least: float
    greatest: float
    edges: Floats
    shares: Floats
    below: float
    above: float

    @property
    def varies(self) -> bool:
        return self.least < self.greatest


class Distribution:
    """Values of f as they come. Those of calls that were skipped are NaN, and do not count."""

    def __init__(self) -> None:
        self._values, self.count = np.empty(MOST_KEPT), 0
        self._weights: Floats | None = None
        self._least, self._greatest = math.inf, -math.inf

    def add(self, values: Floats) -> None:
        values = values[np.isfinite(values)]
        self._least = float(values.min(initial=self._least))
        self._greatest = float(values.max(initial=self._greatest))
        kept = values[: MOST_KEPT - self.count]
        self._values[self.count : self.count + len(kept)] = kept
        self.count += len(kept)

    def take_outcomes(self, values: Floats, probabilities: Floats) -> None:
        """All the values that f can have, in place of a sample."""
        self._values, self._weights, self.count = values, probabilities, len(values)
        self._least, self._greatest = float(values.min()), float(values.max())

    def histogram(self) -> Histogram | None:
        if not self.count:
            return None
        values = np.clip(self._values[: self.count], -_LARGEST, _LARGEST)
        quantiles = _quantiles(self._values[: self.count], self._weights)
        low, *_, high = np.clip(quantiles, -_LARGEST, _LARGEST).tolist()
        reach = _TAIL_REACH * (high - low) or math.inf
        low, high = max(float(values.min()), low - reach), min(float(values.max()), high + reach)
        edges = _round_edges(low, high, self.count, is_whole=bool((values % 1 == 0).all()))
        places = np.searchsorted(edges, values, side="right")
        sums = np.bincount(places, self._weights, len(edges) + 1)
        below, *shares, above = (sums / sums.sum()).tolist()
        extremes = self._least, self._greatest
        return Histogram(self.count, quantiles, *extremes, edges, np.array(shares), below, above)


def _quantiles(values: Floats, weights: Floats | None) -> tuple[float, ...]:
    """The least values with these shares at or below them, so each is one that f took."""
    if weights is not None and (weights == weights[0]).all():
        weights = None  # Their running sum would round.
    return tuple(np.quantile(values, LEVELS, method="inverted_cdf", weights=weights).tolist())


def _round_edges(low: float, high: float, count: int, *, is_whole: bool) -> Floats:
    """Even steps of 1, 2 or 5 times a power of ten, more of them for more values."""
    bins = min(MOST_BINS - 2, max(10, 4 * count ** (1 / 3)))
    rough = max((high - low) / bins, 1e-13 * abs(high), 1.0 if is_whole else 1 / _LARGEST)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(m * power for m in (1, 2, 5, 10, 20) if m * power >= rough)
    multiples = range(math.floor(low / step) - 1, math.floor(high / step) + 3)
    edges = np.array([float(f"{k * step:.15g}") for k in multiples])
    first, last = np.searchsorted(edges, [low, high], side="right")
    return edges[first - 1 : last + 1]
