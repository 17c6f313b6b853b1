"""Divide 500 acres among wheat, corn and beets before yields are known.

A two-stage problem, with the second stage solved in closed form. After
the harvest the farm buys the wheat and corn that its cattle lack, and
sells the rest. Beets sell well up to a quota, and badly beyond it.
Each yield is uniform within 20% of its mean.
The least expected cost is -111,237.44, which is a profit.
"""

import numpy as np
from scipy.optimize import LinearConstraint

PLANTING = np.array([150.0, 230.0, 260.0])  # an acre
MEAN_YIELD = np.array([2.5, 3.0, 20.0])  # tons an acre

# A ton of each crop is worth one price up to a threshold (the feed needed, or the quota)
# and a lower price beyond it.
THRESHOLD = np.array([200.0, 240.0, 6000.0])
PRICE_BELOW = np.array([238.0, 210.0, 36.0])
PRICE_BEYOND = np.array([170.0, 150.0, 10.0])
QUOTA_REVENUE = 36.0 * 6000.0

names = ["wheat", "corn", "beets"]
x0 = [0, 0, 0]
bounds = [(0, None)] * 3
constraints = LinearConstraint([[1, 1, 1]], ub=500)


def sample(rng, n):
    return rng.uniform(0.8, 1.2, (n, 3)) * MEAN_YIELD


def price(crop, tons):
    return PRICE_BELOW[crop] if tons < THRESHOLD[crop] else PRICE_BEYOND[crop]


def objective(x, w):
    cost = -QUOTA_REVENUE
    for crop in range(3):
        tons = w[crop] * x[crop]
        cost += PLANTING[crop] * x[crop] - price(crop, tons) * (tons - THRESHOLD[crop])
    return cost


def gradient(x, w):
    return PLANTING - w * np.where(w * x < THRESHOLD, PRICE_BELOW, PRICE_BEYOND)
