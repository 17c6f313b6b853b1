"""Stock five goods in one warehouse before their demand is known.

Each demand is uniform. A unit left over costs a holding charge, and a
unit short costs a penalty. The goods take different amounts of room,
and must fill the warehouse exactly: one equality, with bounds.
The least expected cost is 98.11841.
"""

import numpy as np
from scipy.optimize import LinearConstraint

HIGHEST_DEMAND = np.array([60.0, 15.0, 17.0, 90.0, 40.0])
HOLDING = np.array([1.0, 0.0, 3.0, 1.0, 2.0])
SHORTAGE = np.array([3.0, 4.0, 1.0, 2.0, 3.0])

x0 = [0, 0, 0, 0, 0]
bounds = [(0, 50), (0, 7), (0, 7), (0, 80), (0, 25)]
constraints = LinearConstraint([[1, 1, 2, 3, 1]], 200, 200)


def sample(rng, n):
    return rng.random((n, 5)) * HIGHEST_DEMAND


def objective(x, w):
    cost = 0.0
    for i in range(5):
        cost += max(HOLDING[i] * (x[i] - w[i]), SHORTAGE[i] * (w[i] - x[i]))
    return cost


def gradient(x, w, out):
    for i in range(5):
        out[i] = HOLDING[i] if x[i] >= w[i] else -SHORTAGE[i]
