"""Size a reservoir against random demands: the example of the 1988 guide.

x(1) is the reservoir's capacity, and x(2) to x(5) are the releases of
four periods. The demands of the last three periods are normal and
correlated. The cost is the capacity plus 100 times the largest
shortfall. Seven linear rows and bounds keep the water in balance.
The least expected cost is 494.9844.
"""

from pathlib import Path

import numpy as np


def read_numbers(name):
    return np.array((Path(__file__).parent / name).read_text().split(), dtype=float)


# jd.dat: the number of demands, the penalty, and the fixed part of each demand.
costs = read_numbers("jd.dat")
DEMANDS, PENALTY, FIXED_DEMAND = int(costs[0]), costs[1], costs[2:]

# nor.dat: the uniforms to a normal in 1988 (unused here), the means, the covariance's root.
law = read_numbers("nor.dat")
MEAN, ROOT = law[1 : 1 + DEMANDS], law[1 + DEMANDS :].reshape(DEMANDS, DEMANDS)


def sample(rng, n):
    return rng.standard_normal((n, DEMANDS)) @ ROOT + MEAN


def objective(x, w):
    largest = 0.0
    for i in range(DEMANDS):
        largest = max(largest, w[i] + FIXED_DEMAND[i] - x[i + 2])
    return x[0] + PENALTY * largest


def gradient(x, w, out):
    largest, period = 1e-6, -1
    for i in range(DEMANDS):
        shortfall = w[i] + FIXED_DEMAND[i] - x[i + 2]
        if shortfall > largest:
            largest, period = shortfall, i
    out[0] = 1.0
    if period >= 0:
        out[period + 2] = -PENALTY
