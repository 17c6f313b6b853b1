"""Running replications on local processes or on a Dask cluster, through one executor interface."""

import contextlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from contextlib import AbstractContextManager
from dataclasses import dataclass
from multiprocessing.connection import wait

from sqgpc.comparison.replication import Outcome, Task, lost, replicate
from sqgpc.errors import InputError, SqgpcError, shorten

CONNECT_SECONDS = 10
POLL_SECONDS = 0.5


@dataclass(frozen=True)
class Workers:
    executor: futures.Executor
    count: int
    is_lost: Callable[[], bool] = lambda: False  # Its futures will never finish.


OpenWorkers = Callable[[], AbstractContextManager[Workers]]


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def local_workers(count: int, *, compiled: bool) -> Iterator[Workers]:
    # A fork starts at once, but is unsafe with the threads that other libraries may have begun.
    method = "fork" if compiled and sys.platform == "linux" else "spawn"
    others = set(multiprocessing.active_children())
    executor = futures.ProcessPoolExecutor(count, multiprocessing.get_context(method), _set_up)
    try:
        yield Workers(executor, count)
    finally:
        for child in set(multiprocessing.active_children()) - others:
            child.kill()
        executor.shutdown(cancel_futures=True)


@contextlib.contextmanager
def cluster_workers(address: str, tell: Callable[[str], None]) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install the extra sqgpc[cluster]") from None
    # It would log pages of traceback about a lost connection, which we report in a line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        reason = shorten(str(error), 200)
        raise InputError(f"cannot reach the scheduler {shorten(address)}: {reason}") from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            tell("the cluster has no workers yet; waiting for one")
        executor = client.get_executor(pure=False)
        yield Workers(executor, max(threads, 8), lambda: client.status != "running")


def run_tasks(tasks: Sequence[Task], open_workers: OpenWorkers) -> Iterator[tuple[int, Outcome]]:
    """Each task's index and outcome, as they finish. One that fails loses no other.

    A process that dies takes its whole pool along, so the tasks that were under way run again,
    each alone, to find the one at fault.
    """
    waiting = deque(range(len(tasks)))
    while waiting:
        suspects = yield from _run_pool(tasks, waiting, open_workers)
        for index in suspects:
            if (yield from _run_pool(tasks, deque([index]), open_workers)):
                yield index, lost(tasks[index], "its process died: a crash, or out of memory")


def _run_pool(
    tasks: Sequence[Task], waiting: deque[int], open_workers: OpenWorkers
) -> Generator[tuple[int, Outcome], None, list[int]]:
    """Returns the tasks that were under way if the pool broke."""
    running: dict[futures.Future[Outcome], int] = {}
    with open_workers() as workers, contextlib.suppress(futures.BrokenExecutor):
        while waiting or running:
            if workers.is_lost():
                while running or waiting:
                    index = running.popitem()[1] if running else waiting.pop()
                    yield index, lost(tasks[index], "the scheduler was lost")
            while waiting and len(running) < 2 * workers.count:
                future = workers.executor.submit(replicate, tasks[waiting[0]])
                running[future] = waiting.popleft()
            for future in futures.wait(running, POLL_SECONDS, futures.FIRST_COMPLETED).done:
                outcome = _outcome(future, tasks[running[future]])
                yield running.pop(future), outcome
    return list(running.values())


def _outcome(future: "futures.Future[Outcome]", task: Task) -> Outcome:
    try:
        return future.result()
    except futures.BrokenExecutor:
        raise
    except SqgpcError as error:
        return lost(task, str(error))
    except Exception as error:
        return lost(task, f"{type(error).__name__}: {shorten(str(error), 300)}")


def _set_up() -> None:
    """The parent alone answers Ctrl+C, and no worker outlives it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def leave_with_parent() -> None:
        wait([parent.sentinel])
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()
