"""One run of one method, judged on the common sample. This is what a job does."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import UNWATCHED
from sqgpc.assessment.automatic import go_on
from sqgpc.assessment.estimation import final_estimate
from sqgpc.assessment.intervals import Estimate
from sqgpc.assessment.landing import land
from sqgpc.assessment.result import Result, conclude
from sqgpc.assessment.standings import standings
from sqgpc.comparison.common_sample import CommonSample, calls_within_time
from sqgpc.errors import RunError, SqgpcError
from sqgpc.parameters.values import Parameters
from sqgpc.problem.packing import PackedProblem
from sqgpc.solver.budget import FINAL_SHARE, VERDICT_SHARE
from sqgpc.solver.run import Run

# A run's length may not be known before its end, so answers are kept densely, and chosen then.
_KEEPING_RATIO = 1.2
_CHARTED_SPAN = 1000


@dataclass(frozen=True)
class Task:
    parameters: Parameters
    common: CommonSample


@dataclass
class Outcome:
    """`batch_means` split the common sample, and are None for a replication that failed."""

    result: dict[str, Any]
    feasible: bool = False
    batch_means: Floats | None = None
    progress: dict[int, float] = field(default_factory=dict)  # A rough F by the calls made.
    doubts: list[str] = field(default_factory=list)  # As in `Result`.
    misses: dict[str, float] = field(default_factory=dict)  # By how much, for each requirement.


def replicate(packed: PackedProblem, task: Task) -> Outcome:
    iterating = task.parameters["time_limit"] * (1 - FINAL_SHARE - VERDICT_SHARE)
    try:
        with packed.opened() as problem:
            parameters = packed.localise(task.parameters).updated({"time_limit": iterating})
            outcome = _run_and_judge(Run(problem, parameters), task)
    except SqgpcError as error:
        outcome = lost(task, str(error))
    result, at_home = outcome.result, packed.with_users_paths
    result["message"] = at_home(result["message"])
    result["warnings"] = list(map(at_home, result["warnings"]))
    outcome.doubts = list(map(at_home, outcome.doubts))
    return outcome


def time_the_calls(packed: PackedProblem, parameters: Parameters) -> int:
    """In a job too, as the function may write files, or crash."""
    with packed.opened() as problem:
        return calls_within_time(Run(problem, packed.localise(parameters)))


def lost(task: Task, message: str) -> Outcome:
    """The outcome of a replication that left no result at all."""
    known = {"success": False, "message": message, "warnings": [], "seed": task.parameters["seed"]}
    return Outcome(
        dict.fromkeys(Result.public_names()) | known | {"parameters": task.parameters.as_used()}
    )


def _run_and_judge(run: Run, task: Task) -> Outcome:
    answers, outcome, estimate = _iterate(run), Outcome({}), None
    # Before the verdict, which may take all the calls that it finds.
    if run.failure is None:
        try:
            estimate, outcome.batch_means, outcome.progress = _judge(run, task.common, answers)
        except RunError as error:
            run.failure = error
    result = conclude(run, checked=True, found=estimate)
    result.parameters = task.parameters.as_used()
    if result.failure is not None or estimate is None:
        return Outcome(result.plain())
    result.take_estimate(estimate)
    missed = (each for each in standings(run, estimate) if not each.is_met)
    outcome.misses = {each.requirement.name: each.violation for each in missed}
    outcome.result, outcome.doubts = result.plain(), result.doubts
    outcome.feasible = run.constraints.contains(result.x)
    return outcome


def _judge(
    run: Run, common: CommonSample, answers: dict[int, Floats]
) -> tuple[Estimate, Floats, dict[int, float]]:
    last = max(1, run.calls.made)
    # As at the end of any run, and on a sample of its own, which leaves the common one fresh.
    may_land = run.state.prices.crossings and not run.parameters.is_rationed
    if may_land and (found := final_estimate(run, UNWATCHED.cancelled)):
        land(run, found, UNWATCHED.cancelled)
    estimate, batch_means, first_values = common.judge(run, run.answer)
    progress = {}
    for calls in _milestones(list(answers), common.earlier):
        if math.isfinite(value := estimate.mean + common.rise(run, answers[calls], first_values)):
            progress[calls] = value
    return estimate, batch_means, progress | {last: estimate.mean}


def _iterate(run: Run) -> dict[int, Floats]:
    """To the end. Returns answers on the way, by the calls made until then."""
    answers, until = {}, 1
    while run.failure is None and run.stop_reason is None:
        if run.iteration == until:
            answers[max(1, run.calls.made)] = run.answer
            until = int(_KEEPING_RATIO * until) + 1
        go_on(run, UNWATCHED, until)
    return {k: x for k, x in answers.items() if k < run.calls.made <= _CHARTED_SPAN * k}


def _milestones(calls: list[int], count: int) -> list[int]:
    """So many of these, spread evenly on a logarithmic axis that the answer ends."""
    if len(calls) <= count:
        return calls
    wanted = np.geomspace(calls[0], calls[-1], count + 1)[:-1]
    return sorted({min(calls, key=lambda k: abs(math.log(k / each))) for each in wanted})
