"""f on fresh observations that are the same at every point, so that points compare in pairs."""

import time
from dataclasses import replace

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Allowance
from sqgpc.assessment.cutting_planes import Plane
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
# Of the step at hand: a difference this short seldom straddles a kink.
_DIFFERENCE_SHARE = 1e-5
_VAGUE = 0.01  # Of the slope: an error that would let planes seem to close in where they do not.
_ASIDE = (1e3, 3e3, 1e4)  # Times the differences' own length.
_DISTRUST = 1000.0
_CLEAR_OF_ROUNDING = 1e3
_WIDENING, _MOST_WIDENINGS, _WIDENINGS_ONCE_FLAT = 30.0, 9, 3
_ROUNDING = 4 * float(np.finfo(float).eps)


class FixedSample:
    """`key` names the stream. Noise from the global generators is fixed too, by seeding them."""

    def __init__(self, run: Run, key: tuple[int, ...], count: int, allowance: Allowance) -> None:
        self._seed, self._allowance = (run.parameters["seed"], *key), allowance
        self._bounds = run.constraints.lower, run.constraints.upper
        self._run, self._slices = run, Slices()
        self._evaluator = self._new_evaluator()
        self._dice, self._widenings = new_generator(*self._seed, 0), _MOST_WIDENINGS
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
        self._allowance.spend(self.count * (1 if slope is None else 2))
        if reseed:
            seed_global_generators(*self._seed)
        if not self._is_held:
            self._evaluator = self._new_evaluator()
        self._evaluator.noise.seek(0)
        values, chunk = np.empty(self.count), max(1, _CHUNK_NUMBERS // len(x))
        for first in range(0, self.count, chunk):  # Fixed chunks, so that timing changes no digit.
            part = values[first : first + chunk]
            gradients = None if slope is None else np.empty((len(part), len(x)))
            self._fill(x, part, gradients)
            if slope is not None and gradients is not None:
                slope += np.full(len(part), 1 / self.count) @ gradients
        return values

    def mean(self, x: Floats) -> float:
        return float(np.sum(self.values(x) / self.count))

    def plane_by_gradient(self, x: Floats, steps: Floats) -> Plane:
        slope = np.zeros(len(x))
        return Plane(x, float(np.sum(self.values(x, slope) / self.count)), slope)

    def plane_by_differences(self, x: Floats, steps: Floats) -> Plane:
        """Along the columns of `steps`. A convex function's slope lies between its differences.

        Across a kink they are far apart, and the plane is taken a little aside.
        """
        plane, moves = self._bracket(x, _DIFFERENCE_SHARE * steps)
        for distance in _ASIDE:
            if not _is_vague(plane, moves):
                return plane
            shift = distance * self._dice.standard_normal(steps.shape[1]) / steps.shape[1] ** 0.5
            plane, moves = self._bracket(x + moves @ shift, moves)
        assert plane.error is not None
        return replace(plane, error=plane.error * (_DISTRUST if _is_vague(plane, moves) else 1.0))

    def _bracket(self, x: Floats, moves: Floats) -> tuple[Plane, Floats]:
        """With the moves as they were taken."""
        lower, upper = self._bounds
        free = lower < upper
        for _ in range(self._widenings):
            shares = 2 * np.abs(moves[free]).T / (upper - lower)[free]
            moves = taken = moves / np.maximum(1.0, shares.max(axis=1))
            margins, sizes = np.abs(moves).max(axis=1), np.abs(moves[free]).max(axis=1)
            hub = np.clip(x, lower + margins, upper - margins)
            value = self.mean(hub)
            ahead, behind = (
                np.array([self.mean(np.clip(hub + move, lower, upper)) for move in side]) - value
                for side in (moves.T, -moves.T)
            )
            inverse = np.zeros(moves.T.shape)
            inverse[:, free] = np.linalg.inv(moves[free] / sizes[:, None]) / sizes
            slope = (ahead - behind) / 2 @ inverse
            rounding = _ROUNDING * (abs(value) + np.abs(slope) @ np.abs(hub))
            # Where f is rounded it only looks flat. Where it still does at last, it is.
            blind = np.maximum(np.abs(ahead), np.abs(behind)) <= _CLEAR_OF_ROUNDING * rounding
            if not blind.any():
                break
            moves = moves * np.where(blind, _WIDENING, 1.0)
        else:
            self._widenings = _WIDENINGS_ONCE_FLAT
        error = (np.abs(ahead + behind) / 2 + rounding)[:, None] * inverse
        return Plane(hub, value, slope, error), taken

    def _new_evaluator(self) -> Evaluator:
        return Evaluator(self._run.problem, self._run.size, new_generator(*self._seed))

    def _fill(self, x: Floats, values: Floats, gradients: Floats | None) -> None:
        done = 0
        while done < len(values):
            self._allowance.heed_watcher()
            count, began = min(self._slices.size, len(values) - done), time.perf_counter()
            room = None if gradients is None else gradients[done : done + count]
            values[done : done + count] = self._evaluator.observe(x, count, room)
            self._slices.note(count, time.perf_counter() - began)
            done += count


def _is_vague(plane: Plane, steps: Floats) -> bool:
    assert plane.error is not None
    return bool(np.linalg.norm(plane.error @ steps) > _VAGUE * np.linalg.norm(plane.slope @ steps))
