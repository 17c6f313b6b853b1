"""A clock for timing work. The engine compiles as it goes, and this one stands still meanwhile."""

import contextlib
import threading
import time
from collections.abc import Iterator


class _Waits(threading.local):
    seconds = 0.0


_waits = _Waits()


def working_seconds() -> float:
    """As `time.perf_counter`. Only readings of one thread can be compared."""
    return time.perf_counter() - _waits.seconds


@contextlib.contextmanager
def stopped() -> Iterator[None]:
    reading = working_seconds()
    try:
        yield
    finally:
        _waits.seconds = time.perf_counter() - reading
