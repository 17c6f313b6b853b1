"""The sizes of the variables, as far as the problem tells them."""

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints


def variable_scales(x: Floats, enforced: Constraints) -> Floats:
    """A first guess at each variable's size, from its bounds and its start."""
    with np.errstate(over="ignore"):
        width = enforced.upper - enforced.lower
    limits = np.abs(np.array([enforced.lower, enforced.upper]))
    bound = np.where(np.isfinite(limits), limits, 0.0).max(axis=0)
    # A bound such as 1e20 stands for infinity.
    scales = np.where(width < 1e15, width, np.maximum(np.abs(x), np.where(bound < 1e15, bound, 0)))
    # A start such as 1e-16 is a zero with rounding on it, not a unit.
    known = scales > np.where(width < 1e15, 1e-30, 1e-9)
    return np.where(known, scales, np.median(scales[known]) if known.any() else 1.0)
