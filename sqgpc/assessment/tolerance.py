"""Looking now and then whether a run is within its tolerance, at no more cost than the run's own.

The k-th bound takes 1/k(k + 1) of the risk, so that all of them together hold with 95% confidence.
"""

import math

import numpy as np

from sqgpc.assessment.allowance import Allowance, Watcher
from sqgpc.assessment.certificate import RISK, Certificate, Look, certify_within, obstacle
from sqgpc.assessment.verdict import judge, runaway_warnings, verdict_allowance
from sqgpc.engine import loop
from sqgpc.notices import Notice, Topic
from sqgpc.problem.two_stage.problem import TwoStageProblem
from sqgpc.solver.l_shaped.planner import steering_planner
from sqgpc.solver.run import Run

FIRST_LOOK = 100
# The gap falls about as 1/t, which tells when to look again; within these factors.
LEAST_GROWTH, USUAL_GROWTH, MOST_GROWTH = 1.5, 2.0, 10.0
_AIM = 0.7  # Of the tolerance.
# A verdict only lacks evidence, so it must pass twice in a row, at a share of the tolerance.
PASSES, VERDICT_SHARE = 2, 1 / 3
# A run that grows so many times longer, and does not halve its gap, has stalled.
PATIENCE = 100
SHORTEST_STALL = 1_000_000  # Calls.
LONGEST_COMPILED_WAIT = 50_000_000


def next_look(run: Run) -> int | None:
    if not run.parameters["tolerance"]:
        return None
    if planner := steering_planner(run):  # Any iteration may be the last on its sample.
        is_due = planner.deserves_look and run.state.looks.ended_at != run.iteration
        return run.iteration + (not is_due)
    return run.state.looks.next_at


def look(run: Run, watcher: Watcher) -> None:
    """One that is cut short changes nothing, and is made again."""
    looks, tolerance = run.state.looks, run.parameters["tolerance"]
    planner = steering_planner(run)
    if looks.next_at == 0 and not planner:
        if reason := obstacle(run):
            _fall_back_on_verdicts(run, reason)
        looks.next_at = max(FIRST_LOOK, run.iteration)
        return
    if looks.by_verdict and not planner:
        allowance = verdict_allowance(run, watcher, run.calls_for_iterations)
        verdict = judge(run, allowance, VERDICT_SHARE * tolerance, looks.count + 1)
        if watcher.cancelled():
            return
        looks.passes = looks.passes + 1 if verdict.converged else 0
        ending = loop.NO_FALL_IN_SIGHT * (looks.passes >= PASSES)
        gap, growth = verdict.possible_fall, USUAL_GROWTH
    else:
        # A two-stage program's bound goes by its work: solves in bundles are cheap calls.
        is_two_stage = isinstance(run.problem, TwoStageProblem)
        earned = math.inf if is_two_stage else max(0, run.evaluations - looks.calls)
        allowance = Allowance(watcher, min(earned, run.calls_for_iterations))
        k = looks.bounds_taken + 1
        attempt = Look(looks.count + 1, RISK / (k * (k + 1)), looks.calls_an_observation)
        found = certify_within(run, run.answer, allowance, attempt)
        if watcher.cancelled():
            return
        gap = _take_bound(run, found, allowance.spent)
        ending = loop.WITHIN_TOLERANCE * (gap <= tolerance)
        # With no noise, the gap may fall at any rate.
        growth = gap / (_AIM * tolerance) if found.observations else USUAL_GROWTH
    looks.count, looks.calls = looks.count + 1, looks.calls + allowance.spent
    if planner:
        looks.least_gap = gap
        ending = ending or loop.TOLERANCE_OUT_OF_REACH * (planner.is_finished or looks.by_verdict)
    elif not ending and _has_stalled(run, gap):
        if runaway_warnings(run) or (looks.by_verdict and not looks.passes):
            ending = loop.TOLERANCE_OUT_OF_REACH
        elif not looks.by_verdict:  # The fault may be the bound's.
            reason = "have stopped falling" if looks.bounds_taken else "need too many calls"
            _fall_back_on_verdicts(run, f"the bounds {reason}")
    looks.ending = ending
    looks.ended_at = run.iteration
    looks.next_at = math.ceil(run.iteration * np.clip(growth, LEAST_GROWTH, MOST_GROWTH))


def _take_bound(run: Run, found: Certificate, calls: int) -> float:
    looks = run.state.looks
    looks.calls_an_observation = calls / found.observations if found.observations else 0.0
    looks.bound = math.inf if found.bound is None else found.bound
    looks.bounds_taken += found.bound is not None
    if found.is_final:
        _fall_back_on_verdicts(run, found.reason)
    return looks.bound


def _fall_back_on_verdicts(run: Run, reason: str) -> None:
    run.state.looks.by_verdict = True
    text = (
        f"the gap cannot be bounded by the tolerance ({reason}), so the run will stop once "
        "checks find no sign that F can improve by that much"
    )
    run.tell(Notice(Topic.NO_BOUND, text))


def _has_stalled(run: Run, gap: float) -> bool:
    looks = run.state.looks
    if not looks.least_gap_at and gap == math.inf and not looks.by_verdict:
        # No bound could be paid for yet. Under heavy tails, none ever may.
        patience = LONGEST_COMPILED_WAIT if run.compiled else SHORTEST_STALL
        return run.evaluations >= patience or bool(runaway_warnings(run))
    if not looks.least_gap_at or gap < looks.least_gap / 2:
        looks.least_gap, looks.least_gap_at = gap, run.iteration
    waited = run.iteration >= PATIENCE * looks.least_gap_at
    return (waited and run.evaluations >= SHORTEST_STALL) or bool(runaway_warnings(run))
