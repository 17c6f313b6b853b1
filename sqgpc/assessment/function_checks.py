"""Trying a problem's functions: what a call costs, and whether the gradient fits f."""

import contextlib
import functools
import itertools
import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import UNWATCHED, Allowance
from sqgpc.assessment.callable_points import CallablePoints
from sqgpc.assessment.estimation import estimate
from sqgpc.assessment.fixed_sample import FixedSample
from sqgpc.assessment.intervals import Estimate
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
SAMPLING_SECONDS, START_SAMPLES = 2.0, 10_000
POINTS = 24
MOST_COMPONENTS = 50
FEWEST_NOISY, NOISY_SAMPLES = 10, 4000
_TIMING_SHARE = 0.1  # Of a budget.
_MOST_NAMED = 3
_TRIES = 8  # For an ω at which the start works.
# Shares of a variable's scale. The longer steps are for an f that is rounded, as in a printout.
STEP_SHARES = (1e-6, 1e-4, 1e-2)
REPEATED_IN_PYTHON = 1e-3  # Seconds of a compiled call, beyond which Python would take too long.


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
    probe, plain = _Probe(run), np.zeros(1 + len(run.problem.declared))
    values, repeats = probe.repeated_values(run.x)
    if not repeats[: len(plain)].all():
        return ["objective draws its own noise; with sample(rng, n), differences share it"]
    if run.compiled and seconds_a_call < REPEATED_IN_PYTHON and run.calls.pay_for_one():
        try:
            run.problem.functions.objective.call_plainly(run.x, probe.evaluator.oracle.omega, plain)
        except Exception as error:
            return [f"as plain Python, objective raises {describe_exception(error)}"]
        for k, value in enumerate(probe.signs[: len(plain)] * values[: len(plain)]):
            if not math.isclose(plain[k], value, rel_tol=1e-5, abs_tol=1e-9):
                which = f" for {probe.names[k]}" * (k > 0)
                return [
                    f"objective gives {value:.8g} compiled{which}, and {plain[k]:.8g} as Python"
                ]
    return []


def levels_at_start(run: Run, seconds_a_call: float) -> Estimate | None:
    """From a sample that takes a moment. None if the calls fail, or there are none left."""
    affordable = min(SAMPLING_SECONDS / seconds_a_call, _TIMING_SHARE * run.calls.left)
    samples = max(1, int(min(START_SAMPLES, affordable)))
    try:
        return list(estimate(run, run.x, samples, samples))[-1]
    except RunError:
        return None


def slopes_given(run: Run) -> list[int]:
    """The outputs whose gradient the user wrote."""
    is_given = [run.problem.has_gradient, *(each.jacobian for each in run.problem.nonlinear)]
    spans = itertools.pairwise((0, *run.calls.outputs.starts))
    return [k for given, span in zip(is_given, spans, strict=True) if given for k in range(*span)]


@np.errstate(over="ignore", invalid="ignore")
def compare_gradient(run: Run) -> GradientFinding:
    """Hold the gradient against differences at the same ω, at points around the start.

    At a kink the two one-sided differences disagree, and any slope between them is right.
    """
    probe, began = _Probe(run), time.perf_counter()
    try:
        repeats = probe.repeated_values(run.x)[1].all()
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
            probe.values_and_slopes(run.x)  # A failure at the start itself is reported as such.
    faults, faulty_points = dict[int, str](), list[Floats]()
    deadline, tried = time.monotonic() + CHECKING_SECONDS, 0
    for attempt in range(1, POINTS + 1):
        if (attempt > 4 or tried) and time.monotonic() > deadline:
            break
        lines = probe.lines(rng, one_by_one=one_by_one)
        x = probe.around(run.x, rng, (0.02, 0.2, 1.0)[attempt % 3], lines)
        probe.next_omega()
        # f need not be defined wherever we look.
        with contextlib.suppress(RunError, _NoDifferences):
            if found := _first_faults(probe, x, lines):
                faults = found | faults
                faulty_points.append(x)
            tried += 1
    if not tried:
        return _NOT_CHECKED if run.calls.left else _TOO_DEAR
    if run.problem.own_state.exists and any(map(probe.is_noisy, faulty_points)):
        # The gradient may just draw in another order.
        finding = _compare_means(run, probe, min(affordable, run.calls.left))
        aside = f"; at one observation it differs, so it draws otherwise, or is off: {faults[0]}"
        return GradientFinding(finding.wrong, finding.message + aside * (not finding.wrong))
    points = f"{tried} point{'s' * (tried > 1)}"
    if faults:
        where = f"{probe.named(faults)} at {len(faulty_points)} of {points}"
        return GradientFinding(
            True, f"disagrees with differences of {where}: {faults[min(faults)]}"
        )
    how = "" if one_by_one else ", along one line each, as calls are dear"
    return GradientFinding(False, f"agrees with differences of {probe.subject} at {points}{how}")


def _first_faults(probe: "_Probe", x: Floats, lines: list[_Line]) -> dict[int, str]:
    """For each output that has one."""
    here, gradients = probe.values_and_slopes(x)
    compared, faults = False, dict[int, str]()
    for line in lines:
        given, open_rows = gradients @ line.direction, [k for k in probe.rows if k not in faults]
        for share in STEP_SHARES[:: 1 if len(lines) > 1 else 2]:
            if not open_rows or len(steps := probe.steps(x, line, share)) < 2:
                open_rows = []
                break
            slopes = [(probe.values(probe.moved(x, line, step)) - here) / step for step in steps]
            rounding = 1e-13 * np.abs(here) / min(map(abs, steps))
            low, high = np.sort(slopes, axis=0)
            slack = 1e-3 * np.maximum(-low, high) + rounding + (high - low)
            if not np.isfinite(slack).all():
                raise _NoDifferences
            compared, agrees = True, (low - slack <= given) & (given <= high + slack)
            open_rows = [k for k in open_rows if not agrees[k]]
        faults |= {
            k: probe.fault(k, line, given[k], low[k] / 2 + high[k] / 2, x) for k in open_rows
        }
    if not compared:
        raise _NoDifferences
    return faults


def _compare_means(run: Run, probe: "_Probe", affordable: float) -> GradientFinding:
    """Where f draws its own noise, only means can be compared, and only gross errors show."""
    rng = new_generator(run.parameters["seed"], Purpose.METHOD)
    one_by_one = affordable >= 2 * FEWEST_NOISY * (1 + min(run.size, MOST_COMPONENTS))
    lines = probe.lines(rng, one_by_one=one_by_one)
    if affordable > 1000:  # So short a time says little: most of it was not the calls'.
        affordable = min(CHECKING_SECONDS / seconds_per_call(run), run.calls.left)
    if (count := int(min(affordable / (2 * len(lines) + 2), NOISY_SAMPLES))) < FEWEST_NOISY:
        return _TOO_DEAR
    x = probe.around(run.x, rng, 0.1, lines)
    here, gradients = probe.observe_with_slopes(x, count)
    compared, share = False, 0.05
    values: Callable[[Floats], Floats] = functools.partial(
        probe.evaluator.observe_outputs, count=count
    )
    if run.problem.own_state.exists:
        fixed = FixedSample(run, (Purpose.VERDICT,), count, Allowance(UNWATCHED))

        def values(x: Floats) -> Floats:
            return fixed.values_with_gaps(x)[:, None]

        gradients = gradients[: len(here := values(x))]  # Some may have failed.
        share = 0.005  # The values are paired.
    for line in lines:
        if len(steps := probe.steps(x, line, share)) < 2:
            continue
        quotients = [(values(probe.moved(x, line, step)) - here) / step for step in steps]
        for k in probe.rows:
            slopes = np.array(
                [*(each[:, k] for each in quotients), gradients[:, k] @ line.direction]
            )
            if (slopes := slopes[:, ~np.isnan(slopes).any(axis=0)]).shape[1] < FEWEST_NOISY / 2:
                return _NOT_CHECKED
            *means, given = slopes.mean(axis=1)
            noise = (slopes[:2].std(axis=1).max() + slopes[2].std()) / np.sqrt(slopes.shape[1])
            if not math.isfinite(slack := 6 * noise + 0.05 * np.abs(means).max()):
                return _NOT_CHECKED
            if not min(means) - slack <= given <= max(means) + slack:
                fault = probe.fault(k, line, given, float(np.mean(means)), x)
                return GradientFinding(
                    True, f"disagrees with mean differences of {probe.named([k])}: {fault}"
                )
        compared = True
    if not compared:
        return _NOT_CHECKED
    return GradientFinding(
        False, f"agrees with mean differences of {probe.subject}, roughly: f draws its own noise"
    )


def _evaluator(run: Run) -> Evaluator:
    generator = new_generator(run.parameters["seed"], Purpose.ESTIMATION)
    return Evaluator(run.calls, run.size, generator)


def _unless_skipped(numbers: Floats) -> Floats:
    if np.isnan(numbers).any():
        raise _Skipped
    return numbers


class _Probe:
    """Values at one ω, at points strictly within the bounds, and on the kept rows."""

    def __init__(self, run: Run) -> None:
        self.evaluator, self._position = _evaluator(run), 0
        self._lower, self._upper = run.constraints.lower, run.constraints.upper
        self._scales = variable_scales(run.x, run.constraints)
        self._feasible, self._problem = run.feasible, run.problem
        self._recording = run.problem.own_state.recording()
        self._points = CallablePoints(run.feasible)
        self.rows, self.names = slopes_given(run), ["f", *(each.name for each in run.requirements)]
        self.signs = np.r_[run.calls.sign, np.ones(len(run.requirements))]

    @property
    def subject(self) -> str:
        return f"{len(self.rows)} outputs" if len(self.rows) > 2 else self.named(self.rows)

    def named(self, rows: Iterable[int]) -> str:
        names = [self.names[k] for k in sorted(rows)]
        if len(names) > _MOST_NAMED + 1:
            names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more"]
        return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

    def fault(self, row: int, line: _Line, given: float, measured: float, x: Floats) -> str:
        given, measured = self.signs[row] * given, self.signs[row] * measured
        which = f"in the row of {self.names[row]}, " * (len(self.rows) > 1)
        numbers = f"it gives {given:.6g} and they give {measured:.6g}"
        return f"{which}{line.name} {numbers}, at {point_text(x)}"

    def next_omega(self) -> None:
        self._position += 1
        self._recording = self._problem.own_state.recording()

    def values(self, x: Floats) -> Floats:
        """Of f, and of each requirement's output."""
        self.evaluator.noise.seek(self._position)
        with self._recording.played():
            return _unless_skipped(self.evaluator.observe_outputs(x, 1)[0])

    def repeated_values(self, x: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """At the first ω that works; and which of them a second call gives again."""
        for _ in range(_TRIES):
            with contextlib.suppress(_Skipped):
                values = self.values(x)
                return values, self.values(x) == values
            self.next_omega()
        raise _Skipped

    def values_and_slopes(self, x: Floats) -> tuple[Floats, Floats]:
        self.evaluator.noise.seek(self._position)
        with self._recording.played():
            values, slopes = (_unless_skipped(each[0]) for each in self.observe_with_slopes(x, 1))
        if self._problem.own_state.exists and self._problem.gradient:
            with self._recording.played():  # Alone, it draws what the value drew.
                slopes[0] = self.signs[0] * self._problem.gradient(x, self.evaluator.oracle.omega)
        return values, slopes

    def observe_with_slopes(self, x: Floats, count: int) -> tuple[Floats, Floats]:
        """Without a gradient, only the nonlinear constraints have any."""
        slopes = np.zeros((count, len(self.names), len(x)))
        if self._problem.has_gradient:
            return self.evaluator.observe_outputs(x, count, slopes), slopes
        if (linear := self.evaluator.linearise(x)) is None:
            raise _Skipped
        slopes[:, -len(linear[1]) :] = linear[1]
        return self.evaluator.observe_outputs(x, count), slopes

    def is_noisy(self, x: Floats) -> bool:
        return any(np.ptp(each, axis=0).any() for each in self.observe_with_slopes(x, POINTS))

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
