"""A Dask cluster as a pool. Each thread of its workers hands its tasks to a job.

Threads share the current folder, the imported modules and the global generators; jobs do not.
"""

import contextlib
import logging
import os
import pickle
import threading
from collections.abc import Callable
from concurrent import futures
from dataclasses import dataclass
from typing import Any

from sqgpc.errors import InputError, shorten
from sqgpc.system.jobs import POLL_SECONDS, JobDied, LocalPool, Pool, PoolFailed, Returned

CONNECT_SECONDS = 10
IDLE_SECONDS = 60.0  # Jobs outlive a client that was killed by so long.
UNKNOWN_THREADS = 8  # Of a cluster that has no workers yet, and may start them on demand.
NO_WORKERS_YET = "the cluster has no workers yet; waiting for one"
SCHEDULER_LOST = "the scheduler was lost"


class ClusterPool(Pool):
    """`count` tells how many tasks to run at once, from the number of the cluster's threads."""

    def __init__(self, address: str, cargo: object, count: Callable[[int], int]) -> None:
        self._client = _connect(address)
        self._executor = self._client.get_executor(pure=False)
        self.threads: int = sum(self._client.nthreads().values())
        super().__init__(count(self.threads or UNKNOWN_THREADS))
        self._name, self._cargo = os.urandom(16).hex(), pickle.dumps(cargo)
        self._is_open = True

    def run(self, function: Callable[[Any, Any], Returned], argument: object) -> Returned:
        task = pickle.dumps((function, argument))
        try:
            reply = self._send(task, None) or self._send(task, self._cargo)
        except Exception as error:
            if self._client.status != "running":
                raise PoolFailed(SCHEDULER_LOST) from None
            if isinstance(error, futures.CancelledError):  # Dask's first sign of a loss.
                raise PoolFailed(f"{SCHEDULER_LOST}, or it cancelled the run") from None
            text = f"{type(error).__name__}: {error}".removesuffix(": ")
            raise PoolFailed(shorten(text, 300)) from None
        assert reply is not None
        returned: Returned = pickle.loads(reply)
        if isinstance(returned, JobDied | PoolFailed):
            raise returned
        return returned

    def _send(self, task: bytes, cargo: bytes | None) -> bytes | None:
        from distributed import Event

        ticket = f"sqgpc-{os.urandom(16).hex()}"
        sent = self._executor.submit(_hand_on, self._name, ticket, task, cargo)
        while self._is_open and self._client.status == "running":
            with contextlib.suppress(TimeoutError):
                reply: bytes | None = sent.result(POLL_SECONDS)
                Event(ticket, self._client).clear()
                return reply
        raise futures.CancelledError

    def _end_jobs(self) -> None:
        self._is_open = False
        self._threads.shutdown()
        if self._client.status == "running":
            with contextlib.suppress(Exception):
                self._client.run(_dismiss, self._name, on_error="ignore")
        self._client.close()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install the extra sqgpc[cluster]") from None
    # It would log pages of traceback about a lost connection, which we report in a line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        reason = shorten(str(error), 200)
        raise InputError(f"cannot reach the scheduler {shorten(address)}: {reason}") from None


@dataclass
class _Guest:
    """One client's jobs on this worker."""

    pool: LocalPool
    busy: int = 0
    timer: threading.Timer | None = None


_guests: dict[str, _Guest] = {}
_lock = threading.Lock()


def _hand_on(name: str, ticket: str, task: bytes, cargo: bytes | None) -> bytes | None:
    """On a worker. None asks for the cargo."""
    from distributed import Event

    # Dask repeats the tasks of a lost worker by itself, where the client could not count them.
    if (begun := Event(ticket)).is_set():
        return pickle.dumps(JobDied())
    with _lock:
        if name not in _guests:
            if cargo is None:
                return None
            _guests[name] = _Guest(LocalPool(None, pickle.loads(cargo)))
        guest = _guests[name]
        guest.busy += 1
        if guest.timer:
            guest.timer.cancel()
    try:
        begun.set()
        return pickle.dumps(guest.pool.run(*pickle.loads(task)))
    except (JobDied, PoolFailed) as error:
        return pickle.dumps(error)
    finally:
        with _lock:
            guest.busy -= 1
            if not guest.busy and name in _guests:
                guest.timer = threading.Timer(IDLE_SECONDS, _dismiss, [name])
                guest.timer.daemon = True
                guest.timer.start()


def _dismiss(name: str) -> None:
    with _lock:
        guest = _guests.pop(name, None)
    if guest is not None:
        guest.pool.close()
