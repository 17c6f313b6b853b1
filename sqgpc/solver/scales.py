"""The sizes of the variables, as far as the problem tells them."""

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints

# The first moves: bold where the start tells the scale, and wary where only the bounds do.
SHARE_OF_START = 0.03
SHARE_OF_BOUNDS = 1e-4
_NO_BOUND = 1e15  # People write 1e20 or 1e30 for infinity.
_TINIEST = 1e-30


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


def first_spreads(x: Floats, enforced: Constraints) -> tuple[Floats, Floats]:
    """For AUTO: each variable's size, and how far it may move at first."""
    start = np.where(np.abs(x) > _TINIEST, np.abs(x), 0.0)
    guess = np.where(start > 0, start, start.max() or 1.0)
    with np.errstate(over="ignore"):
        width = enforced.upper - enforced.lower
    sizes = np.where((width > _TINIEST) & (width < _NO_BOUND), width, guess)
    # A loose bound says nothing of the scale, and a step of its size could overflow f.
    sizes = np.minimum(sizes, np.maximum(guess, 1.0) / SHARE_OF_BOUNDS)
    return sizes, np.maximum(SHARE_OF_BOUNDS * sizes, SHARE_OF_START * np.minimum(sizes, guess))
