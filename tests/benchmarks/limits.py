"""The defaults against the statistical limit, on the first set of problems and on the second."""

import numpy as np

from sqgpc.problem.definition import Problem
from tests.benchmarks import unseen
from tests.benchmarks.report import head, in_parallel, row
from tests.referees import valleys
from tests.solver.driving import advance_to, new_run

SEEDS = range(201, 210)
MOST_WITHOUT_GRADIENT = 20  # Variables; beyond, a run takes minutes.
SETS = {
    "first set: gap ÷ limit": valleys.SMOOTH,
    "first set, no noise: relative gap": valleys.KINKED,
    "second set: gap ÷ limit": unseen.TABLES,
    "second set, no noise: relative gap": unseen.NONSMOOTH,
}


def median_figure(case):
    problem, seeds = Problem(**case.arguments), SEEDS if case.limit else SEEDS[:1]
    answers = [advance_to(new_run(problem, seed=s, observe=False), valleys.N).answer for s in seeds]
    if case.limit:
        return f"{np.median([case.over_limit(x, valleys.N) for x in answers]):.2g}"
    gap = case.relative_gap(answers[0])
    return f"{gap:.0e}" if gap > 1e-12 else "≤ 1e-12"


def measure(title, name):
    case = SETS[title][name]()
    n = len(case.arguments["x0"])
    by_differences = median_figure(case.without_gradient()) if n <= MOST_WITHOUT_GRADIENT else ""
    return name, n, median_figure(case), by_differences


def main():
    for title, cases in SETS.items():
        head(title, "n", "with the gradient", "without")
        for cells in in_parallel(measure, [(title, name) for name in cases]):
            row(*cells)
        print()
