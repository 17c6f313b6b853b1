"""Plans that one linear program gives: the extensive form, on the mean or on some outcomes."""

from dataclasses import dataclass

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints
from sqgpc.errors import InputError
from sqgpc.problem.two_stage import highs
from sqgpc.problem.two_stage.failures import NO_FEASIBLE_X
from sqgpc.problem.two_stage.highs import Status
from sqgpc.problem.two_stage.recourse import Recourse

# An extensive form cannot be interrupted. These keep it to a second or two.
MOST_NUMBERS, MOST_PIVOTS = 300_000, 15_000
START_OUTCOMES, START_NUMBERS = 16, 20_000


@dataclass(frozen=True, eq=False)
class Plan:
    status: Status
    x: Floats
    value: float  # Of what is minimised, over those outcomes.


def best_plan(
    recourse: Recourse,
    first: Constraints,
    omegas: Floats,
    weights: Floats,
    *,
    briefly: bool = False,
) -> Plan:
    stages, count = recourse.stages, len(omegas)
    # Costs that are as small as the probabilities would drown in HiGHS's tolerance.
    program = stages.extensive_form(first, omegas, count * weights)
    found = highs.solve(program, most_pivots=MOST_PIVOTS) if briefly else highs.solve(program)
    if found.status is not Status.SOLVED:
        return Plan(found.status, np.zeros(0), np.nan)
    value = program.costs @ found.point / count + weights @ stages.data(omegas).constants
    x = np.clip(found.point[: stages.size], first.lower, first.upper) + 0.0
    return Plan(found.status, x, float(value))


def has_few_outcomes(recourse: Recourse) -> bool:
    count = recourse.distribution.count
    return count is not None and count * len(recourse.stages.program.numbers) <= MOST_NUMBERS


def has_point(first: Constraints) -> bool:
    program = highs.LinearProgram.of_entries(
        *(np.zeros(first.size), first.lower, first.upper, first.row_lower, first.row_upper),
        *(first.entry_rows, first.columns, first.coefficients),
    )
    return highs.solve(program).status is Status.SOLVED


def mean_value_plan(recourse: Recourse) -> Plan:
    return best_plan(recourse, recourse.stages.first, recourse.distribution.mean[None], np.ones(1))


def first_plan(recourse: Recourse) -> Floats:
    """The best for a small Latin hypercube, which is far better than the mean-value plan.

    It is the same under any seed. Raises InputError if even those outcomes leave no x.
    """
    stages, distribution = recourse.stages, recourse.distribution
    count = int(np.clip(START_NUMBERS // len(stages.program.numbers), 1, START_OUTCOMES))
    middles = np.tile((np.arange(count) + 0.5) / count, (len(distribution.factors), 1))
    omegas = distribution.at(np.random.default_rng(0).permuted(middles, axis=1).T)
    plan = best_plan(recourse, stages.first, omegas, np.full(count, 1 / count))
    if plan.status is Status.SOLVED:
        return plan.x
    # Other outcomes may bound what these do not, so any feasible point will do.
    program = stages.extensive_form(stages.first, omegas, np.zeros(count))
    found = highs.solve(program)
    if found.status is Status.SOLVED:
        return found.point[: stages.size] + 0.0
    if not has_point(stages.first):
        raise InputError("no x is feasible: the rows and bounds of the first stage conflict")
    if found.status is Status.INFEASIBLE:
        raise InputError(NO_FEASIBLE_X)
    return np.clip(np.zeros(stages.size), stages.first.lower, stages.first.upper)
