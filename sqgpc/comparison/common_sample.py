"""The one sample that all answers meet: how large it may be, and F on it."""

import contextlib
import math
import time
from dataclasses import dataclass

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.estimation import default_sample_sizes
from sqgpc.assessment.intervals import Estimate
from sqgpc.assessment.levels import Tally
from sqgpc.errors import RunError
from sqgpc.parameters.catalog import USUAL_ITERATIONS
from sqgpc.parameters.kinds import AUTO
from sqgpc.solver.budget import FEWEST_FINAL, FINAL_SHARE, reserve
from sqgpc.solver.evaluator import Evaluator
from sqgpc.solver.run import Run
from sqgpc.solver.streams import Purpose, new_generator, seed_global_generators

BATCHES = 20
MILESTONES = 12
LARGEST_SAMPLE = 1 << 20
CHART_SHARE = 1 / 3  # Of the calls for judging, where they are rationed.
_FEWEST_A_POINT = 5
_CHUNK = 1 << 14
_TIMING_SECONDS = 0.05


@dataclass(frozen=True)
class CommonSample:
    """The answer meets `size` observations, and `earlier` answers the first `few` of them."""

    seed: int
    size: int
    earlier: int
    few: int

    @classmethod
    def of(cls, seed: int, size: int, most_calls: float) -> "CommonSample":
        chart = (MILESTONES - 1) * max(1, size // BATCHES)
        if size + chart > most_calls:
            chart = int(min(chart, CHART_SHARE * most_calls))
            size = int(min(size, most_calls - chart))
        # Few calls give fewer points, rather than points that are all noise.
        few = max(1, chart // (MILESTONES - 1), min(math.isqrt(chart), _FEWEST_A_POINT, size))
        return cls(seed, size, min(chart // few, MILESTONES - 1), few)

    def judge(self, run: Run, x: Floats) -> tuple[Estimate, Floats, Floats]:
        """F and the levels at x, F in each batch, and the first `few` values. Raises RunError."""
        evaluator = self._evaluator(run)
        tally = Tally(run.requirements, random=run.problem.sample is not None)
        edges = np.linspace(0, self.size, min(BATCHES, self.size) + 1).astype(int)
        batches = []
        for size in np.diff(edges).tolist():
            outputs = _outputs(evaluator, x, size)
            batches.append(outputs[:, 0].copy())
            if len(outputs := outputs[~np.isnan(outputs[:, 0])]):
                tally.add(outputs)
        worked = [values[~np.isnan(values)] for values in batches]
        if not (count := sum(map(len, worked))):
            raise RunError("in the common sample: every call at the answer failed")
        estimate = tally.estimate()
        means = np.array([_mean(values) for values in worked])
        if count < self.size:
            # A batch weighs as its calls that worked do, so the means still average to F.
            weights = np.array([len(values) for values in worked]) * len(worked) / count
            means = estimate.mean + weights * (means - estimate.mean)
        return estimate, means, np.concatenate(batches)[: self.few]

    def rise(self, run: Run, x: Floats, at_answer: Floats) -> float:
        """Roughly, of F from the answer to x. Not finite if the calls do not tell."""
        with contextlib.suppress(RunError), np.errstate(over="ignore"):
            differences = _outputs(self._evaluator(run), x, self.few)[:, 0] - at_answer
            if len(worked := differences[~np.isnan(differences)]):
                return _mean(worked)
        return math.nan

    def _evaluator(self, run: Run) -> Evaluator:
        seed_global_generators(self.seed, Purpose.COMPARISON)
        return Evaluator(run.calls, run.size, new_generator(self.seed, Purpose.COMPARISON))


def wanted_size(run: Run) -> int:
    """It cannot grow on demand, so by default it is set generously from the planned work."""
    if run.parameters["final_samples"] != AUTO:
        return int(run.parameters["final_samples"])
    cost = max(2, run.planner.fewest_calls if run.planner else 0)
    evaluations = cost * (run.parameters.planned_iterations or USUAL_ITERATIONS)
    first, most = default_sample_sizes(run, evaluations)
    return min(most, LARGEST_SAMPLE, max(first, 5 * evaluations))


def calls_within_budget(run: Run) -> float:
    """What the iterations leave for a final sample."""
    return reserve(run.parameters).final or math.inf


def calls_within_time(run: Run) -> int:
    """As many as fit into a final sample's share of the time limit."""
    generator = new_generator(run.parameters["seed"], Purpose.ESTIMATION)
    evaluator, count, seconds = Evaluator(run.calls, run.size, generator), 0, 0.0
    evaluator.observe(run.x, 1)  # The first call may compile something.
    while seconds < _TIMING_SECONDS and (more := int(min(max(1, count), run.calls.left))):
        began = time.perf_counter()
        evaluator.observe(run.x, more)
        count, seconds = count + more, seconds + time.perf_counter() - began
    share = FINAL_SHARE * run.parameters["time_limit"]
    return max(FEWEST_FINAL, int(min(share * count / max(seconds, 1e-9), 2 * LARGEST_SAMPLE)))


def _outputs(evaluator: Evaluator, x: Floats, count: int) -> Floats:
    """With the user's sign."""
    sizes = (min(_CHUNK, count - done) for done in range(0, count, _CHUNK))
    outputs = np.concatenate([evaluator.observe_outputs(x, size) for size in sizes])
    outputs[:, 0] *= evaluator.calls.sign
    return outputs


def _mean(values: Floats) -> float:
    return float((values / max(1, len(values))).sum())  # Their sum may overflow.
