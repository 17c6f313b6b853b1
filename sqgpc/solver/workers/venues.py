"""Where errands are run: in a pool of jobs, or by the user's `map`."""

import dataclasses
import functools
import os
import tempfile
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from concurrent import futures
from typing import Any

from sqgpc.errors import SqgpcError
from sqgpc.problem.definition import Problem
from sqgpc.problem.packing import PackedProblem, pack_by_path
from sqgpc.solver.workers.errands import Chore, Errand, Report, run_errand, run_errand_here
from sqgpc.system.jobs import Pool, PoolFailed, usable_jobs
from sqgpc.system.users_code import describe_exception

MapLike = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_FEWEST_IN_A_MAP = 8  # It does not tell its size, which may exceed the cores.


class Venue(ABC):
    count: int  # Of its workers.
    room: int  # For errands at once.

    @abstractmethod
    def send(self, errands: Sequence[Errand | Chore]) -> list[futures.Future[Report]]:
        """A future may raise JobDied or PoolFailed."""

    @abstractmethod
    def close(self) -> None: ...


class PoolVenue(Venue):
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self.count = self.room = pool.count

    def send(self, errands: Sequence[Errand | Chore]) -> list[futures.Future[Report]]:
        return [self._pool.submit(run_errand, errand) for errand in errands]

    def close(self) -> None:
        self._pool.close()


class MapVenue(Venue):
    def __init__(self, mapper: MapLike, problem: Problem) -> None:
        self._mapper, self._runner = mapper, _Runner(problem)
        self.count = max(usable_jobs(None), _FEWEST_IN_A_MAP)
        self.room = 32 * self.count  # Its workers all wait for the last errand of a round.

    def send(self, errands: Sequence[Errand | Chore]) -> list[futures.Future[Report]]:
        self._runner.caller = os.getpid(), threading.get_ident()
        try:
            numbered = list(self._mapper(self._runner, list(enumerate(errands))))
        except SqgpcError:
            raise
        except Exception as error:
            raise PoolFailed(f"the map raised {describe_exception(error)}") from error
        reports = dict(each for each in numbered if isinstance(each, tuple) and len(each) == 2)
        if set(reports) != set(range(len(errands))):
            raise PoolFailed("map(function, items) must return the result for each item")
        finished = [futures.Future[Report]() for _ in errands]
        for number, future in enumerate(finished):
            future.set_result(reports[number])
        return finished

    def close(self) -> None:
        self._runner.scratch.cleanup()


class _Runner:
    """What the map gets as its function. Only if that is pickled must the problem be packed."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.caller = problem, (0, 0)
        self.scratch = tempfile.TemporaryDirectory(prefix="sqgpc-", ignore_cleanup_errors=True)

    def __call__(self, numbered: tuple[int, Errand | Chore]) -> tuple[int, Report]:
        return numbered[0], run_errand_here(self._problem, numbered[1], self.caller)

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial, (_run_elsewhere, self._packed)

    @functools.cached_property
    def _packed(self) -> PackedProblem:
        return dataclasses.replace(pack_by_path(self._problem), scratch=self.scratch.name)


def _run_elsewhere(
    packed: PackedProblem, numbered: tuple[int, Errand | Chore]
) -> tuple[int, Report]:
    return numbered[0], run_errand(packed, numbered[1])
