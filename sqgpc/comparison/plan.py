"""What a comparison will run. Everything that can be refused is refused here, before it starts."""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqgpc.assessment.estimation import default_sample_sizes
from sqgpc.comparison.packing import PackedProblem
from sqgpc.comparison.replication import Task
from sqgpc.errors import InputError
from sqgpc.notices import Notice, Topic
from sqgpc.parameters.catalog import USUAL_ITERATIONS
from sqgpc.parameters.kinds import AUTO
from sqgpc.parameters.values import Parameters, read_value
from sqgpc.problem.definition import Problem
from sqgpc.problem.request import Request
from sqgpc.solver.run import Run

MOST_METHODS = 1000
MOST_RUNS = 100_000
LARGEST_COMMON_SAMPLE = 1 << 20


@dataclass(frozen=True)
class Method:
    label: str
    parameters: Parameters


@dataclass(frozen=True)
class Plan:
    """Replication k has the seed `seed` + k. All answers meet one sample, of size `samples`."""

    methods: list[Method]
    seed: int
    samples: int
    notices: list[Notice]

    def tasks(self, packed: PackedProblem, replications: int) -> list[Task]:
        """Replication by replication, each with all the methods in order."""
        if replications * len(self.methods) > MOST_RUNS:
            raise InputError(f"that makes more than {MOST_RUNS:,} runs")
        seeds = [(self.seed + k) % 2**64 for k in range(replications)]
        return [
            Task(packed, method.parameters.updated({"seed": seed}), self.seed, self.samples)
            for seed in seeds
            for method in self.methods
        ]


def make_plan(
    request: Request, problem: Problem, presets: Sequence[str], varied: Mapping[str, Sequence[str]]
) -> Plan:
    methods, notices = _methods(request, presets, varied), []
    if any(method.parameters["generator"] != "numpy" for method in methods):
        notices.append(
            Notice(
                Topic.GENERATOR_1988, "a comparison uses NumPy's generator in place of the 1988 one"
            )
        )
    base = request.parameters()
    shared = {"generator": "numpy", "seed": base["seed"], "final_samples": base["final_samples"]}
    runs = {}
    for method in methods:
        try:
            runs[method.label] = run = Run(problem, method.parameters.updated(shared))
            run.check_automatic()
        except InputError as error:
            raise InputError(f"{method.label}: {error}") from None
        notices += run.standing_notices() + run.feasible.notices()
    notices += problem.own_state.seed_notices()
    samples = base["final_samples"]
    if samples == 0:
        raise InputError("final_samples is 0, but a comparison needs a sample to judge on")
    if samples == AUTO:
        samples = max(_common_sample_size(run) for run in runs.values())
    methods = [Method(label, run.parameters) for label, run in runs.items()]
    return Plan(methods, base["seed"], samples, list(dict.fromkeys(notices)))


def _methods(
    request: Request, presets: Sequence[str], varied: Mapping[str, Sequence[str]]
) -> list[Method]:
    if max(1, len(presets)) * math.prod(map(len, varied.values())) > MOST_METHODS:
        raise InputError(f"that makes more than {MOST_METHODS:,} methods")
    for key, values in varied.items():
        if read_value(key, values[0])[0] in ("seed", "generator", "final_samples"):
            raise InputError(f"{key} cannot vary: it is the same for all methods")
    methods = []
    chosen: Sequence[str | None] = presets or (None,)
    for preset in chosen:
        parameters = dataclasses.replace(request, preset=preset).parameters()
        for values in itertools.product(*varied.values()):
            changes = dict(zip(varied, values, strict=True))
            words = [preset or "", *(f"{key}={value}" for key, value in changes.items())]
            methods.append(
                Method(" ".join(words).strip() or "default", parameters.updated(changes))
            )
    return methods


def _common_sample_size(run: Run) -> int:
    """It cannot grow on demand, so it is set generously from the planned work."""
    evaluations = 2 * (run.parameters.planned_iterations or USUAL_ITERATIONS)
    first, most = default_sample_sizes(run, evaluations)
    return min(most, LARGEST_COMMON_SAMPLE, max(first, 5 * evaluations))
