"""Find the least reservoir that meets all demands in 99 years of 100.

The demands are water's, but a shortfall has no price. A requirement
says instead that the largest of the three shortfalls is at most 0 with
probability 0.99. The reservoir starts full, so each unit of capacity
is one more to release; it keeps no room for floods.
The least capacity is 476.927.
"""

import numpy as np
from scipy.optimize import LinearConstraint

MEAN = np.array([32.9, 40.07, 23.35])
DEVIATION = np.array([8.61, 10.65, 6.0])
CORRELATION = np.array([[1, 0.36, 0.125], [0.36, 1, 0.571], [0.125, 0.571, 1]])
ROOT = np.linalg.cholesky(CORRELATION).T * DEVIATION

names = ["capacity", "release 1", "release 2", "release 3", "release 4"]
x0 = [500, 40, 60, 60, 30]
bounds = [(100, 500), (38.1, 102.319), (0, 252), (0, 252), (0, 252)]
# What must be left of the capacity after the releases of two, three and four periods.
constraints = LinearConstraint(
    [[1, -1, -1, 0, 0], [1, -1, -1, -1, 0], [1, -1, -1, -1, -1]], lb=[343.552, 298.134, 274.703]
)
requirements = [dict(name="shortfall", ub=0, probability=0.99)]


def sample(rng, n):
    return rng.standard_normal((n, 3)) @ ROOT + MEAN


def objective(x, w):
    """The capacity, which is minimised, and then the requirement's output."""
    return x[0], np.max(w - x[2:])


def gradient(x, w, out):
    """A row for each of the two."""
    out[0, 0] = 1.0
    out[1, 2 + np.argmax(w - x[2:])] = -1.0
