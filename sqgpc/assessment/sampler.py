"""Calls at one point, summed in fixed chunks, so that timing changes no digit."""

import copy
import time
from collections.abc import Callable

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.distribution import Distribution
from sqgpc.assessment.intervals import Estimate
from sqgpc.assessment.levels import Tally
from sqgpc.errors import RunError
from sqgpc.solver.budget import FEWEST_TRUSTED
from sqgpc.solver.evaluator import Evaluator
from sqgpc.solver.rows import point_text
from sqgpc.solver.run import Run
from sqgpc.solver.slices import Slices

_CHUNK = 1 << 14
_HOPELESS = 30  # Calls that all fail.


class NoneWorked(RunError):
    def __init__(self, run: Run, x: Floats, calls: int) -> None:
        super().__init__(
            f"in a fresh sample, at x = {point_text(x)}: all {calls:,} calls failed; "
            f"the first of the run {run.calls.first_failure}"
        )


class Sampler:
    def __init__(
        self, run: Run, evaluator: Evaluator, x: Floats, distribution: Distribution | None = None
    ) -> None:
        self.calls = self.count = 0  # All, and those that worked.
        self._run, self._evaluator, self._x = run, evaluator, x
        self._distribution = distribution
        self._tally = Tally(run.requirements, random=run.problem.sample is not None)
        self._pending = np.empty((_CHUNK, run.calls.outputs.count))
        self._slices = Slices(run.calls.fewest_at_once)

    @property
    def constant(self) -> bool:
        return self._whole_tally().constant

    @property
    def is_doubtful(self) -> bool:
        if not self.count:
            return True
        found = self.estimate()
        tails = (1 - (each.probability or 0) for each in self._run.requirements)
        is_too_rare = self.count * min(tails, default=1) < FEWEST_TRUSTED * bool(found.levels)
        return is_too_rare or any(each.warning for each in (found, *found.levels))

    def take(self, target: int, cancelled: Callable[[], bool]) -> bool:
        """Up to so many calls."""
        while self.calls < target and self._run.calls.left:
            if cancelled():
                return False
            self.take_slice(target)
        return True

    def take_slice(self, target: int) -> None:
        wanted, began = min(self._slices.size, target - self.calls), time.perf_counter()
        end, skips = self.calls + wanted, self._run.calls.skips
        while self.calls < end and self._run.calls.left:
            filled = self.count % _CHUNK
            count = min(end - self.calls, _CHUNK - filled)
            if skips and not self.count:
                count = min(count, _HOPELESS - self.calls)
            values = self._evaluator.observe_outputs(self._x, int(min(count, self._run.calls.left)))
            self.calls += len(values)
            count = len(values := values[~np.isnan(values[:, 0])] if skips else values)
            values[:, 0] *= self._evaluator.calls.sign
            self._pending[filled : filled + count] = values
            if self._distribution:
                self._distribution.add(values[:, 0])
            self.count += count
            if filled + count == _CHUNK:
                self._tally.add(self._pending)
            if not self.count and self.calls >= _HOPELESS:
                raise NoneWorked(self._run, self._x, self.calls)
        self._slices.note(wanted, time.perf_counter() - began)

    def estimate(self) -> Estimate:
        return self._whole_tally().estimate()

    def _whole_tally(self) -> Tally:
        tally = copy.deepcopy(self._tally)
        if filled := self.count % _CHUNK:
            tally.add(self._pending[:filled])
        return tally
