"""Running replications in a pool of jobs, so that one that fails loses no other."""

import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures

from sqgpc.comparison.replication import Outcome, Task, lost, replicate
from sqgpc.problem.packing import PackedProblem
from sqgpc.system.cluster import NO_WORKERS_YET, ClusterPool
from sqgpc.system.jobs import POLL_SECONDS, JobDied, LocalPool, Pool, PoolFailed

PROCESS_DIED = "its process died: a crash, or out of memory"


def local_pool(packed: PackedProblem, count: int, *, compiled: bool) -> Pool:
    return LocalPool(count, packed, forked=compiled and sys.platform == "linux")


def cluster_pool(packed: PackedProblem, address: str, tell: Callable[[str], None]) -> Pool:
    # Tasks that wait there serve the workers that join later.
    pool = ClusterPool(address, packed, lambda threads: 2 * threads + 8)
    if not pool.threads:
        tell(NO_WORKERS_YET)
    return pool


def run_tasks(tasks: Sequence[Task], pool: Pool) -> Iterator[tuple[int, Outcome]]:
    """Each task's index and outcome, as they finish. One whose process dies is run once more."""
    waiting, repeated = deque(range(len(tasks))), set()
    running: dict[futures.Future[Outcome], int] = {}
    while waiting or running:
        while waiting and len(running) < 2 * pool.count:
            index = waiting.popleft()
            running[pool.submit(replicate, tasks[index])] = index
        for future in futures.wait(running, POLL_SECONDS, futures.FIRST_COMPLETED).done:
            index = running.pop(future)
            try:
                outcome = future.result()
            except PoolFailed as error:
                outcome = lost(tasks[index], str(error))
            except JobDied:
                if index not in repeated:
                    repeated.add(index)
                    waiting.append(index)
                    continue
                outcome = lost(tasks[index], PROCESS_DIED)
            yield index, outcome
