"""Trying a problem's functions: what a call costs, and whether the gradient fits f."""

import contextlib
import functools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import UNWATCHED, Allowance
from sqgpc.assessment.fixed_sample import FixedSample
from sqgpc.errors import RunError
from sqgpc.solver.evaluator import Evaluator
from sqgpc.solver.rows import point_text
from sqgpc.solver.run import Run
from sqgpc.solver.scales import variable_scales
from sqgpc.solver.streams import Purpose, new_generator
from sqgpc.system.users_code import describe_exception

TIMING_SECONDS = 0.1
CHECKING_SECONDS = 5.0
POINTS = 24
MOST_COMPONENTS = 50
NOISY_SAMPLES = 4000
# Shares of a variable's scale. The longer steps are for an f that is rounded, as in a printout.
STEP_SHARES = (1e-6, 1e-4, 1e-2)
REPEATED_IN_PYTHON = (
    1e-3  # The seconds of a compiled call, beyond which Python would take too long.
)


@dataclass(frozen=True)
class GradientFinding:
    wrong: bool
    message: str


class _NoDifferences(Exception):
    """At this point no difference of f can be held against the gradient."""


_NOT_CHECKED = GradientFinding(
    False, "not checked: around the start the functions fail, or give no finite differences"
)


def seconds_per_call(run: Run) -> float:
    evaluator, count = _evaluator(run), 1
    evaluator.observe(run.x, 1)  # The first call may compile our loop, or the user's helpers.
    while True:
        began = time.perf_counter()
        evaluator.observe(run.x, count)
        elapsed = time.perf_counter() - began
        if elapsed > TIMING_SECONDS:
            return elapsed / count
        count *= 4


def doubts(run: Run, seconds_a_call: float) -> list[str]:
    """What would keep a run from repeating, or from computing what the Python code says."""
    found, problem = [], run.problem
    if problem.own_state.exists:
        return []  # It is no Python, and `Problem.facts` tells of its noise.
    first, second = (_evaluator(run).noise.feed.block for _ in range(2))
    if first.tobytes() != second.tobytes():
        found.append("sample draws from something other than rng, so runs do not repeat exactly")
    probe, plain = _Probe(run), np.zeros(1)
    value = probe.value(run.x)
    if probe.value(run.x) != value:
        found.append("objective draws its own noise; with sample(rng, n), differences share it")
    elif run.compiled and seconds_a_call < REPEATED_IN_PYTHON:
        try:
            problem.functions.objective.call_plainly(run.x, probe.evaluator.oracle.omega, plain)
        except Exception as error:
            return [*found, f"as plain Python, objective raises {describe_exception(error)}"]
        if not math.isclose(plain[0], value, rel_tol=1e-5, abs_tol=1e-9):
            found.append(f"objective gives {value:.8g} compiled, and {plain[0]:.8g} as Python")
    return found


@np.errstate(over="ignore", invalid="ignore")
def compare_gradient(run: Run) -> GradientFinding:
    """Hold the gradient against differences at the same ω, at points around the start.

    At a kink the two one-sided differences disagree, and any slope between them is right.
    """
    probe, rng = _Probe(run), new_generator(run.parameters["seed"], Purpose.METHOD)
    if probe.value(run.x) != probe.value(run.x):
        return _compare_means(run, probe)
    probe.value_and_gradient(run.x)  # A failure at the start itself is reported as such.
    faults, faulty_points = list[str](), list[Floats]()
    deadline, tried = time.monotonic() + CHECKING_SECONDS, 0
    for attempt in range(1, POINTS + 1):
        if tried >= 2 and time.monotonic() > deadline:
            break
        x = probe.around(run.x, rng, reach=(0.02, 0.2, 1.0)[attempt % 3])
        probe.next_omega()
        # f need not be defined wherever we look.
        with contextlib.suppress(RunError, _NoDifferences):
            if fault := _first_fault(probe, x, probe.components(rng)):
                faults.append(fault)
                faulty_points.append(x)
            tried += 1
    if not tried:
        return _NOT_CHECKED
    if run.problem.own_state.exists and any(map(probe.is_noisy, faulty_points)):
        finding = _compare_means(run, probe)  # The gradient may just draw in another order.
        aside = f"; at one observation it differs, so it draws otherwise, or is off: {faults[0]}"
        return GradientFinding(finding.wrong, finding.message + aside * (not finding.wrong))
    if faults:
        return GradientFinding(
            True, f"disagrees with differences of f at {len(faults)} of {tried} points: {faults[0]}"
        )
    return GradientFinding(False, f"agrees with differences of f at {tried} points")


def _first_fault(probe: "_Probe", x: Floats, components: list[int]) -> str | None:
    here, gradient = probe.value_and_gradient(x)
    compared = set()
    for i in components:
        for share in STEP_SHARES:
            steps = probe.steps(x, i, share)
            slopes = [(probe.value(_shifted(x, i, step)) - here) / step for step in steps]
            rounding = 1e-13 * abs(here) / min(map(abs, steps))
            low, high = min(slopes), max(slopes)
            slack = 1e-3 * max(-low, high) + rounding + (high - low)
            if len(steps) < 2:
                break
            if not math.isfinite(slack):
                raise _NoDifferences
            compared.add(i)
            if low - slack <= gradient[i] <= high + slack:
                break
        else:
            return _fault(i, gradient[i], low / 2 + high / 2, x)
    if not compared:
        raise _NoDifferences
    return None


def _compare_means(run: Run, probe: "_Probe") -> GradientFinding:
    """Where f draws its own noise, only means can be compared, and only gross errors show."""
    rng = new_generator(run.parameters["seed"], Purpose.METHOD)
    components = probe.components(rng)
    affordable = CHECKING_SECONDS / (seconds_per_call(run) * (2 * len(components) + 2))
    count = int(np.clip(affordable, 10, NOISY_SAMPLES))
    x, gradients = probe.around(run.x, rng, reach=0.1), np.empty((count, run.size))
    here = probe.evaluator.observe(x, count, gradients)
    compared, share = False, 0.05
    values: Callable[[Floats], Floats] = functools.partial(probe.evaluator.observe, count=count)
    if run.problem.own_state.exists:
        values = FixedSample(run, (Purpose.VERDICT,), count, Allowance(UNWATCHED)).values
        here, share = values(x), 0.005  # The values are paired.
    for i in components:
        if len(steps := probe.steps(x, i, share)) < 2:
            continue
        slopes = [(values(_shifted(x, i, s)) - here) / s for s in steps]
        means, given = [slope.mean() for slope in slopes], gradients[:, i].mean()
        noise = (np.std(slopes, axis=1).max() + gradients[:, i].std()) / np.sqrt(count)
        if not math.isfinite(slack := 6 * noise + 0.05 * np.abs(means).max()):
            return _NOT_CHECKED
        if not min(means) - slack <= given <= max(means) + slack:
            fault = _fault(i, given, float(np.mean(means)), x)
            return GradientFinding(True, f"disagrees with mean differences of f: {fault}")
        compared = True
    if not compared:
        return _NOT_CHECKED
    return GradientFinding(
        False, "agrees with mean differences of f, roughly: f draws its own noise"
    )


def _fault(i: int, given: float, measured: float, x: Floats) -> str:
    return f"for x({i + 1}) it gives {given:.6g} and they give {measured:.6g}, at {point_text(x)}"


def _shifted(x: Floats, i: int, step: float) -> Floats:
    moved = x.copy()
    moved[i] += step
    return moved


def _evaluator(run: Run) -> Evaluator:
    generator = new_generator(run.parameters["seed"], Purpose.ESTIMATION)
    return Evaluator(run.calls, run.size, generator)


class _Probe:
    """Values at one ω, at points strictly within the bounds."""

    def __init__(self, run: Run) -> None:
        self.evaluator, self._position = _evaluator(run), 0
        self._lower, self._upper = run.constraints.lower, run.constraints.upper
        self._scales = variable_scales(run.x, run.constraints)
        self._feasible, self._problem = run.feasible, run.problem
        self._recording = run.problem.own_state.recording()

    def next_omega(self) -> None:
        self._position += 1
        self._recording = self._problem.own_state.recording()

    def value(self, x: Floats, gradient: Floats | None = None) -> float:
        self.evaluator.noise.seek(self._position)
        with self._recording.played():
            return float(self.evaluator.observe(x, 1, gradient)[0])

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        gradient = np.empty(len(x))
        value = self.value(x, gradient)
        if self._problem.own_state.exists and self._problem.gradient:
            with self._recording.played():  # Alone, it draws what the value drew.
                own = self._problem.gradient(x, self.evaluator.oracle.omega)
            gradient = self.evaluator.calls.sign * own
        return value, gradient

    def is_noisy(self, x: Floats) -> bool:
        gradients = np.empty((POINTS, len(x)))
        values = self.evaluator.observe(x, POINTS, gradients)
        return bool(np.ptp(values) or np.ptp(gradients, axis=0).any())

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
