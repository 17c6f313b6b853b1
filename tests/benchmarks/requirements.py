"""How closely the defaults meet requirements, what that costs in F, and what the verdict says."""

import numpy as np

from sqgpc.assessment.result import conclude
from sqgpc.problem.definition import Problem
from tests.benchmarks.report import head, in_parallel, row
from tests.referees.requirements import FAMILIES, STANDARD_ERRORS
from tests.solver.driving import advance_to, new_run

N = 100_000
PROBLEMS, SEEDS = (201, 202), 5  # None had a part in choosing a constant.


def graded(name, by_gradient):
    """For each run: its miss and its loss in standard errors, and whether it had no warning."""
    found = []
    for number in PROBLEMS:
        case = FAMILIES[name](number)
        problem = Problem(**case.arguments | ({} if by_gradient else {"gradient": None}))
        for seed in range(10 * number, 10 * number + SEEDS):
            result = conclude(advance_to(new_run(problem, seed=seed), N))
            found.append((*case.grade(result.x, N), result.converged and not result.warnings))
    return np.array(found, float)


def main():
    head("problem", *["worst miss", "worst loss", "within 5", "of those, no warning"] * 2)
    found = iter(in_parallel(graded, [(name, by) for name in FAMILIES for by in (True, False)]))
    for name in FAMILIES:
        cells = []
        for runs in (next(found), next(found)):
            good = runs[:, :2].max(axis=1) <= STANDARD_ERRORS
            cells += [f"{worst:.1f}" for worst in runs[:, :2].max(axis=0)]
            cells += [f"{good.sum()} of {len(runs)}", f"{runs[good, 2].sum():.0f}"]
        row(name, *cells)
