"""A Dask cluster as workers. Each of its threads hands its replications to a job.

Threads share the current folder, the imported modules and the global generators; jobs do not.
"""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from concurrent import futures

from sqgpc.comparison.executors import PROCESS_DIED, Workers
from sqgpc.comparison.replication import Outcome, Task, lost, replicate
from sqgpc.errors import InputError, shorten
from sqgpc.system.jobs import allow_children, job_pool

CONNECT_SECONDS = 10
# A job waits this long for the next task, which spares that the start of a process.
IDLE_SECONDS = 2.0

_idle: dict["_Job", threading.Timer] = {}
_idle_lock = threading.Lock()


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
        yield Workers(
            lambda task: executor.submit(replicate_in_a_job, task),
            max(threads, 8),
            lambda: client.status != "running",
        )


def replicate_in_a_job(task: Task) -> Outcome:
    job = _take_job()
    try:
        return job.executor.submit(replicate, task).result()
    except futures.BrokenExecutor:
        job.close()
        return lost(task, PROCESS_DIED)
    finally:
        if job.is_open:
            _put_aside(job)


class _Job:
    def __init__(self) -> None:
        allow_children()
        self._stack = contextlib.ExitStack()
        self.executor = self._stack.enter_context(job_pool(1, "spawn"))
        self.is_open = True

    def close(self) -> None:
        self.is_open = False
        self._stack.close()


def _take_job() -> _Job:
    with _idle_lock:
        if not _idle:
            return _Job()
        job, timer = _idle.popitem()
    timer.cancel()
    return job


def _put_aside(job: _Job) -> None:
    def close_if_still_idle() -> None:
        with _idle_lock:
            if _idle.get(job) is not timer:
                return
            del _idle[job]
        job.close()

    timer = threading.Timer(IDLE_SECONDS, close_if_still_idle)
    with _idle_lock:
        _idle[job] = timer
    timer.start()
