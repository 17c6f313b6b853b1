"""How often the verdict is right, and how tight and how safe the certificate is."""

import numpy as np

from sqgpc.assessment.allowance import UNWATCHED
from sqgpc.assessment.certificate import certify
from sqgpc.assessment.verdict import final_verdict
from sqgpc.problem.definition import Problem
from tests.benchmarks import unseen
from tests.benchmarks.report import head, in_parallel, row
from tests.referees import convex, valleys
from tests.referees.exact import EXACT
from tests.solver.driving import advance_to, new_run

SETS = {
    "first set": convex.WITH_GRADIENT | valleys.SMOOTH | valleys.KINKED,
    "second set": unseen.TABLES | unseen.NONSMOOTH,
}
LENGTHS = (10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000)
BANDS = {"≤ 1e-5": 1e-5, "to 1e-4": 1e-4, "to 1e-3": 1e-3, "to 3%": 0.03, "≥ 3%": np.inf}
CERTIFIED = {  # With the number of seeds.
    "water": (None, 200),
    "portfolio": (None, 200),
    "sales on a year and prices": (valleys.sales, 200),
    "the same, no gradient": (lambda: valleys.sales().without_gradient(), 20),
    "50 variables, condition 1e12": (valleys.SMOOTH["50 variables, condition 1e12"], 5),
    "second set: copper, squares": (unseen.TABLES["copper, squares"], 20),
    "second set: engel, absolute": (unseen.TABLES["engel, absolute"], 200),
}


def verdicts(title, name):
    """The relative gap and the verdict of runs cut short: with the gradient, and without."""
    case, found = SETS[title][name](), []
    is_small = len(case.arguments["x0"]) <= 10
    for each, lengths in ((case, LENGTHS), (case.without_gradient(), LENGTHS[:-2] * is_small)):
        run = new_run(each.arguments, seed=301)
        for length in lengths:
            gap = case.relative_gap(advance_to(run, length).answer)
            found.append((gap, final_verdict(run, UNWATCHED).converged is True))
    return found


def certificates(name):
    make, seeds = CERTIFIED[name]
    case = make() if make else EXACT[name]
    problem, pairs = Problem(**case.arguments) if make else name, []
    for seed in range(401, 401 + seeds):
        run = advance_to(new_run(problem, seed=seed, observe=False), valleys.N)
        bound = certify(run, run.answer).bound
        pairs.append((case.gap(run.answer), np.nan if bound is None else bound))
    gaps, bounds = np.transpose(pairs)
    figures = (f"{np.median(each):.2g}" for each in (gaps, bounds, bounds / gaps))
    return name, *figures, f"{np.sum(bounds >= gaps)} of {seeds}"


def main():
    head("called converged, by relative gap", *BANDS)
    for title, cases in SETS.items():
        found = in_parallel(verdicts, [(title, name) for name in cases])
        gaps, converged = np.concatenate(list(found)).T
        bands = np.searchsorted(list(BANDS.values()), gaps)
        counts = [(converged[bands == k].sum(), np.sum(bands == k)) for k in range(len(BANDS))]
        row(title, *(f"{yes:.0f} of {count}" for yes, count in counts))
    print()
    head("problem", "median gap", "median bound", "median ratio", "covers")
    for cells in in_parallel(certificates, [(name,) for name in CERTIFIED]):
        row(*cells)
