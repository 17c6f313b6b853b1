"""Trying a problem's functions: what a call costs, and whether it repeats."""

import math
import time

import numpy as np

from sqgpc.assessment.estimation import estimate
from sqgpc.assessment.intervals import Estimate
from sqgpc.assessment.probe import Probe, Skipped, new_evaluator
from sqgpc.errors import RunError
from sqgpc.solver.evaluator import BudgetSpent
from sqgpc.solver.failure_watch import failure_warnings
from sqgpc.solver.run import Run
from sqgpc.system.users_code import describe_exception

TIMING_SECONDS = 0.1
SAMPLING_SECONDS, START_SAMPLES = 2.0, 10_000
_TIMING_SHARE = 0.1  # Of a budget.
REPEATED_IN_PYTHON = 1e-3  # Seconds of a compiled call, beyond which Python would take too long.


def seconds_per_call(run: Run) -> float:
    evaluator, count, affordable = new_evaluator(run), 1, _TIMING_SHARE * run.calls.left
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
    if run.problem.own_state.exists:
        return []  # It is no Python, and `Problem.facts` tells of its noise.
    found = []
    first, second = (new_evaluator(run).noise.feed.block for _ in range(2))
    if first.tobytes() != second.tobytes():
        found.append("sample draws from something other than rng, so runs do not repeat exactly")
    try:
        found += _doubts_of_values(run, seconds_a_call)
    except BudgetSpent:
        found.append("number_of_evaluations leaves no calls to see whether objective repeats")
    except Skipped:
        found.append("objective fails at the start, so the run must search for a point that works")
    return found + failure_warnings(run.calls)


def _doubts_of_values(run: Run, seconds_a_call: float) -> list[str]:
    probe, plain = Probe(run), np.zeros(1 + len(run.problem.declared))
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
