"""Trying a problem's functions: what a call costs, and whether the gradient fits f."""

import time
from dataclasses import dataclass

import numpy as np

from sqgpc.problem.constraints import Floats
from sqgpc.solver.evaluator import Evaluator
from sqgpc.solver.memory import variable_scales
from sqgpc.solver.rows import point_text
from sqgpc.solver.run import Run
from sqgpc.solver.streams import Purpose, new_generator

TIMING_SECONDS = 0.1
CHECKING_SECONDS = 5.0
POINTS = 24
MOST_COMPONENTS = 50
NOISY_SAMPLES = 4000


@dataclass(frozen=True)
class Verdict:
    wrong: bool
    message: str


def seconds_per_call(run: Run) -> float:
    evaluator, count = _evaluator(run), 1
    while True:
        began = time.perf_counter()
        evaluator.observe(run.x, count)
        elapsed = time.perf_counter() - began
        if elapsed > TIMING_SECONDS:
            return elapsed / count
        count *= 4


def compare_gradient(run: Run) -> Verdict:
    """Hold the gradient against differences at the same ω, at points around the start.

    At a kink the two one-sided differences disagree, and any slope between them is right.
    """
    probe, rng = _Probe(run), new_generator(run.parameters["seed"], Purpose.METHOD)
    if probe.value(run.x) != probe.value(run.x):
        return _compare_means(run, probe)
    deadline, faults, tried = time.monotonic() + CHECKING_SECONDS, [], 0
    while tried < POINTS and (tried < 2 or time.monotonic() < deadline):
        tried += 1
        x = probe.around(run.x, rng, reach=(0.02, 0.2, 1.0)[tried % 3])
        probe.next_omega()
        here, gradient = probe.value_and_gradient(x)
        for i in probe.components(rng):
            steps = probe.steps(x, i, 1e-6)
            slopes = [(probe.value(_shifted(x, i, step)) - here) / step for step in steps]
            rounding = 1e-13 * abs(here) / min(map(abs, steps))
            slack = 1e-3 * max(map(abs, slopes)) + rounding + (max(slopes) - min(slopes))
            if len(steps) == 2 and not min(slopes) - slack <= gradient[i] <= max(slopes) + slack:
                faults.append(_fault(i, gradient[i], float(np.mean(slopes)), x))
                break
    if faults:
        return Verdict(
            True, f"disagrees with differences of f at {len(faults)} of {tried} points: {faults[0]}"
        )
    return Verdict(False, f"agrees with differences of f at {tried} points")


def _compare_means(run: Run, probe: "_Probe") -> Verdict:
    """Where f draws its own noise, only means can be compared, and only gross errors show."""
    rng = new_generator(run.parameters["seed"], Purpose.METHOD)
    components = probe.components(rng)
    affordable = CHECKING_SECONDS / (seconds_per_call(run) * (2 * len(components) + 2))
    count = int(np.clip(affordable, 10, NOISY_SAMPLES))
    x, gradients = probe.around(run.x, rng, reach=0.1), np.empty((count, run.size))
    here = probe.evaluator.observe(x, count, gradients)
    for i in components:
        steps = probe.steps(x, i, 0.05)
        slopes = [(probe.evaluator.observe(_shifted(x, i, s), count) - here) / s for s in steps]
        means, given = [slope.mean() for slope in slopes], gradients[:, i].mean()
        noise = (max(slope.std() for slope in slopes) + gradients[:, i].std()) / np.sqrt(count)
        slack = 6 * noise + 0.05 * max(map(abs, means))
        if len(steps) == 2 and not min(means) - slack <= given <= max(means) + slack:
            fault = _fault(i, given, float(np.mean(means)), x)
            return Verdict(True, f"disagrees with mean differences of f: {fault}")
    return Verdict(False, "agrees with mean differences of f, roughly: f draws its own noise")


def _fault(i: int, given: float, measured: float, x: Floats) -> str:
    return f"for x({i + 1}) it gives {given:.6g} and they give {measured:.6g}, at {point_text(x)}"


def _shifted(x: Floats, i: int, step: float) -> Floats:
    moved = x.copy()
    moved[i] += step
    return moved


def _evaluator(run: Run) -> Evaluator:
    generator = new_generator(run.parameters["seed"], Purpose.ESTIMATION)
    return Evaluator(run.problem, run.size, generator)


class _Probe:
    """Values at one ω, at points strictly within the bounds."""

    def __init__(self, run: Run) -> None:
        self.evaluator, self._position = _evaluator(run), 0
        self._lower, self._upper = run.constraints.lower, run.constraints.upper
        self._scales = variable_scales(run.x, run.constraints)
        self._feasible = run.feasible

    def next_omega(self) -> None:
        self._position += 1

    def value(self, x: Floats, gradient: Floats | None = None) -> float:
        self.evaluator.noise.seek(self._position)
        return float(self.evaluator.observe(x, 1, gradient)[0])

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        gradient = np.empty(len(x))
        return self.value(x, gradient), gradient

    def around(self, x: Floats, rng: np.random.Generator, reach: float) -> Floats:
        shift = reach * self._scales * rng.uniform(-0.5, 0.5, len(x))
        margin = np.minimum(1e-3 * self._scales, (self._upper - self._lower) / 2)
        near = self._feasible.project(x + shift)
        return np.clip(near, self._lower + margin, self._upper - margin)

    def components(self, rng: np.random.Generator) -> list[int]:
        free = np.flatnonzero(self._lower < self._upper)
        return sorted(rng.permutation(free)[:MOST_COMPONENTS].tolist())

    def steps(self, x: Floats, i: int, share: float) -> list[float]:
        """A step forwards and one backwards, as far as they fit."""
        size = share * self._scales[i]
        ends = (min(x[i] + size, self._upper[i]), max(x[i] - size, self._lower[i]))
        return [float(end - x[i]) for end in ends if end != x[i]] or [size]
