"""MODEL under requirements: against closed forms, and on SimOpt's problems beside its FCSA.

SimOpt's problems, and the seeds here, had no part in choosing a constant.
"""

import contextlib
from functools import partial

import numpy as np

import sqgpc
from tests.benchmarks.report import head, in_parallel, row
from tests.benchmarks.simopt_problems import sample, simulation
from tests.referees.dear_requirements import CALLS, CASES, grade
from tests.referees.requirements import STANDARD_ERRORS

SEEDS, FRESH_SEEDS = range(201, 206), range(301, 311)
JUDGING = {"CHESS-1": 200, "CONTAM-2": 4000, "FACSIZE-1": 10_000, "SAN-2": 2000}
# SimOpt gives these as a flag of 0 or 1, less the share of failures that is allowed.
ALLOWED_FAILURES = {"CONTAM-2": 0.2, "FACSIZE-1": 0.05}


def ours(model, start, budget, seed):
    allowed = ALLOWED_FAILURES.get(model.name)
    limit = {"ub": 0} | ({"probability": 1 - allowed} if allowed else {})
    return sqgpc.minimize(
        lambda x, w: model.outputs(x, w[0]),
        start,
        sample=sample,
        bounds=model.bounds,
        requirements=[limit] * model.problem.n_stochastic_constraints,
        number_of_evaluations=budget,
        seed=seed,
    ).x


SOLVERS = {
    "the start": lambda model, start, budget, seed: start,
    "SQG-PC": ours,
    # Its last point. By default it recommends the feasible one whose cost is highest.
    "FCSA": lambda model, *given: model.solved_by(
        "FCSA", *given, shared=True, report_all_solns=True
    ),
}


def reached(name, solver, seed):
    """F, and the worst constraint's side, which should be 0 or less."""
    model = simulation(name)
    x = model.feasible(SOLVERS[solver](model, model.start(seed), model.budget, seed))
    value, *sides = np.mean([model.outputs(x, each) for each in range(JUDGING[name])], axis=0)
    return value, max(sides)


def graded(name, seed):
    """None where SLSQP cannot referee it."""
    case = CASES[name](seed)
    given = {key: value for key, value in case.arguments.items() if key != "gradient"}
    given["objective"] = partial(given["objective"])  # Spares the compiler.
    result = sqgpc.minimize(**given, number_of_evaluations=CALLS, seed=seed)
    with contextlib.suppress(AssertionError):
        return *grade(case, result.x), result.converged is False
    return None


def closed_forms():
    head("family", "runs", "miss", "at worst", "loss", "at worst", "beyond", "unwarned", "warned")
    for name in CASES:
        runs = in_parallel(graded, [(name, seed) for seed in FRESH_SEEDS])
        miss, loss, warned = np.transpose([each for each in runs if each])
        beyond = (miss > STANDARD_ERRORS) | (loss > 1)
        figures = [f"{f(each):.1f}" for each in (miss, loss) for f in (np.median, np.max)]
        counts = beyond.sum(), (beyond & (warned == 0)).sum(), int(warned.sum())
        row(name, len(miss), *figures, *counts)


def testbed():
    head("problem", "calls", "answer of", "F", "excess over the limit", "at worst")
    for name in JUDGING:
        for solver in SOLVERS:
            values, sides = np.array(
                list(in_parallel(reached, [(name, solver, s) for s in SEEDS]))
            ).T
            figures = f"{np.median(values):.4g}", f"{np.median(sides):.2g}", f"{sides.max():.2g}"
            row(name, f"{simulation(name).budget:,}", solver, *figures)


def main():
    closed_forms()
    print()
    testbed()
