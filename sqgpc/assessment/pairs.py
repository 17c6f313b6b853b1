"""Two points compared on the same observations."""

import math
from dataclasses import dataclass

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.fixed_sample import FixedSample
from sqgpc.assessment.intervals import student_quantile
from sqgpc.errors import RunError

CONFIDENCE = 0.99


@dataclass(frozen=True)
class Excess:
    """Of f at another point over f at the answer."""

    mean: float
    scatter: float
    error: float  # Of the mean.
    doubt: float  # The same at our confidence.


def excess(sample: FixedSample, point: Floats, at_x: Floats) -> Excess:
    """On the observations that work at both points."""
    try:
        differences = sample.values_with_gaps(point) - at_x
    except RunError:  # No answer is worse than a point where f fails.
        return Excess(0.0, 0.0, 0.0, 0.0)
    differences = differences[~np.isnan(differences)]
    if (count := len(differences)) < min(2, sample.count):
        return Excess(0.0, 0.0, 0.0, 0.0)
    unit = float(np.abs(differences).max())
    if not unit < math.inf:
        raise RunError("in a fresh sample: the differences of f overflow")
    if count == 1 or unit == 0:
        return Excess(float(differences[0]), 0.0, 0.0, 0.0)
    mean, scatter = unit * np.mean(differences / unit), unit * np.std(differences / unit, ddof=1)
    error_of_mean = float(scatter) / math.sqrt(count)
    doubt = student_quantile(CONFIDENCE, count - 1, roughly=True) * error_of_mean
    return Excess(float(mean), float(scatter), error_of_mean, doubt)
