"""Running replications on workers, so that one that fails loses no other."""

import contextlib
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from contextlib import AbstractContextManager
from dataclasses import dataclass

from sqgpc.comparison.replication import Outcome, Task, lost, replicate
from sqgpc.errors import shorten
from sqgpc.system.jobs import job_pool

POLL_SECONDS = 0.5
PROCESS_DIED = "its process died: a crash, or out of memory"
SCHEDULER_LOST = "the scheduler was lost"


@dataclass(frozen=True)
class Workers:
    submit: Callable[[Task], "futures.Future[Outcome]"]
    count: int
    is_lost: Callable[[], bool] = lambda: False  # Its futures will never finish.


OpenWorkers = Callable[[], AbstractContextManager[Workers]]


@contextlib.contextmanager
def local_workers(count: int, *, compiled: bool) -> Iterator[Workers]:
    # A fork starts at once, but is unsafe with the threads that other libraries may have begun.
    with job_pool(count, "fork" if compiled and sys.platform == "linux" else "spawn") as executor:
        yield Workers(lambda task: executor.submit(replicate, task), count)


def run_tasks(
    tasks: Sequence[Task], open_workers: OpenWorkers
) -> Generator[tuple[int, Outcome], None, None]:
    """Each task's index and outcome, as they finish. One that fails loses no other.

    A process that dies takes its whole pool along, so the tasks that were under way run again,
    each alone, to find the one at fault.
    """
    waiting = deque(range(len(tasks)))
    while waiting:
        suspects = yield from _run_pool(tasks, waiting, open_workers)
        for index in suspects:
            if (yield from _run_pool(tasks, deque([index]), open_workers)):
                yield index, lost(tasks[index], PROCESS_DIED)


def _run_pool(
    tasks: Sequence[Task], waiting: deque[int], open_workers: OpenWorkers
) -> Generator[tuple[int, Outcome], None, list[int]]:
    """Returns the tasks that were under way if the pool broke."""
    running: dict[futures.Future[Outcome], int] = {}
    with open_workers() as workers, contextlib.suppress(futures.BrokenExecutor):
        while (waiting or running) and not workers.is_lost():
            try:
                while waiting and len(running) < 2 * workers.count:
                    future = workers.submit(tasks[waiting[0]])
                    running[future] = waiting.popleft()
            except Exception:
                if not workers.is_lost():
                    raise
            for future in futures.wait(running, POLL_SECONDS, futures.FIRST_COMPLETED).done:
                outcome = _outcome(future, tasks[running[future]], workers)
                yield running.pop(future), outcome
        while waiting:
            index = waiting.pop()
            yield index, lost(tasks[index], SCHEDULER_LOST)
        while running:
            future, index = running.popitem()
            yield index, _outcome(future, tasks[index], workers)
    return list(running.values())


def _outcome(future: "futures.Future[Outcome]", task: Task, workers: Workers) -> Outcome:
    try:
        return future.result(timeout=0)
    except futures.BrokenExecutor:
        raise
    except Exception as error:
        if workers.is_lost():
            return lost(task, SCHEDULER_LOST)
        if isinstance(error, futures.CancelledError):  # Dask's first sign of a loss.
            return lost(task, f"{SCHEDULER_LOST}, or it cancelled the run")
        return lost(task, shorten(f"{type(error).__name__}: {error}".removesuffix(": "), 300))
