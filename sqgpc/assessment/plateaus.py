"""Variables along which f never had a slope, so that the run cannot have placed them."""

import contextlib

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Allowance, OutOfCalls
from sqgpc.assessment.callable_points import CallablePoints
from sqgpc.assessment.fixed_sample import FixedSample, UnevenFailures
from sqgpc.assessment.verdict_streams import Check
from sqgpc.errors import RunError
from sqgpc.solver.run import Run
from sqgpc.solver.scales import variable_scales

MOST_NAMED = 5
_NEAR = 0.01  # Of a variable's scale.
_FARTHER = (0.1, 0.25, 0.5, 1.0)
_OBSERVATIONS = 50


def slopeless_variables(run: Run) -> list[int]:
    """One that the rows have moved, such as a slack, needs no slope."""
    flat = (run.state.gradient_estimate == 0) & (run.state.gradient_count > 1)
    if not flat.any():
        return []  # As a rule, and it spares projecting the start.
    start = run.first_point
    unmoved = np.abs(run.x - start) <= 1e-12 * np.abs(start)
    return np.flatnonzero(flat & unmoved & run.constraints.free).tolist()


def explore(
    run: Run, variables: list[int], allowance: Allowance, *, is_random: bool
) -> tuple[list[int], list[Floats]]:
    """Those that do not just start at a minimum, and the lowest point that moving one gave."""
    x, box = run.answer, run.constraints
    points = CallablePoints(run.feasible)
    scales, tries = variable_scales(x, box), 2 * (1 + len(_FARTHER)) * len(variables) + 1
    count = int(np.clip(allowance.left / tries, 1, _OBSERVATIONS)) if is_random else 1
    suspects, lowest = list(variables), list[Floats]()
    with contextlib.suppress(OutOfCalls):
        sample = FixedSample(run, Check.PLATEAUS.key(), count, allowance)
        here = least = sample.mean(x)
        for i in variables:
            is_cupped = True
            for share in (sign * share for share in (_NEAR, *_FARTHER) for sign in (1, -1)):
                moved = x.copy()
                moved[i] = np.clip(x[i] + share * scales[i], box.lower[i], box.upper[i])
                if moved[i] == x[i] or not box.contains(moved):
                    continue
                value = _mean_or_infinity(sample, points.nearest(moved))
                is_cupped &= value > here if abs(share) == _NEAR else value >= here
                if value < least:
                    least, lowest = value, [moved]
            if is_cupped:
                suspects.remove(i)
    return suspects, lowest


def plateau_warnings(run: Run, variables: list[int]) -> list[str]:
    if not variables:
        return []
    names = [variable_name(run, i) for i in variables]
    more = f" and {len(names) - MOST_NAMED:,} more" * (len(names) > MOST_NAMED)
    cure = "see sqgpc check" if "gradient" in run.parameters.options else "set finite_difference"
    return [
        f"{', '.join(names[:MOST_NAMED])}{more} never had a slope, and never moved: f is flat "
        f"or stationary there, or ignores {'it' if len(names) == 1 else 'them'}; "
        f"start elsewhere, or {cure}"
    ]


def variable_name(run: Run, i: int) -> str:
    return f"x({i + 1})" + (f" {run.names[i]}" if run.names else "")


def _mean_or_infinity(sample: FixedSample, x: Floats) -> float:
    try:
        return sample.mean(x)
    except (UnevenFailures, RunError):
        return np.inf
