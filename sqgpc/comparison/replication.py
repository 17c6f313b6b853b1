"""One run of one method, judged on the common sample. This is what a worker does."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import UNWATCHED
from sqgpc.assessment.automatic import go_on
from sqgpc.assessment.intervals import Moments
from sqgpc.assessment.result import Result, conclude
from sqgpc.comparison.packing import PackedProblem
from sqgpc.errors import RunError, SqgpcError
from sqgpc.parameters.catalog import USUAL_ITERATIONS
from sqgpc.parameters.values import Parameters
from sqgpc.solver.evaluator import Evaluator
from sqgpc.solver.run import Run
from sqgpc.solver.streams import Purpose, new_generator, seed_global_generators

BATCHES = 20
MILESTONES = 12
_CHUNK = 1 << 14


@dataclass(frozen=True)
class Task:
    packed: PackedProblem
    parameters: Parameters
    common_seed: int
    samples: int


@dataclass
class Outcome:
    """`batch_means` split the common sample, and are None for a replication that failed."""

    result: dict[str, Any]
    feasible: bool = False
    batch_means: Floats | None = None
    progress: dict[int, float] = field(default_factory=dict)  # A rough F by iteration.
    doubts: list[str] = field(default_factory=list)  # The verdict's part of the warnings.


def replicate(task: Task) -> Outcome:
    packed = task.packed
    try:
        problem = packed.open()
        parameters = packed.localise(task.parameters).updated({"final_samples": 0})
        with problem.in_its_folder():
            outcome = _run_and_judge(Run(problem, parameters), task)
    except SqgpcError as error:
        outcome = lost(task, str(error))
    outcome.result["message"] = packed.with_users_paths(outcome.result["message"])
    return outcome


def _run_and_judge(run: Run, task: Task) -> Outcome:
    last = run.parameters.planned_iterations or USUAL_ITERATIONS
    answers = {}
    for milestone in np.unique(np.geomspace(max(1, last / 1000), last, MILESTONES).round()):
        _advance(run, int(milestone))
        answers[int(milestone)] = run.answer
    _advance(run, None)
    result = conclude(run, checked=True)
    result.parameters = task.parameters.as_used()
    if result.failure is not None:
        return Outcome(result.plain())
    try:
        batch_means = _judge(run, task, result)
        few = max(1, task.samples // BATCHES)
        progress = {s: _mean(_common_sample(run, task), x, few) for s, x in answers.items()}
    except RunError as error:
        result.success, result.message = False, str(error)
        return Outcome(result.plain())
    return Outcome(
        result.plain(), run.constraints.contains(result.x), batch_means, progress, result.doubts
    )


def lost(task: Task, message: str) -> Outcome:
    """The outcome of a replication that left no result at all."""
    known = {"success": False, "message": message, "warnings": [], "seed": task.parameters["seed"]}
    return Outcome(
        dict.fromkeys(Result.public_names()) | known | {"parameters": task.parameters.as_used()}
    )


def _advance(run: Run, until: int | None) -> None:
    while run.failure is None and run.stop_reason is None and run.iteration != until:
        go_on(run, UNWATCHED, until)


def _judge(run: Run, task: Task, result: Result) -> Floats:
    evaluator, moments = _common_sample(run, task), Moments(random=run.problem.sample is not None)
    edges = np.linspace(0, task.samples, min(BATCHES, task.samples) + 1).astype(int)
    means = [_mean(evaluator, result.x, count, moments) for count in np.diff(edges).tolist()]
    result.take_estimate(moments.estimate())
    return np.array(means)


def _common_sample(run: Run, task: Task) -> Evaluator:
    seed_global_generators(task.common_seed, Purpose.COMPARISON)
    return Evaluator(run.calls, run.size, new_generator(task.common_seed, Purpose.COMPARISON))


def _mean(evaluator: Evaluator, x: Floats, count: int, moments: Moments | None = None) -> float:
    mean = 0.0
    for done in range(0, count, _CHUNK):
        values = evaluator.observe(x, min(_CHUNK, count - done))
        mean += float((values / count).sum())  # Their sum may overflow.
        if moments is not None:
            moments.add(values)
    return mean
