"""F along each variable about a point. All points share their observations, so noise cancels."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import UNWATCHED, Watcher
from sqgpc.assessment.curves import Curve, NoProfile, Profile
from sqgpc.assessment.exactness import REPEATS, most_outcomes, repeats_its_values
from sqgpc.assessment.intervals import student_quantile
from sqgpc.assessment.levels import measured
from sqgpc.assessment.profile_paths import Path, paths_about
from sqgpc.assessment.standings import EXACT_SHARE
from sqgpc.errors import RunError
from sqgpc.solver.evaluator import Evaluator
from sqgpc.solver.run import Run, omega_generator
from sqgpc.solver.streams import Purpose

STEPS_A_SIDE = 4
# Plain Python gets this many times the calls of the estimate. Compiled code may take more, until
# it has handled so many numbers of x and ω.
_CALLS_PER_SAMPLE = 10
_COMPILED_NUMBERS = 1 << 28
_FEWEST_OBSERVATIONS = 10
_BATCH_NUMBERS = 1 << 17
_CLEAR_MISS = 3  # Standard errors.
_CUT_SHORT = NoProfile("it was cut short")


def samples_before_profile(run: Run, samples: int) -> int:
    """What an estimate may take, so that a budget has calls left for the profile."""
    return int(min(samples, max(2, run.calls.left / 2)))


def profile(
    run: Run, x: Floats, start: Floats, samples: int, watcher: Watcher = UNWATCHED
) -> Profile | NoProfile:
    """On at most `samples` observations. If cancelled, on those that every point has had."""
    evaluator = Evaluator(run.calls, run.size, omega_generator(run.parameters, Purpose.ESTIMATION))
    paths = list(itertools.takewhile(lambda _: not watcher.cancelled(), paths_about(run, x, start)))
    if watcher.cancelled():
        return _CUT_SHORT
    sides = sum(len(path.sides) for path in paths)
    if not sides:
        return NoProfile("the constraints let no variable move")
    left, width = run.calls.left, evaluator.noise.feed.width
    steps = int(min(STEPS_A_SIDE, (min(left, 1e18) // 2 - 1) // sides))
    if steps < 1:
        needed = 2 * (1 + sides)
        return NoProfile(f"it needs {needed:,} calls, and number_of_evaluations leaves {left:,.0f}")
    points = 1 + steps * sides
    calls = max(_CALLS_PER_SAMPLE * samples, run.compiled * _COMPILED_NUMBERS // (run.size + width))
    each, outcomes = max(calls // points, _FEWEST_OBSERVATIONS), run.problem.outcomes
    most = min(most_outcomes(run, samples), each, (left - REPEATS) / points)
    is_exact = outcomes is not None and len(outcomes.rows) <= most
    count = int(min(samples, each, left / points))
    sums = _Differences(evaluator, x, paths, steps, watcher)
    if outcomes is not None and is_exact:
        sums.add(outcomes.rows, outcomes.probabilities, len(outcomes.rows))
        is_exact = bool(sums.samples) and repeats_its_values(
            evaluator, x, outcomes.rows, sums.at_centre
        )
    else:
        for size in _batches(
            count, max(2, run.calls.fewest_at_once()), max(1, _BATCH_NUMBERS // max(1, width))
        ):
            if not sums.add(evaluator.draw(size), np.ones(size), count):
                break
    if not sums.samples:
        return NoProfile(sums.failure) if sums.failure else _CUT_SHORT
    name = outcomes.name if outcomes and is_exact else ""
    of_f, *levels = (
        Profile(mean, sums.samples, name, curves, sums.failure)
        for mean, curves in zip(sums.means.tolist(), sums.curves(is_exact), strict=True)
    )
    return replace(of_f, levels=tuple(zip(run.requirements, levels, strict=True)))


def _batches(count: int, first: int, largest: int) -> Iterator[int]:
    """They grow, so that a slow f soon has a profile to show."""
    done = 0
    while size := min(max(first, 3 * done), largest, count - done):
        yield size
        done += size


class _Differences:
    """Weighted sums of each output at each point, less that at the centre."""

    def __init__(
        self, evaluator: Evaluator, x: Floats, paths: list[Path], steps: int, watcher: Watcher
    ) -> None:
        self._evaluator, self._x, self._paths, self._watcher = evaluator, x, paths, watcher
        self._shares = [path.shares(steps) for path in paths]
        self._moves = [
            (path, share)
            for path, shares in zip(paths, self._shares, strict=True)
            for share in shares[shares != 0]
        ]
        self._required, outputs = (
            evaluator.calls.outputs.requirements,
            evaluator.calls.outputs.count,
        )
        self._signs = np.r_[evaluator.calls.sign, np.ones(outputs - 1)]
        self._sums = np.zeros((len(self._moves), 4, outputs))
        self._has_failed = np.zeros(len(self._moves), bool)
        self._is_feasible = np.zeros(len(self._moves), bool)
        self._centre_sums = np.zeros((4, outputs))
        self.samples, self.failure = 0, ""
        self.at_centre = np.zeros((0, outputs))

    @property
    def means(self) -> Floats:
        """At the centre, with the user's sign."""
        return np.asarray(self._signs * self._centre_sums[2] / self._centre_sums[1])

    def add(self, omegas: Floats, weights: Floats, total: int) -> bool:
        """False if cancelled; then nothing is added."""
        if self._watcher.cancelled():
            return False
        self.at_centre = self._evaluator.evaluate_outputs(self._x, omegas)
        centre = measured(self._required, self.at_centre)
        sums = np.zeros_like(self._sums)
        for index, (path, share) in enumerate(self._moves):
            if self._watcher.cancelled():
                return False
            done = self.samples + len(omegas) * index / len(self._moves)
            self._watcher.show(f"drawing the profile: {done / total:.0%}")
            if not self.samples:
                self._is_feasible[index] = path.is_feasible(share)
            if self._has_failed[index]:
                continue
            try:
                outputs = self._evaluator.evaluate_outputs(path.point(share), omegas)
            except RunError as error:  # f need not be defined this far from the point.
                self._has_failed[index], self.failure = True, self.failure or str(error)
                continue
            sums[index] = _weighted_sums(measured(self._required, outputs) - centre, weights)
        self._sums += sums
        self._centre_sums += _weighted_sums(centre, weights)
        self.samples = int(self._centre_sums[0, 0])
        if not self.samples:
            self.failure = "every call at the point failed"
        return True

    def curves(self, is_exact: bool) -> list[list[Curve]]:
        """Those of F, and then those of each requirement."""
        changes, errors = _means_and_errors(self._sums.swapaxes(0, 1))
        changes = np.where(self._has_failed[:, None], np.nan, self._signs * changes) + 0.0
        factor = student_quantile(0.975, max(1, self.samples - 1), roughly=True)
        halves = 0 * changes if is_exact else factor * errors
        curves: list[list[Curve]] = [[] for _ in self._signs]
        done, starts_feasible = 0, self._paths[0].is_feasible(0)
        for path, shares in zip(self._paths, self._shares, strict=True):
            own, centre = slice(done, done + len(shares) - 1), int((shares < 0).sum())
            done = own.stop
            positions = np.array([path.point(share)[path.variable] for share in shares])
            feasible = np.insert(self._is_feasible[own], centre, starts_feasible)
            change, half = (
                np.insert(each[own], centre, 0.0, axis=0).T for each in (changes, halves)
            )
            for k, met in enumerate(self._met(change)):
                curves[k].append(
                    Curve(
                        path.variable,
                        positions,
                        centre,
                        change[k],
                        half[k],
                        feasible,
                        path.moves_others,
                        met,
                    )
                )
        return curves

    def _met(self, changes: Floats) -> NDArray[np.bool_]:
        """A row for all requirements together, and one for each."""
        met, errors = np.ones(changes.shape, bool), _means_and_errors(self._centre_sums)[1]
        for k, requirement in enumerate(self._required, 1):
            error, levels = errors[k], self.means[k] + changes[k]
            if share := requirement.probability:
                error = np.sqrt(share * (1 - share) / self.samples)
            noise = max(EXACT_SHARE * np.nanmax(np.abs(levels)), _CLEAR_MISS * error)
            met[k] = [requirement.violation(level) <= noise for level in levels]
        met[0] = met.all(axis=0)
        return met


def _weighted_sums(values: Floats, weights: Floats) -> Floats:
    """Count, weight, first and second moment of each column, over the calls that worked."""
    worked = np.isfinite(values).all(axis=1)
    w, values = weights[worked], values[worked]
    with np.errstate(all="ignore"):
        return np.array(np.broadcast_arrays(len(w), w.sum(), w @ values, w @ values**2))


def _means_and_errors(sums: Floats) -> tuple[Floats, Floats]:
    count, weight, first, second = sums
    with np.errstate(all="ignore"):
        means = first / weight
        return means, np.sqrt(np.maximum(second / weight - means**2, 0) / (count - 1))
