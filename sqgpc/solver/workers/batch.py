"""The books of a batch of calls: which wait, which are answered, and which a death repeats."""

from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sqgpc.solver.workers.errands import Answer, Call, Errand, Manner
from sqgpc.solver.workers.own_noise import call_seeds

if TYPE_CHECKING:
    from sqgpc.engine.oracle import Ledger


class WorkerDied(Exception):
    """The cause of a failed call. Its text follows the function's name."""


class Batch:
    """Calls by their numbers. The ledger counts one as it is sent, unless it proves not made."""

    def __init__(self, calls: Sequence[Call], ledger: "Ledger") -> None:
        self.calls, self._ledger = calls[: max(0, ledger.most - ledger.calls)], ledger
        self._seeds = call_seeds(len(self.calls))
        self._repeated: set[int] = set()
        self.waiting = deque(range(len(self.calls)))
        self.answers: list[Answer | None] = [None] * len(calls)

    def take(self, size: int) -> list[int]:
        chunk = [self.waiting.popleft()]
        while self.waiting and (len(chunk) < size or self._is_pair(chunk[-1], self.waiting[0])):
            chunk.append(self.waiting.popleft())
        self._ledger.calls += len(chunk)
        return chunk

    def errand(self, chunk: list[int], manner: Manner, noisy: frozenset[bytes]) -> Errand:
        calls, seeds = [self.calls[k] for k in chunk], [self._seeds[k] for k in chunk]
        return Errand(manner, calls, seeds, noisy)

    def fill(self, chunk: list[int], answers: Sequence[Answer]) -> None:
        self._ledger.calls -= len(chunk) - len(answers)
        for number, answer in zip(chunk, answers, strict=False):
            self.answers[number] = answer

    def mourn(self, chunk: list[int], notes: Sequence[Answer] | None) -> bool:
        """Keep what a dead worker had finished, and queue the rest. True if a call failed."""
        done = len(notes or ())
        self.fill(chunk[:done], notes or ())
        struck = chunk if notes is None else chunk[done : done + 1]
        untouched = chunk[done + len(struck) :]
        self._ledger.calls -= len(untouched)
        spare = self._ledger.most - self._ledger.calls - len(self.waiting) - len(untouched)
        again = [number for number in struck if number not in self._repeated][:spare]
        for number in set(struck) - set(again):
            when = "twice" if number in self._repeated else "with no call left to repeat it"
            death = WorkerDied(f"ended its worker's process {when}: a crash, or out of memory")
            self.answers[number] = Answer(None, death)
        self._repeated.update(again)
        self.waiting = deque(sorted([*again, *untouched, *self.waiting]))
        return len(again) < len(struck)

    def give_up_after(self, number: int) -> None:
        """Earlier calls are still made, so that the failure that is told is the first."""
        self.waiting = deque(k for k in self.waiting if k < number)

    def _is_pair(self, first: int, second: int) -> bool:
        """A gradient may use what its value has just computed."""
        value, slope = self.calls[first], self.calls[second]
        is_there = (value.x, value.omega) == (slope.x, slope.omega)
        return is_there and slope.is_gradient and not value.is_gradient
