"""Second stages solved in bundles, here or on workers. Each scenario counts as one."""

from dataclasses import dataclass

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.problem.definition import Problem
from sqgpc.problem.two_stage.highs import Basis
from sqgpc.problem.two_stage.problem import recourse_of
from sqgpc.problem.two_stage.recourse import Answers
from sqgpc.solver.calls import Calls
from sqgpc.solver.evaluator import BudgetSpent


@dataclass(frozen=True, eq=False)
class Solved:
    values: Floats
    slopes: Floats
    bases: list[Basis | None]  # One for each bundle.
    work: float


def solve_scenarios(
    calls: Calls, x: Floats, omegas: Floats, bases: list[Basis | None] | None = None
) -> Solved:
    """Raises NoRecourse, and BudgetSpent."""
    spend(calls, len(omegas))
    bundle = recourse_of(calls.problem).bundle
    firsts = range(0, len(omegas), bundle)
    tasks = [
        (x, omegas[first : first + bundle], basis)
        for first, basis in zip(firsts, bases or [None] * len(firsts), strict=True)
    ]
    answers = calls.share_out(_solve_bundle, tasks, lambda task: spend(calls, len(task[1])))
    return Solved(
        np.concatenate([each.values for each in answers]),
        np.concatenate([each.slopes for each in answers]),
        [each.basis for each in answers],
        sum(each.work for each in answers),
    )


def spend(calls: Calls, count: int) -> None:
    if count > calls.left:
        raise BudgetSpent(calls.ledger.most)
    calls.ledger.calls += count


def _solve_bundle(problem: Problem, x: Floats, omegas: Floats, basis: Basis | None) -> Answers:
    recourse = recourse_of(problem)
    if basis is None or len(basis) != len(omegas) * recourse.stages.rows:
        basis = recourse.typical_basis(x, len(omegas))
    return recourse.solve(x, omegas, basis)
