"""How much faster workers make a slow function of 8 variables."""

import functools
import os
import time

import numpy as np

import sqgpc
from tests.benchmarks.report import duration, head, row

SIZE = 8


def computing(x, w):
    end = time.thread_time() + 0.02
    while time.thread_time() < end:
        pass
    return np.sum((x - w) ** 2)


def waiting(x, w):
    time.sleep(0.05)
    return np.sum((x - w) ** 2)


def cheap(x, w):
    return np.sum((x - w) ** 2)


def timed(objective, workers, iterations):
    """The result, and the time of the whole call."""
    began = time.perf_counter()
    result = sqgpc.minimize(
        functools.partial(objective),  # As plain Python, which a simulator is.
        np.zeros(SIZE),
        sample=lambda rng, n: rng.normal(1.0, 1.0, (n, SIZE)),
        number_of_iterations=iterations,
        workers=workers,
    )
    return result, time.perf_counter() - began


def main():
    timed(cheap, 1, 1)
    head("a call", "workers", "`seconds`, 1 worker", "speed-up", "with start and checks", "load")
    for name, objective, workers, iterations in (
        ("20 ms of computing", computing, 2, 40),
        ("50 ms of waiting", waiting, 8, 40),
        ("a few µs of Python", cheap, 2, 1000),
    ):
        one, whole_of_one = timed(objective, 1, iterations)
        load = f"{os.getloadavg()[0]:.1f}"
        many, whole = timed(objective, workers, iterations)
        assert np.array_equal(one.x, many.x) and one.fun == many.fun
        gains = (f"{gain:.2f} ×" for gain in (one.seconds / many.seconds, whole_of_one / whole))
        row(name, workers, duration(one.seconds), *gains, load)
