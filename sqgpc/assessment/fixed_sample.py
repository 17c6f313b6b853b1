"""f on fresh observations that are the same at every point, so that points compare in pairs."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Allowance
from sqgpc.assessment.callable_points import CallablePoints
from sqgpc.assessment.cutting_planes import Plane
from sqgpc.assessment.difference_planes import DifferencePlanes
from sqgpc.assessment.levels import measured
from sqgpc.errors import RunError
from sqgpc.native.functions import WrongResult
from sqgpc.solver.evaluator import Evaluator
from sqgpc.solver.rows import point_text
from sqgpc.solver.run import Run
from sqgpc.solver.slices import Slices
from sqgpc.solver.streams import new_generator, seed_global_generators
from sqgpc.system.users_code import describe_exception

MOST_HELD_NUMBERS = 1 << 23  # Beyond these, ω is drawn again for each point.
MOST_OBSERVATIONS = 1 << 24
_CHUNK_NUMBERS = 1 << 16


class UnevenFailures(Exception):
    """Other observations fail here than at the first point, so the means are of unlike things."""


class FixedSample:
    """`key` names the stream. Noise from the global generators is fixed too, by seeding them.

    Where failures are skipped, the sample is those observations that work at the first point.
    Under requirements, a value is f less what the outputs are worth at the run's prices.
    """

    def __init__(self, run: Run, key: tuple[int, ...], count: int, allowance: Allowance) -> None:
        self._seed, self._allowance = (run.parameters["seed"], *key), allowance
        self._run, self._slices = run, Slices(run.calls.fewest_at_once)
        self._recording = run.problem.own_state.recording()
        self._points = CallablePoints(run.feasible)
        self._evaluator = self._new_evaluator()
        self.count = min(count, MOST_OBSERVATIONS)
        self._levels = np.empty((self.count, len(run.requirements)))
        self._works: NDArray[np.bool_] | None = None
        self._is_held = self.count * self._evaluator.noise.feed.width <= MOST_HELD_NUMBERS
        try:
            self._evaluator.noise.hold(self.count if self._is_held else 0)
        except WrongResult as error:
            raise RunError(f"sample {error}") from None
        except (Exception, SystemExit) as error:
            raise RunError(f"sample raised {describe_exception(error)}") from error

    def values(self, x: Floats, slope: Floats | None = None) -> Floats:
        """f at each observation. The mean gradient is added to `slope`.

        Raises RunError where all fail, and UnevenFailures.
        """
        return self._of_same_observations(self._all_values(x, slope, True), x)

    def values_with_gaps(
        self, x: Floats, slope: Floats | None = None, *, reseed: bool = True
    ) -> Floats:
        """As `values`, but at any point after the first a failure is just NaN."""
        if self._works is None:
            return self.values(x, slope)
        return self._all_values(x, slope, reseed)[self._works]

    def failing_share(self, x: Floats, *, by_gradient: bool) -> float:
        slope = np.zeros(len(x)) if by_gradient else None
        return float(np.isnan(self._all_values(x, slope, True)).mean())

    @property
    def latest_levels(self) -> Floats:
        """Beside the latest `values`: a column for each requirement, whose mean is its level."""
        return self._levels[self._works]

    @property
    def has_failures(self) -> bool:
        return self._works is not None and not self._works.all()

    def _of_same_observations(self, values: Floats, x: Floats) -> Floats:
        works = ~np.isnan(values)
        if not works.any():
            raise RunError(f"in a fresh sample, at x = {point_text(x)}: every call failed")
        if self._works is None:
            self._works = works
        elif not np.array_equal(works, self._works):
            raise UnevenFailures
        return values[works] if self.has_failures else values

    def _all_values(self, x: Floats, slope: Floats | None, reseed: bool) -> Floats:
        self._rewind(self.count * (1 if slope is None else 2), reseed=reseed)
        values, chunk = np.empty(self.count), max(1, _CHUNK_NUMBERS // len(x))
        with self._recording.played():
            for first in range(0, self.count, chunk):  # Fixed, so that timing changes no digit.
                part = values[first : first + chunk]
                gradients = None if slope is None else np.empty((len(part), len(x)))
                self._fill(x, part, gradients, first)
                if slope is not None and gradients is not None:
                    slope += np.full(len(part), 1 / self.count) @ gradients
        if slope is not None:
            slope *= self.count / max(1, int((~np.isnan(values)).sum()))
        return values

    def values_after(self, x: Floats, elsewhere: Floats) -> Floats:
        """The later half of `values(x)`, with the earlier half taken at another point."""
        self._rewind(self.count, reseed=True)
        earlier, later = np.split(np.empty(self.count), [self.count // 2])
        with self._recording.played():
            self._fill(elsewhere, earlier, None)
            self._fill(x, later, None)
        return later

    def mean(self, x: Floats) -> float:
        return _mean(self.values(x))

    def planes(self, *, by_gradient: bool) -> Callable[[Floats, Floats], Plane]:
        """Those of the mean, for `LevelMethod`."""
        if by_gradient:
            return self._plane
        return DifferencePlanes(self.mean, self._run.constraints, self._points)

    def _plane(self, x: Floats, steps: Floats) -> Plane:
        x, slope = self._points.nearest(x), np.zeros(len(x))
        return Plane(x, _mean(self.values(x, slope)), slope)

    def gradients(self, x: Floats) -> Floats:
        """A row for each observation."""
        self._rewind(2 * self.count, reseed=True)
        values, gradients = np.empty(self.count), np.empty((self.count, len(x)))
        with self._recording.played():
            self._fill(x, values, gradients)
        self._of_same_observations(values, x)
        return gradients[~np.isnan(values)]

    def _rewind(self, calls: int, *, reseed: bool) -> None:
        self._allowance.spend(calls)
        if reseed:
            seed_global_generators(*self._seed)
        if not self._is_held:
            self._evaluator = self._new_evaluator()
        self._evaluator.noise.seek(0)

    def _new_evaluator(self) -> Evaluator:
        return Evaluator(self._run.calls, self._run.size, new_generator(*self._seed))

    def _fill(self, x: Floats, values: Floats, gradients: Floats | None, first: int = 0) -> None:
        requirements, prices = self._run.requirements, self._run.state.prices.prices
        for part in self._slices.cut(len(values)):
            self._allowance.heed_watcher()
            count, room = len(values[part]), None if gradients is None else gradients[part]
            if requirements and room is None:
                rows = measured(requirements, self._evaluator.observe_outputs(x, count))
                self._levels[first:][part] = rows[:, 1:]
                values[part] = rows[:, 0] - (rows[:, 1:] * prices).sum(axis=1)
            else:
                values[part] = self._evaluator.observe(x, count, room)
        if gradients is not None and self._run.calls.skips:
            values[np.isnan(gradients[:, 0])] = np.nan
            gradients[np.isnan(values)] = 0.0


def _mean(values: Floats) -> float:
    return float(np.sum(values / len(values)))
