"""f on fresh observations that are the same at every point, so that points compare in pairs."""

import time
from collections.abc import Callable

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Allowance
from sqgpc.assessment.cutting_planes import Plane
from sqgpc.assessment.difference_planes import DifferencePlanes
from sqgpc.errors import RunError
from sqgpc.native.functions import WrongResult
from sqgpc.solver.evaluator import Evaluator
from sqgpc.solver.run import Run
from sqgpc.solver.slices import Slices
from sqgpc.solver.streams import new_generator, seed_global_generators
from sqgpc.system.users_code import describe_exception

MOST_HELD_NUMBERS = 1 << 23  # Beyond these, ω is drawn again for each point.
MOST_OBSERVATIONS = 1 << 24
_CHUNK_NUMBERS = 1 << 16


class FixedSample:
    """`key` names the stream. Noise from the global generators is fixed too, by seeding them."""

    def __init__(self, run: Run, key: tuple[int, ...], count: int, allowance: Allowance) -> None:
        self._seed, self._allowance = (run.parameters["seed"], *key), allowance
        self._run, self._slices = run, Slices(run.calls.fewest_at_once)
        self._recording = run.problem.own_state.recording()
        self._evaluator = self._new_evaluator()
        self.count = min(count, MOST_OBSERVATIONS)
        self._is_held = self.count * self._evaluator.noise.feed.width <= MOST_HELD_NUMBERS
        try:
            self._evaluator.noise.hold(self.count if self._is_held else 0)
        except WrongResult as error:
            raise RunError(f"sample {error}") from None
        except (Exception, SystemExit) as error:
            raise RunError(f"sample raised {describe_exception(error)}") from error

    def values(self, x: Floats, slope: Floats | None = None, *, reseed: bool = True) -> Floats:
        """f at each observation. The mean gradient is added to `slope`."""
        self._rewind(self.count * (1 if slope is None else 2), reseed=reseed)
        values, chunk = np.empty(self.count), max(1, _CHUNK_NUMBERS // len(x))
        with self._recording.played():
            for first in range(0, self.count, chunk):  # Fixed, so that timing changes no digit.
                part = values[first : first + chunk]
                gradients = None if slope is None else np.empty((len(part), len(x)))
                self._fill(x, part, gradients)
                if slope is not None and gradients is not None:
                    slope += np.full(len(part), 1 / self.count) @ gradients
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
        return float(np.sum(self.values(x) / self.count))

    def planes(self, *, by_gradient: bool) -> Callable[[Floats, Floats], Plane]:
        """Those of the mean, for `LevelMethod`."""
        return self._plane if by_gradient else DifferencePlanes(self.mean, self._run.constraints)

    def _plane(self, x: Floats, steps: Floats) -> Plane:
        slope = np.zeros(len(x))
        return Plane(x, float(np.sum(self.values(x, slope) / self.count)), slope)

    def gradients(self, x: Floats) -> Floats:
        """A row for each observation."""
        self._rewind(2 * self.count, reseed=True)
        gradients = np.empty((self.count, len(x)))
        with self._recording.played():
            self._fill(x, np.empty(self.count), gradients)
        return gradients

    def _rewind(self, calls: int, *, reseed: bool) -> None:
        self._allowance.spend(calls)
        if reseed:
            seed_global_generators(*self._seed)
        if not self._is_held:
            self._evaluator = self._new_evaluator()
        self._evaluator.noise.seek(0)

    def _new_evaluator(self) -> Evaluator:
        return Evaluator(self._run.calls, self._run.size, new_generator(*self._seed))

    def _fill(self, x: Floats, values: Floats, gradients: Floats | None) -> None:
        done = 0
        while done < len(values):
            self._allowance.heed_watcher()
            count, began = min(self._slices.size, len(values) - done), time.perf_counter()
            room = None if gradients is None else gradients[done : done + count]
            values[done : done + count] = self._evaluator.observe(x, count, room)
            self._slices.note(count, time.perf_counter() - began)
            done += count
