"""Choose how fast two desks serve, from a simulation with no gradient.

Customers reach each desk at random, wait their turn and take a random
time to serve. Speed costs money, and so does the customers' time. One
observation simulates 50 customers a desk, from the steady state on.
All its randomness is in w, so two points can be compared on the same
customers. Queueing theory gives the answer: rates 3 and 5, cost 13.
"""

import numpy as np

CUSTOMERS = 50
ARRIVAL_RATE = (1.0, 2.0)
TIME_COST = (4.0, 4.5)  # of one customer for one unit of time; a unit of rate costs 1

names = ["rate 1", "rate 2"]
x0 = [8, 8]
bounds = [(1.25, 10), (2.5, 10)]  # faster than the arrivals, or there is no steady state


def sample(rng, n):
    """For each desk: one draw for the first wait, then a job and a gap for each customer."""
    return rng.standard_exponential((n, 2 * (1 + 2 * CUSTOMERS)))


def mean_stay(arrival_rate, service_rate, draws):
    # In the steady state a customer waits with probability load, for an exponential time.
    load = arrival_rate / service_rate
    wait = max(0.0, draws[0] + np.log(load)) / (service_rate - arrival_rate)
    total = 0.0
    for customer in range(CUSTOMERS):
        stay = wait + draws[1 + 2 * customer] / service_rate
        total += stay
        wait = max(0.0, stay - draws[2 + 2 * customer] / arrival_rate)
    return total / CUSTOMERS


def objective(x, w):
    cost = 0.0
    for desk in range(2):
        stay = mean_stay(ARRIVAL_RATE[desk], x[desk], w[desk * (1 + 2 * CUSTOMERS) :])
        cost += x[desk] + TIME_COST[desk] * ARRIVAL_RATE[desk] * stay
    return cost
