"""F at a run's answer while the run goes on, for display. The run notices nothing of it."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.estimation import FIRST_FINAL_SAMPLE, default_sample_sizes, estimate
from sqgpc.assessment.intervals import Estimate
from sqgpc.assessment.standings import requirement_fields
from sqgpc.errors import RunError
from sqgpc.solver.run import Run
from sqgpc.solver.slices import SLICE_SECONDS

_MOST_SECONDS = 2.0  # For one estimate.
_SLOWEST_CALL = _MOST_SECONDS / 1000
_LONGEST_EXACT_SUM = 0.5  # It comes in one piece, which keys must wait for.
# The share of a running solver's time, until there is a first estimate and after.
_FIRST_SHARE, _LATER_SHARE = 0.25, 0.03


@dataclass(frozen=True)
class PointEstimate:
    x: Floats
    estimate: Estimate
    requirements: list[dict[str, Any]]  # As in a result.


class AnswerEstimator:
    """Works a little at a time. `latest` is finished, and may be of an earlier answer."""

    def __init__(self, run: Run, cancelled: Callable[[], bool]) -> None:
        self._run, self._cancelled = run, cancelled
        self._made_for = run.identity, run.calls.sign
        self.latest: PointEstimate | None = None
        self._x = run.answer
        self._steps: Iterator[Estimate | None] | None = None
        self._began = self._spent = self._rest_until = 0.0
        self._has_failed = False

    @property
    def is_possible(self) -> bool:
        """Calls must be cheap and free. Without a `sample`, they might draw on the run's noise."""
        run = self._run
        is_free = not run.parameters["number_of_evaluations"] and run.problem.sample is not None
        return is_free and not self._has_failed and run.seconds <= _SLOWEST_CALL * run.evaluations

    def serves(self, run: Run) -> bool:
        return self._made_for == (run.identity, run.calls.sign)

    def offer(self, x: Floats, estimate: Estimate) -> None:
        """An estimate that the user asked for stands in where none is made unasked."""
        if not self.is_possible and np.array_equal(x, self._run.answer):
            self.latest = self._with_standings(x, estimate)

    def work(self, *, is_running: bool) -> bool:
        """One slice. False if there was nothing to do, or the run needs the time."""
        run, answer, self._began = self._run, self._run.answer, time.monotonic()
        is_done = self.latest is not None and np.array_equal(self.latest.x, answer)
        is_resting = is_running and self._began < self._rest_until
        if is_done or is_resting or not (self.is_possible and run.evaluations):
            return False
        if self._steps is None or not (is_running or np.array_equal(self._x, answer)):
            self._x, self._steps, self._spent = answer, self._until_trusted(answer), 0.0
        count = run.calls.saved()
        try:
            for finished in self._steps:
                if finished:
                    self.latest, self._steps = self._with_standings(self._x, finished), None
                if finished or self._elapsed() >= SLICE_SECONDS / 2:
                    break
        except RunError:  # The run, or ESTIMATION, will report it.
            self._has_failed = True
        finally:
            run.calls.restore(count)
        if self._cancelled():  # That may have ended an exact sum.
            self._steps = None
        self._spent += (elapsed := self._elapsed())
        self._rest_until = self._began + elapsed / (_LATER_SHARE if self.latest else _FIRST_SHARE)
        return True

    def _with_standings(self, x: Floats, found: Estimate) -> PointEstimate:
        return PointEstimate(x, found, requirement_fields(self._run, found))

    def _elapsed(self) -> float:
        return time.monotonic() - self._began

    def _until_trusted(self, x: Floats) -> Iterator[Estimate | None]:
        """None after each slice, and last the estimate. The sample doubles, as the final one."""

        def is_too_long() -> bool:
            return self._cancelled() or self._elapsed() > _LONGEST_EXACT_SUM

        run = self._run
        target, most = default_sample_sizes(run, max(run.evaluations, FIRST_FINAL_SAMPLE))
        for latest in estimate(run, x, most, target, cancelled=is_too_long):
            is_enough = latest.samples == target and not latest.warning
            yield latest if is_enough or self._spent > _MOST_SECONDS else None
            target *= 2 if latest.samples == target else 1
        yield latest
