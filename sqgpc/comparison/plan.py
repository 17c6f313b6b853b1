"""What a comparison will run. Everything that can be refused is refused here, before it starts."""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqgpc.comparison.common_sample import CommonSample, calls_within_budget, wanted_size
from sqgpc.comparison.replication import Task, time_the_calls
from sqgpc.errors import InputError
from sqgpc.notices import Notice, Topic
from sqgpc.parameters.kinds import AUTO
from sqgpc.parameters.values import Parameters, read_value
from sqgpc.problem.definition import Problem
from sqgpc.problem.request import Request
from sqgpc.solver.budget import FEWEST_TRUSTED
from sqgpc.solver.run import Run
from sqgpc.system.jobs import JobDied, Pool, PoolFailed

MOST_METHODS = 1000
MOST_RUNS = 100_000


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
    most_calls: float  # That the budgets leave for judging a replication.
    notices: list[Notice]

    def tasks(self, replications: int, pool: Pool) -> list[Task]:
        """Replication by replication, each with all the methods in order."""
        most_calls = min(self.most_calls, self._calls_within_time(pool))
        common = CommonSample.of(self.seed, self.samples, most_calls)
        seeds = [(self.seed + k) % 2**64 for k in range(replications)]
        return [
            Task(method.parameters.updated({"seed": seed}), common)
            for seed in seeds
            for method in self.methods
        ]

    def check_size(self, replications: int) -> None:
        if replications * len(self.methods) > MOST_RUNS:
            raise InputError(f"that makes more than {MOST_RUNS:,} runs")

    def _calls_within_time(self, pool: Pool) -> float:
        timed = [method.parameters for method in self.methods if method.parameters["time_limit"]]
        if not timed or timed[0]["final_samples"] != AUTO:
            return math.inf
        shortest = min(timed, key=lambda parameters: parameters["time_limit"])
        try:
            return pool.submit(time_the_calls, shortest.updated({"on_failure": "skip"})).result()
        except (JobDied, PoolFailed):  # The replications will tell what is wrong.
            return FEWEST_TRUSTED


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
    shared["certify"] = False  # None is made, so no calls are kept for one.
    runs = {}
    for method in methods:
        try:
            runs[method.label] = run = Run(problem, method.parameters.updated(shared))
            run.check_automatic()
        except InputError as error:
            raise InputError(f"{method.label}: {error}") from None
        notices += run.standing_notices() + run.feasible.notices()
    notices += problem.own_state.seed_notices()
    if base["final_samples"] == 0:
        raise InputError("final_samples is 0, but a comparison needs a sample to judge on")
    if len({run.parameters.sign for run in runs.values()}) > 1:
        raise InputError("maximize cannot vary: it is the same for all methods")
    samples = max(map(wanted_size, runs.values()))
    most_calls = min(map(calls_within_budget, runs.values()))
    methods = [Method(label, run.parameters) for label, run in runs.items()]
    return Plan(methods, base["seed"], samples, most_calls, list(dict.fromkeys(notices)))


def _methods(
    request: Request, presets: Sequence[str], varied: Mapping[str, Sequence[str]]
) -> list[Method]:
    if max(1, len(presets)) * math.prod(map(len, varied.values())) > MOST_METHODS:
        raise InputError(f"that makes more than {MOST_METHODS:,} methods")
    for key, values in varied.items():
        if read_value(key, values[0])[0] in ("seed", "generator", "final_samples", "workers"):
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
