"""A problem's workers: starting and ending them, and dealing a batch of calls out among them."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from typing import TYPE_CHECKING, Any, Self

from sqgpc.arrays import Floats
from sqgpc.errors import InputError, RunError
from sqgpc.problem.definition import Problem
from sqgpc.problem.packing import pack_by_path, pack_with_files
from sqgpc.solver.workers.batch import Batch
from sqgpc.solver.workers.errands import Answer, Call, Chore, Errand, Manner, Report
from sqgpc.solver.workers.hazards import Hazards
from sqgpc.solver.workers.venues import MapLike, MapVenue, PoolVenue, Venue
from sqgpc.system.cluster import NO_WORKERS_YET, ClusterPool
from sqgpc.system.jobs import POLL_SECONDS, JobDied, LocalPool, PoolFailed, Returned
from sqgpc.system.processes import signals_break_off
from sqgpc.system.users_code import Described

if TYPE_CHECKING:
    from sqgpc.engine.oracle import Ledger

CHUNK_SECONDS = 0.02  # Of calls. Sending a chunk to a local job takes about a hundredth of that.
# A batch ends with its slowest call. Several rounds even that out, but keys wait for them.
BATCH_SECONDS, MOST_ROUNDS = 0.25, 16
_CHORES_A_WORKER = 2

_engaged: dict[Problem, "Workers"] = {}


class WorkersFailed(RunError):
    """No fault of one call, and so never skipped."""


def workers_of(problem: Problem) -> "Workers | None":
    return _engaged.get(problem)


class Workers:
    """Within this block, the problem's runs heed their key `workers`; leaving it ends the workers.

    Elsewhere, as in a job of a comparison, they make their calls themselves.
    """

    def __init__(
        self,
        problem: Problem,
        tell: Callable[[str], None],
        *,
        scheduler: str | None = None,
        mapper: MapLike | None = None,
    ) -> None:
        self._problem, self._tell = problem, tell
        self._scheduler, self._mapper = scheduler, mapper
        self._wanted, self._has_ended, self._has_declined = 1, False, False
        self._venue: Venue | None = None
        self._seconds_a_call = math.inf
        self._noisy, self._know_their_noise = frozenset[bytes](), False
        self.hazards = Hazards(problem)

    def __enter__(self) -> Self:
        _engaged[self._problem] = self
        return self

    def __exit__(self, *_: object) -> None:
        del _engaged[self._problem]
        self._has_ended = True
        self._stop()

    @property
    def are_wanted(self) -> bool:
        return self._wanted > 1 or self._scheduler is not None or self._mapper is not None

    @property
    def batch(self) -> int:
        """So many calls keep them all busy."""
        rounds = min(max(BATCH_SECONDS / self._seconds_a_call, 1), MOST_ROUNDS)
        return (self._venue.count if self._venue else self._wanted) * int(rounds)

    def resize(self, wanted: int) -> None:
        if wanted != self._wanted:
            self._wanted = wanted
            self._stop()

    def suit_the_problem(self, x: Floats) -> bool:
        """If they do not, that is told once."""
        reason = self._problem.own_state.obstacle_to_copies(x)
        if reason and not self._has_declined:
            self._tell(f"the calls are made one by one: {reason}")
            self._has_declined = True
        return not reason

    def start(self) -> Venue:
        """Returns when all have loaded the problem. Raises InputError."""
        if self._venue is not None:
            return self._venue
        if self._has_ended:
            raise InputError("the workers have been ended")
        errand = Errand(Manner(self._problem.functions.obstacle is None, skips=False))
        try:
            self._venue = venue = self._open()
            for future in venue.send([errand] * venue.count):
                self._read(errand, _awaited(future))
        except BaseException as error:
            self._stop()
            if isinstance(error, JobDied | PoolFailed | OSError):
                reason = "one died as it loaded the problem" * isinstance(error, JobDied) or error
                raise InputError(f"the workers cannot start: {reason}", key="workers") from None
            raise
        return venue

    def make(self, calls: Sequence[Call], manner: Manner, ledger: "Ledger") -> list[Answer | None]:
        """None for a call that the ledger does not allow, or that follows a failure to stop at."""
        with self._at_work() as venue:
            return self._deal(Batch(calls, ledger), manner, venue)

    def share_out(
        self,
        function: Callable[..., Returned],
        tasks: Sequence[Sequence[Any]],
        pay_again: Callable[[Sequence[Any]], None],
    ) -> list[Returned]:
        """As `Calls.share_out`."""
        with self._at_work() as venue:
            size = math.ceil(len(tasks) / (_CHORES_A_WORKER * venue.count))
            chores = [Chore(function, tasks[k : k + size]) for k in range(0, len(tasks), size)]
            reports = []
            for chore, future in zip(chores, venue.send(chores), strict=True):
                try:
                    reports.append(_awaited(future))
                except JobDied:
                    for task in chore.tasks:
                        pay_again(task)
                    reports.append(_awaited(venue.send([chore])[0]))
        for error in filter(None, (report.error for report in reports)):
            raise WorkersFailed(error.description) if isinstance(error, Described) else error
        return [each for report in reports for each in report.returned]

    @contextlib.contextmanager
    def _at_work(self) -> Iterator[Venue]:
        """Raises WorkersFailed, or KeyboardInterrupt for a signal."""
        try:
            with signals_break_off():
                yield self.start()
        except BaseException as error:
            self._stop()  # Calls may be under way. The next batch starts new workers.
            if isinstance(error, JobDied):
                raise WorkersFailed("a worker died twice: a crash, or out of memory") from None
            if isinstance(error, PoolFailed | futures.CancelledError):
                raise WorkersFailed(f"the workers failed: {error}") from error
            if isinstance(error, InputError):
                raise WorkersFailed(str(error)) from error
            raise

    def _deal(self, batch: Batch, manner: Manner, venue: Venue) -> list[Answer | None]:
        under_way: dict[futures.Future[Report], tuple[list[int], Errand]] = {}
        while batch.waiting or under_way:
            # Until it is known which generators draw, a second worker would repeat their noise.
            room, chunks = venue.room if self._know_their_noise else 1, list[list[int]]()
            fitting = CHUNK_SECONDS / self._seconds_a_call if self._know_their_noise else 2
            size = max(1, int(min(fitting, math.ceil(len(batch.calls) / venue.count))))
            while batch.waiting and len(under_way) + len(chunks) < room:
                chunks.append(batch.take(size))
            if errands := [batch.errand(chunk, manner, self._noisy) for chunk in chunks]:
                sent = zip(chunks, errands, strict=True)
                under_way.update(zip(venue.send(errands), sent, strict=True))
            for future in futures.wait(under_way, POLL_SECONDS, futures.FIRST_COMPLETED).done:
                chunk, errand = under_way.pop(future)
                try:
                    report = self._read(errand, _awaited(future))
                except JobDied as death:
                    has_failure = batch.mourn(chunk, death.notes)
                else:
                    batch.fill(chunk, report.answers)
                    has_failure = report.has_failure
                if has_failure and not manner.skips:
                    batch.give_up_after(chunk[0])
        return batch.answers

    def _read(self, errand: Errand, report: Report) -> Report:
        self._noisy |= report.noisy
        self._know_their_noise |= report.knows_its_noise
        if report.answers:
            self._seconds_a_call = max(report.seconds / len(report.answers), 1e-6)
        if report.evidence:
            made = zip(errand.calls, errand.seeds, report.answers, strict=False)
            values = [
                (c, seed, a.numbers) for c, seed, a in made if a.numbers and not c.is_gradient
            ]
            self.hazards.weigh(report.evidence, values)
        return report

    def _open(self) -> Venue:
        if self._mapper is not None:
            return MapVenue(self._mapper, self._problem)
        if self._scheduler is None:
            packed = pack_by_path(self._problem)
            for notice in packed.notices():
                self._tell(notice)
            return PoolVenue(LocalPool(self._wanted, packed))
        packed, wanted = pack_with_files(self._problem), self._wanted
        pool = ClusterPool(self._scheduler, packed, lambda every: wanted if wanted > 1 else every)
        if not pool.threads:
            self._tell(NO_WORKERS_YET)
        return PoolVenue(pool)

    def _stop(self) -> None:
        venue, self._venue = self._venue, None
        if venue is not None:
            venue.close()


def _awaited(future: futures.Future[Report]) -> Report:
    while not future.done():
        futures.wait([future], POLL_SECONDS)  # Without a timeout, Windows hears no Ctrl+C.
    if (report := future.result()).refusal:
        raise PoolFailed(report.refusal)
    return report
