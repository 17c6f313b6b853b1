"""Timing, and Markdown tables."""

import multiprocessing
import time


def best_time(work, repeats=5):
    """The shortest of several timings, after one call that compiles."""
    work()
    timings = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        timings.append(time.perf_counter() - began)
    return min(timings)


def in_parallel(function, arguments):
    """The results in order, as they come."""
    with multiprocessing.get_context("fork").Pool() as pool:
        for result in [pool.apply_async(function, each) for each in arguments]:
            yield result.get()


def duration(seconds):
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-9:.0f} ns"


def head(*titles):
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
