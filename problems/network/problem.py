"""Supply 1000 shops from 200 depots: the largest size of 1988.

Each shop orders before it knows its uniform demand, and pays for what
is left over and for what is short. The depots stand in a ring, each
with a district of five shops. A depot's capacity limits four of them
and one shop of the next district, so every row overlaps two others:
1000 variables, 200 rows and 1000 nonzeros.
The least expected cost is 40,954.417.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint
from scipy.sparse import csr_array

DEPOTS = 200
SHOPS = 5 * DEPOTS

# Remainders make the shops differ, with no data file.
shop, depot = np.arange(SHOPS), np.arange(DEPOTS)
HIGHEST_DEMAND = 20.0 + (37 * shop) % 81
HOLDING = 1.0 + (shop % 7) / 6
SHORTAGE = 2.0 + (shop % 11) / 2

served = (5 * depot[:, None] + [0, 1, 2, 3, 5]) % SHOPS
capacity = (0.3 + (depot % 13) / 24) * HIGHEST_DEMAND[served].sum(axis=1)
rows = csr_array((np.ones(served.size), (depot.repeat(5), served.ravel())), shape=(DEPOTS, SHOPS))

x0 = np.zeros(SHOPS)
bounds = Bounds(np.zeros(SHOPS), HIGHEST_DEMAND)
constraints = LinearConstraint(rows, ub=capacity)


def sample(rng, n):
    demand = rng.random((n, SHOPS))
    demand *= HIGHEST_DEMAND
    return demand


def objective(x, w):
    cost = 0.0
    for i in range(SHOPS):
        cost += max(HOLDING[i] * (x[i] - w[i]), SHORTAGE[i] * (w[i] - x[i]))
    return cost


def gradient(x, w, out):
    for i in range(SHOPS):
        # Arithmetic in place of a branch, which the processor could not predict.
        out[i] = HOLDING[i] - (HOLDING[i] + SHORTAGE[i]) * (x[i] < w[i])
