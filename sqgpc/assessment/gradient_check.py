"""Whether the gradients that the user wrote fit differences of the functions."""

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
from sqgpc.assessment.function_checks import seconds_per_call
from sqgpc.assessment.probe import MOST_COMPONENTS, POINTS, Line, Probe, Skipped
from sqgpc.errors import RunError
from sqgpc.solver.evaluator import BudgetSpent
from sqgpc.solver.run import Run
from sqgpc.solver.streams import Purpose, new_generator

CHECKING_SECONDS = 5.0
FEWEST_NOISY, NOISY_SAMPLES = 10, 4000
# Shares of a variable's scale. The longer steps are for an f that is rounded, as in a printout.
STEP_SHARES = (1e-6, 1e-4, 1e-2)


@dataclass(frozen=True)
class GradientFinding:
    wrong: bool
    message: str


class _NoDifferences(Exception):
    """At this point no difference of f can be held against the gradient."""


_NOT_CHECKED = GradientFinding(
    False, "not checked: around the start the functions fail, or give no finite differences"
)
_TOO_DEAR = GradientFinding(False, "not checked: it would take too many calls, or too long")


@np.errstate(over="ignore", invalid="ignore")
def compare_gradient(run: Run) -> GradientFinding:
    """Hold the gradient against differences at the same ω, at points around the start.

    At a kink the two one-sided differences disagree, and any slope between them is right.
    """
    probe, began = Probe(run), time.perf_counter()
    try:
        repeats = probe.repeated_values(run.x)[1].all()
        seconds_a_call = max((time.perf_counter() - began) / 2, 1e-9)
        affordable = min(run.calls.left, CHECKING_SECONDS / seconds_a_call)
        return (_compare_values if repeats else _compare_means)(run, probe, affordable)
    except BudgetSpent:
        return _TOO_DEAR
    except Skipped:
        return _NOT_CHECKED


def _compare_values(run: Run, probe: Probe, affordable: float) -> GradientFinding:
    rng = new_generator(run.parameters["seed"], Purpose.METHOD)
    one_by_one = affordable >= 4 * (1 + min(run.size, MOST_COMPONENTS))
    if one_by_one:
        with contextlib.suppress(Skipped):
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


def _first_faults(probe: Probe, x: Floats, lines: list[Line]) -> dict[int, str]:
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


def _compare_means(run: Run, probe: Probe, affordable: float) -> GradientFinding:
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
