"""How noisy each part of each design is. One design's own few ω say little, so they are pooled."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sqgpc.arrays import Floats
from sqgpc.solver.model.designs import LEVEL, SLOPES, Design

OUTLIER = 3.0  # Times the usual noise. A design that scatters more gets less weight.
# Of a design's width, in the variance of each part: for own noise, jumps, kinks, and a smooth f.
WIDTH_POWERS = np.array([[0.0, 0, 0], [0, 1, 1], [0, 2, 2], [0, 2, 3], [0, 2, 4]])


def noise_of(
    designs: Sequence[Design], z: Floats, relevance: Floats, shows: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """The variances of one ω's parts at the last design's width, and those of each design's mean.

    `z` holds the designs' points about the centre, and `shows` which of their parts are to count.
    """
    counts = np.array([design.count for design in designs])[:, None]
    variances = shows * [design.squares for design in designs] / np.maximum(counts - 1, 1)
    widths = np.sqrt(((z - z[:, :1]) ** 2).sum(axis=(1, 2)) / (z.shape[1] - 1))
    weights = np.maximum((1 - 1 / counts) * shows * (widths[:, None] > 0), 1e-50)
    unit = widths[-1] or 1.0
    widths = (widths / unit).clip(1e-6, 1e6)
    powers = _likeliest_powers(variances, widths, weights)
    growth = widths[:, None] ** powers
    usual = np.average(variances / growth, 0, relevance[:, None] * weights)
    expected = usual * growth
    # The level far away is the one here plus a long difference, which is as noisy as a wide slope.
    away = (np.linalg.norm(z[:, 0], axis=1) / unit).clip(1.0, 1e6)
    expected[:, LEVEL] += z.shape[1] / 2 * usual[SLOPES] * (away ** powers[SLOPES] - 1)
    return usual, np.maximum(expected, variances / OUTLIER**2) / counts


def _likeliest_powers(variances: Floats, widths: Floats, weights: Floats) -> Floats:
    """Noise that calls share cancels the better the closer they lie.

    All designs count here, as the near ones alone are too much alike to tell.
    """
    factors = widths[None, :, None] ** WIDTH_POWERS[:, None, :]
    weights = weights / weights.sum(axis=0)
    usual = (weights * variances / factors).sum(axis=1)
    deviance = np.log(usual + 1e-300) + (weights * np.log(factors)).sum(axis=1)
    powers: Floats = WIDTH_POWERS[deviance.argmin(axis=0), np.arange(3)]
    return powers
