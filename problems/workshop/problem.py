"""Staff a repair shop, from a discrete-event simulation on a budget.

Machines arrive at random, and queue for diagnosis, repair and a test.
One in five fails the test and goes back to repair. Speed costs money,
and so does every machine in the shop. The simulation is plain Python,
with a heap of events, and PARAM allows 3,000 runs of it. Jackson's
theorem gives the answer: rates 3, 3.75 and 5, at a cost of 13.11.
"""

import heapq
import math
import random

HOURS = 40.0
ARRIVAL_RATE = 1.0
REWORK = 0.2
VISIT_RATES = (ARRIVAL_RATE, *[ARRIVAL_RATE / (1 - REWORK)] * 2)
RATE_COSTS = (1.0, 0.8, 16 / 45)  # an hour, for each unit of a station's rate
MACHINE_COST = 4.0  # an hour
ARRIVAL = -1

names = ["diagnosis", "repair", "test"]
x0 = [8, 8, 8]
bounds = [(1.2 * rate, 12) for rate in VISIT_RATES]


def sample(rng, n):
    """A seed for each run, so that two plans can meet the same machines."""
    return rng.integers(2**31, size=(n, 1))


def mean_machines(rates, seed):
    # A stream for each purpose keeps two plans in step, though their events differ in order.
    arrivals, tests, *stations = (random.Random(5 * seed + k) for k in range(5))
    events = [(arrivals.expovariate(ARRIVAL_RATE), ARRIVAL)]

    def begin_service(now, station):
        heapq.heappush(events, (now + stations[station].expovariate(rates[station]), station))

    def join(now, station):
        queues[station] += 1
        if queues[station] == 1:
            begin_service(now, station)

    # The shop opens in its steady state, where each queue's length is geometric.
    loads = [visits / rate for visits, rate in zip(VISIT_RATES, rates, strict=True)]
    queues = [int(tests.expovariate(-math.log(load))) for load in loads]
    for station in range(3):
        if queues[station]:
            begin_service(0.0, station)

    now = machine_hours = 0.0
    while True:
        then, station = heapq.heappop(events)
        machine_hours += sum(queues) * (min(then, HOURS) - now)
        if (now := then) >= HOURS:
            return machine_hours / HOURS
        if station == ARRIVAL:
            heapq.heappush(events, (now + arrivals.expovariate(ARRIVAL_RATE), ARRIVAL))
        else:
            queues[station] -= 1
            if queues[station]:
                begin_service(now, station)
        if station < 2:
            join(now, station + 1)
        elif tests.random() < REWORK:
            join(now, 1)


def objective(x, w):
    staff = sum(cost * rate for cost, rate in zip(RATE_COSTS, x, strict=True))
    return staff + MACHINE_COST * mean_machines(x.tolist(), int(w[0]))
