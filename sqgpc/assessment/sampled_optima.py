"""The optimum of a two-stage program on fresh samples, and the bound on F(x) − F* that it gives.

On each sample, the mean of f at x less its least mean is on average at least the gap (Mak, Morton
and Wood, 1999). That holds for Sobol's points too, and independent scrambles give the limit.
"""

import math
from dataclasses import dataclass

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Allowance, OutOfCalls
from sqgpc.assessment.intervals import student_quantile
from sqgpc.problem.two_stage.failures import NoRecourse
from sqgpc.problem.two_stage.plans import has_few_outcomes
from sqgpc.problem.two_stage.problem import recourse_of
from sqgpc.solver.feasible import with_cuts
from sqgpc.solver.l_shaped.planner import FIRST_SAMPLE, ON_ALL, steering_planner
from sqgpc.solver.l_shaped.scenarios import Scenarios
from sqgpc.solver.l_shaped.search import Precision, Search, power_of_two
from sqgpc.solver.run import Run

SAMPLES = 10
USUAL_PASSES = 12
LEAST_WORK = 3.0  # Seconds for all samples. A small one agrees with x by chance.
_TIGHT = Precision(0.25, 1e-6, patience=10)


@dataclass(frozen=True)
class Optimum:
    x: Floats
    gap: float  # The most that the mean can fall from the point given.
    rounding: float
    count: int  # The sample's size, or 0 for all the scenarios.


def work_of(run: Run) -> float:
    """About the seconds of its solves."""
    recourse = recourse_of(run.problem)
    if steering_planner(run):
        return run.evaluations * recourse.work_a_scenario
    return run.evaluations * recourse.usual_work(1)


def bound_by_optima(
    run: Run, x: Floats, key: tuple[int, ...], risk: float, allowance: Allowance
) -> tuple[float, int]:
    """With the size of each sample. Raises NoRecourse."""
    planner = steering_planner(run)
    if planner and planner.is_finished and planner.is_exact and np.array_equal(x, run.x):
        return planner.likely_gap(), 0
    work, gaps = max(work_of(run), LEAST_WORK), []
    for number in range(SAMPLES):
        allowance.watcher.show(f"bounding the gap: sample {number + 1} of {SAMPLES}")
        if number == 0:
            count = _sample_size(run, work / SAMPLES, allowance.left / SAMPLES, SAMPLES)
        found = _solved(run, x, count, (*key, number), allowance)
        if not count:
            return found.gap, 0
        gaps.append(found.gap)
    error = float(np.std(gaps, ddof=1)) / math.sqrt(SAMPLES)
    return float(np.mean(gaps)) + student_quantile(1 - risk, SAMPLES - 1) * error, count


def best_on(
    run: Run, x: Floats, work: float, key: tuple[int, ...], allowance: Allowance
) -> Optimum:
    """On a sample of about that much work, from x. Raises NoRecourse."""
    return _solved(run, x, _sample_size(run, work, allowance.left / 2, 1), key, allowance)


def _sample_size(run: Run, work: float, calls: float, samples: int) -> int:
    """0 where all the scenarios cost no more than the samples would."""
    recourse = recourse_of(run.problem)
    affordable = calls / (2 * USUAL_PASSES)
    wanted = max(1.5 * work / recourse.work_a_scenario / USUAL_PASSES, FIRST_SAMPLE)
    outcomes = recourse.distribution.count or math.inf
    if outcomes <= samples * affordable and (
        outcomes <= samples * wanted or has_few_outcomes(recourse)
    ):
        return 0
    if affordable < FIRST_SAMPLE:
        raise OutOfCalls
    return power_of_two(min(wanted, affordable))


def _solved(run: Run, x: Floats, count: int, key: tuple[int, ...], allowance: Allowance) -> Optimum:
    recourse, constraints = recourse_of(run.problem), run.constraints
    distribution = recourse.distribution
    scenarios = Scenarios(recourse, (run.parameters["seed"], *key) if count else None)
    size, precision = (count, _TIGHT) if count else (distribution.count or 0, ON_ALL)
    search, at_x = Search.begin(run.calls, scenarios, size, precision, x), math.nan
    while not search.at.is_settled and not search.has_run_away(x):
        allowance.spend(search.next_leg)
        try:
            search.advance(constraints)
            if count and search.at.is_settled:
                recourse.try_extremes(search.at.centre)
        except NoRecourse as error:
            if error.cut is None or math.isnan(at_x) or error.is_known_in(constraints):
                raise
            constraints = with_cuts(constraints, error.cut[None])
            if not constraints.contains(x):
                raise
            centre = search.at.centre
            search.heed(constraints, centre if error.allows(centre) else x)
        if math.isnan(at_x):
            at_x = search.at.value
    at = search.at
    return Optimum(at.centre, at_x - at.value + at.slack, 1e-9 * search.terms, count)
