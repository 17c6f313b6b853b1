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
from sqgpc.assessment.callable_points import CallablePoints
from sqgpc.assessment.fixed_sample import FixedSample
from sqgpc.errors import RunError
from sqgpc.solver.evaluator import BudgetSpent, Evaluator
from sqgpc.solver.failure_watch import failure_warnings
from sqgpc.solver.rows import point_text
from sqgpc.solver.run import Run
from sqgpc.solver.scales import variable_scales
from sqgpc.solver.streams import Purpose, new_generator
from sqgpc.system.users_code import describe_exception

TIMING_SECONDS = 0.1
CHECKING_SECONDS = 5.0
POINTS = 24
MOST_COMPONENTS = 50
FEWEST_NOISY, NOISY_SAMPLES = 10, 4000
_TIMING_SHARE = 0.1  # Of a budget.
_TRIES = 8  # For an ω at which the start works.
# Shares of a variable's scale. The longer steps are for an f that is rounded, as in a printout.
STEP_SHARES = (1e-6, 1e-4, 1e-2)
REPEATED_IN_PYTHON = (
    1e-3  # The seconds of a compiled call, beyond which Python would take too long.
)


@dataclass(frozen=True)
class GradientFinding:
    wrong: bool
    message: str


@dataclass(frozen=True)
class _Line:
    name: str
    direction: Floats
    length: float  # In directions: the scale along it.


class _Skipped(RunError):
    """A call failed, under on_failure: skip."""


class _NoDifferences(Exception):
    """At this point no difference of f can be held against the gradient."""


_NOT_CHECKED = GradientFinding(
    False, "not checked: around the start the functions fail, or give no finite differences"
)
_TOO_DEAR = GradientFinding(False, "not checked: it would take too many calls, or too long")


def seconds_per_call(run: Run) -> float:
    evaluator, count, affordable = _evaluator(run), 1, _TIMING_SHARE * run.calls.left
    evaluator.observe(run.x, 0)  # This compiles our loop.
    is_first = True  # That call may compile the user's helpers.
    while True:
        began = time.perf_counter()
        evaluator.observe(run.x, count)
        elapsed, affordable = time.perf_counter() - began, affordable - count
        following = 1 if is_first else 4 * count
        if (elapsed > TIMING_SECONDS and not is_first) or following > affordable:
            return elapsed / count
        count, is_first = following, False


def doubts(run: Run, seconds_a_call: float) -> list[str]:
    """What would keep a run from repeating, or from computing what the Python code says."""
    found = []
    if run.problem.own_state.exists:
        return []  # It is no Python, and `Problem.facts` tells of its noise.
    first, second = (_evaluator(run).noise.feed.block for _ in range(2))
    if first.tobytes() != second.tobytes():
        found.append("sample draws from something other than rng, so runs do not repeat exactly")
    try:
        found += _doubts_of_values(run, seconds_a_call)
    except BudgetSpent:
        found.append("number_of_evaluations leaves no calls to see whether objective repeats")
    except _Skipped:
        found.append("objective fails at the start, so the run must search for a point that works")
    return found + failure_warnings(run.calls)


def _doubts_of_values(run: Run, seconds_a_call: float) -> list[str]:
    probe, plain = _Probe(run), np.zeros(1)
    value, repeats = probe.repeated_value(run.x)
    if not repeats:
        return ["objective draws its own noise; with sample(rng, n), differences share it"]
    if run.compiled and seconds_a_call < REPEATED_IN_PYTHON and run.calls.pay_for_one():
        try:
            run.problem.functions.objective.call_plainly(run.x, probe.evaluator.oracle.omega, plain)
        except Exception as error:
            return [f"as plain Python, objective raises {describe_exception(error)}"]
        if not math.isclose(plain[0], value := run.calls.sign * value, rel_tol=1e-5, abs_tol=1e-9):
            return [f"objective gives {value:.8g} compiled, and {plain[0]:.8g} as Python"]
    return []


@np.errstate(over="ignore", invalid="ignore")
def compare_gradient(run: Run) -> GradientFinding:
    """Hold the gradient against differences at the same ω, at points around the start.

    At a kink the two one-sided differences disagree, and any slope between them is right.
    """
    probe, began = _Probe(run), time.perf_counter()
    try:
        repeats = probe.repeated_value(run.x)[1]
        seconds_a_call = max((time.perf_counter() - began) / 2, 1e-9)
        affordable = min(run.calls.left, CHECKING_SECONDS / seconds_a_call)
        return (_compare_values if repeats else _compare_means)(run, probe, affordable)
    except BudgetSpent:
        return _TOO_DEAR
    except _Skipped:
        return _NOT_CHECKED


def _compare_values(run: Run, probe: "_Probe", affordable: float) -> GradientFinding:
    rng = new_generator(run.parameters["seed"], Purpose.METHOD)
    one_by_one = affordable >= 4 * (1 + min(run.size, MOST_COMPONENTS))
    if one_by_one:
        with contextlib.suppress(_Skipped):
            probe.value_and_gradient(run.x)  # A failure at the start itself is reported as such.
    faults, faulty_points = list[str](), list[Floats]()
    deadline, tried = time.monotonic() + CHECKING_SECONDS, 0
    for attempt in range(1, POINTS + 1):
        if (attempt > 4 or tried) and time.monotonic() > deadline:
            break
        lines = probe.lines(rng, one_by_one=one_by_one)
        x = probe.around(run.x, rng, (0.02, 0.2, 1.0)[attempt % 3], lines)
        probe.next_omega()
        # f need not be defined wherever we look.
        with contextlib.suppress(RunError, _NoDifferences):
            if fault := _first_fault(probe, x, lines):
                faults.append(fault)
                faulty_points.append(x)
            tried += 1
    if not tried:
        return _NOT_CHECKED if run.calls.left else _TOO_DEAR
    if run.problem.own_state.exists and any(map(probe.is_noisy, faulty_points)):
        finding = _compare_means(
            run, probe, min(affordable, run.calls.left)
        )  # The gradient may just draw in another order.
        aside = f"; at one observation it differs, so it draws otherwise, or is off: {faults[0]}"
        return GradientFinding(finding.wrong, finding.message + aside * (not finding.wrong))
    points = f"{tried} point{'s' * (tried > 1)}"
    if faults:
        return GradientFinding(
            True, f"disagrees with differences of f at {len(faults)} of {points}: {faults[0]}"
        )
    how = "" if one_by_one else ", along one line each, as calls are dear"
    return GradientFinding(False, f"agrees with differences of f at {points}{how}")


def _first_fault(probe: "_Probe", x: Floats, lines: list[_Line]) -> str | None:
    here, gradient = probe.value_and_gradient(x)
    compared = False
    for line in lines:
        given = float(gradient @ line.direction)
        for share in STEP_SHARES[:: 1 if len(lines) > 1 else 2]:
            if len(steps := probe.steps(x, line, share)) < 2:
                break
            slopes = [(probe.value(probe.moved(x, line, step)) - here) / step for step in steps]
            rounding = 1e-13 * abs(here) / min(map(abs, steps))
            low, high = min(slopes), max(slopes)
            slack = 1e-3 * max(-low, high) + rounding + (high - low)
            if not math.isfinite(slack):
                raise _NoDifferences
            compared = True
            if low - slack <= given <= high + slack:
                break
        else:
            return _fault(line, probe.sign * given, probe.sign * (low / 2 + high / 2), x)
    if not compared:
        raise _NoDifferences
    return None


def _compare_means(run: Run, probe: "_Probe", affordable: float) -> GradientFinding:
    """Where f draws its own noise, only means can be compared, and only gross errors show."""
    rng = new_generator(run.parameters["seed"], Purpose.METHOD)
    one_by_one = affordable >= 2 * FEWEST_NOISY * (1 + min(run.size, MOST_COMPONENTS))
    lines = probe.lines(rng, one_by_one=one_by_one)
    if affordable > 1000:  # So short a time says little: most of it was not the calls'.
        affordable = min(CHECKING_SECONDS / seconds_per_call(run), run.calls.left)
    if (count := int(min(affordable / (2 * len(lines) + 2), NOISY_SAMPLES))) < FEWEST_NOISY:
        return _TOO_DEAR
    x, gradients = probe.around(run.x, rng, 0.1, lines), np.empty((count, run.size))
    here = probe.evaluator.observe(x, count, gradients)
    compared, share = False, 0.05
    values: Callable[[Floats], Floats] = functools.partial(probe.evaluator.observe, count=count)
    if run.problem.own_state.exists:
        values = FixedSample(run, (Purpose.VERDICT,), count, Allowance(UNWATCHED)).values_with_gaps
        gradients = gradients[: len(here := values(x))]  # Some may have failed.
        share = 0.005  # The values are paired.
    for line in lines:
        if len(steps := probe.steps(x, line, share)) < 2:
            continue
        moved = [values(probe.moved(x, line, step)) for step in steps]
        slopes = np.array([*((moved - here) / np.c_[steps]), gradients @ line.direction])
        if (slopes := slopes[:, ~np.isnan(slopes).any(axis=0)]).shape[1] < FEWEST_NOISY / 2:
            return _NOT_CHECKED
        *means, given = slopes.mean(axis=1)
        noise = (slopes[:2].std(axis=1).max() + slopes[2].std()) / np.sqrt(slopes.shape[1])
        if not math.isfinite(slack := 6 * noise + 0.05 * np.abs(means).max()):
            return _NOT_CHECKED
        if not min(means) - slack <= given <= max(means) + slack:
            fault = _fault(line, probe.sign * given, probe.sign * float(np.mean(means)), x)
            return GradientFinding(True, f"disagrees with mean differences of f: {fault}")
        compared = True
    if not compared:
        return _NOT_CHECKED
    return GradientFinding(
        False, "agrees with mean differences of f, roughly: f draws its own noise"
    )


def _fault(line: _Line, given: float, measured: float, x: Floats) -> str:
    return f"{line.name} it gives {given:.6g} and they give {measured:.6g}, at {point_text(x)}"


def _evaluator(run: Run) -> Evaluator:
    generator = new_generator(run.parameters["seed"], Purpose.ESTIMATION)
    return Evaluator(run.calls, run.size, generator)


class _Probe:
    """Values at one ω, at points strictly within the bounds, and on the kept rows."""

    def __init__(self, run: Run) -> None:
        self.evaluator, self._position = _evaluator(run), 0
        self._lower, self._upper = run.constraints.lower, run.constraints.upper
        self._scales = variable_scales(run.x, run.constraints)
        self._feasible, self._problem = run.feasible, run.problem
        self._recording = run.problem.own_state.recording()
        self._points = CallablePoints(run.feasible)

    @property
    def sign(self) -> float:
        return self.evaluator.calls.sign

    def next_omega(self) -> None:
        self._position += 1
        self._recording = self._problem.own_state.recording()

    def value(self, x: Floats, gradient: Floats | None = None) -> float:
        self.evaluator.noise.seek(self._position)
        with self._recording.played():
            value = float(self.evaluator.observe(x, 1, gradient)[0])
        if math.isnan(value) or (gradient is not None and np.isnan(gradient).any()):
            raise _Skipped
        return value

    def repeated_value(self, x: Floats) -> tuple[float, bool]:
        """At the first ω that works; and whether a second call gives the same."""
        for _ in range(_TRIES):
            with contextlib.suppress(_Skipped):
                value = self.value(x)
                return value, self.value(x) == value
            self.next_omega()
        raise _Skipped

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

    def around(
        self, x: Floats, rng: np.random.Generator, reach: float, lines: list[_Line]
    ) -> Floats:
        shift = reach * self._scales * rng.uniform(-0.5, 0.5, len(x))
        near = self._feasible.project(x + shift)
        if self._points.keeps_rows:
            moves = [1e-3 * line.length * line.direction for line in lines]
            return self._points.hub(near, np.reshape(moves, (-1, len(x))).T)[0]
        margin = np.minimum(1e-3 * self._scales, (self._upper - self._lower) / 2)
        return np.clip(near, self._lower + margin, self._upper - margin)

    def lines(self, rng: np.random.Generator, *, one_by_one: bool) -> list[_Line]:
        """Along some of the variables; or one line, on which a fault in any of them shows."""
        is_free, scales, points = self._lower < self._upper, self._scales, self._points
        if one_by_one:
            lines, how = [], " along the kept rows" * points.keeps_rows
            for i in sorted(rng.permutation(np.flatnonzero(is_free))[:MOST_COMPONENTS].tolist()):
                direction = points.line(1.0 * (np.arange(len(scales)) == i), scales)
                lines.append(_Line(f"for x({i + 1}){how}", direction, scales[i]))
        else:
            shares = rng.uniform(0.5, 1, len(scales)) * rng.choice([-1, 1], len(scales))
            direction = points.line(is_free * scales * shares, scales)
            lines = [_Line(f"along {point_text(direction)}", direction, 1.0)]
        return [line for line in lines if line.direction.any()]

    def steps(self, x: Floats, line: _Line, share: float) -> list[float]:
        """A step forwards and one backwards, as far as they fit."""
        size = share * line.length
        steps = (step * self._points.reach(x, step * line.direction) for step in (size, -size))
        return [step for step in steps if (x + step * line.direction != x).any()]

    def moved(self, x: Floats, line: _Line, step: float) -> Floats:
        return self._points.nearest(x + step * line.direction)
