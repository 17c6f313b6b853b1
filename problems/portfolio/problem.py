"""Choose a portfolio with the least conditional value at risk.

Six shares of wealth are at least 0 and add up to 1. Yearly returns, in
percent, are normal and move with one market. The aim is the least mean
loss over the worst 10% of years. As in Rockafellar and Uryasev (2000),
a seventh, free variable is the loss at which those years begin; at the
optimum it is the value at risk. The least mean loss is 3.82595.
"""

import numpy as np
from scipy.optimize import LinearConstraint

ASSETS = 6
TAIL = 0.1
MEAN_RETURN = np.array([3.0, 5.0, 7.0, 8.0, 10.0, 4.0])
MARKET_RISK = np.array([1.0, 4.0, 9.0, 14.0, 22.0, -4.0])
OWN_RISK = np.array([6.0, 7.0, 9.0, 7.0, 16.0, 14.0])

names = ["bonds", "credit", "estate", "stocks", "growth", "gold", "VaR"]
x0 = [1 / ASSETS] * ASSETS + [0]
bounds = [(0, 1)] * ASSETS + [(None, None)]
constraints = LinearConstraint([[1] * ASSETS + [0]], 1, 1)


def sample(rng, n):
    shocks = rng.standard_normal((n, 1 + ASSETS))
    return shocks @ np.vstack([MARKET_RISK, np.diag(OWN_RISK)]) + MEAN_RETURN


def loss(x, w):
    total = 0.0
    for i in range(ASSETS):
        total -= w[i] * x[i]
    return total


def objective(x, w):
    threshold = x[ASSETS]
    return threshold + max(0.0, loss(x, w) - threshold) / TAIL


def gradient(x, w, out):
    out[ASSETS] = 1.0
    if loss(x, w) > x[ASSETS]:
        out[ASSETS] -= 1.0 / TAIL
        for i in range(ASSETS):
            out[i] = -w[i] / TAIL
