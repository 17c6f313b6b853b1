"""A budget of calls on SimOpt's continuous problems, beside ASTRO-DF, Nelder-Mead, cma and COBYQA.

A gap is relative to the start's, and is measured on one fresh sample, from the best answer of all.
"""

import itertools
from collections import defaultdict

import numpy as np
from scipy.optimize import minimize

import sqgpc
from tests.benchmarks.report import duration, head, in_parallel, row
from tests.benchmarks.simopt_problems import sample, simulation

SEEDS = range(201, 206)
FLOOR = 1e-3
LONGER = 3  # Times the budget, for runs that only help to place the optimum.
FIXED_SAMPLE = 10  # COBYQA needs a function that repeats itself.
# With the size of the judging sample. Only the first six had a part in choosing MODEL's constants.
TUNED = {"CNTNEWS-1": 4000, "MM1-1": 150, "SAN-1": 1000}
TUNED |= {"SSCONT-1": 600, "PARAMESTI-1": 2000, "NETWORK-1": 40}
UNSEEN = {"DYNAMNEWS-1": 300, "EXAMPLE-1": 2, "FACSIZE-2": 2000}
UNSEEN |= {"FIXEDSAN-1": 1000, "IRONORECONT-1": 150}
JUDGING = TUNED | UNSEEN
NOISES = {True: "shared", False: "own"}


def ours(model, start, budget, seed, shared):
    rng = np.random.default_rng(seed)
    given = {"bounds": model.bounds, "constraints": model.rows, "seed": seed}
    if shared:
        objective, given["sample"] = lambda x, w: model.value(x, w[0]), sample
    else:
        objective = lambda x: model.value(x, sample(rng, None))  # noqa: E731
    return sqgpc.minimize(objective, start, number_of_evaluations=budget, **given).x


def by_cma(model, start, budget, seed, shared):
    """One fresh ω a generation, and the mean as the answer. It needs two variables."""
    import cma

    rng, size, padding = np.random.default_rng(seed), len(start), max(0, 2 - len(start))
    limits = [np.pad(side, (0, padding), "edge") for side in (model.bounds.lb, model.bounds.ub)]
    options = {"bounds": [list(side) for side in limits], "seed": seed, "verbose": -9}
    spread = 0.3 * (np.abs(start).max() or 1.0)
    search = cma.CMAEvolutionStrategy(np.pad(start, (0, padding), "edge"), spread, options)
    for _ in range(budget // search.popsize):
        points = search.ask()
        seeds = np.resize(sample(rng, 1 if shared else len(points)), len(points))
        values = map(model.value, (model.feasible(x[:size]) for x in points), seeds)
        search.tell(points, list(values))
    return search.result.xfavorite[:size]


def by_cobyqa(model, start, budget, seed, shared):
    rng = np.random.default_rng(seed)
    fixed = sample(rng, FIXED_SAMPLE)

    def mean(x):
        seeds = fixed if shared else sample(rng, FIXED_SAMPLE)
        return np.mean([model.value(model.feasible(x), each) for each in seeds])

    radius = 0.3 * (np.abs(start).max() or 1.0)
    options = {"maxfev": budget // FIXED_SAMPLE, "initial_tr_radius": radius}
    given = {"bounds": model.bounds, "constraints": model.rows or (), "options": options}
    return minimize(mean, start, method="COBYQA", **given).x


SOLVERS = {
    "SQG-PC": ours,
    "ASTRO-DF": lambda model, *given: model.solved_by("ASTRODF", *given),
    "Nelder-Mead": lambda model, *given: model.solved_by("NELDMD", *given),
    "cma": by_cma,
    "COBYQA": by_cobyqa,
}


def judged(name, x):
    model = simulation(name)
    return np.mean([model.value(model.feasible(x), seed) for seed in range(JUDGING[name])])


def reached(name, solver, share, seed, shared):
    model = simulation(name)
    start = model.start(seed)
    try:
        return judged(name, SOLVERS[solver](model, start, int(share * model.budget), seed, shared))
    except (ArithmeticError, ValueError):  # A peer called the model where it is undefined.
        if solver == "SQG-PC":
            raise
        return judged(name, start)


def median_gaps(name):
    """By whether calls share ω, the solver, and the share of the budget."""
    cases = list(itertools.product(NOISES, SOLVERS, (1, 1 / 3)))
    # SimOpt's Nelder-Mead shares ω even when it is told not to.
    cases = [case for case in cases if case[:2] != (False, "Nelder-Mead")]
    runs = [(name, solver, share, s, shared) for shared, solver, share in cases for s in SEEDS]
    longer = [(name, solver, LONGER, 1, True) for solver in ("SQG-PC", "cma")]
    values = np.array(list(in_parallel(reached, runs + longer)))
    starts = [judged(name, simulation(name).start(seed)) for seed in SEEDS]
    gaps = (values[: len(runs)].reshape(len(cases), -1) - values.min()) / (starts - values.min())
    medians = zip(cases, np.median(gaps, axis=1).clip(min=FLOOR), strict=True)
    return defaultdict(lambda: np.nan, medians)


def testbed():
    head("gap at the budget / at a third", "noise", *SOLVERS)
    gaps = {}
    for name in JUDGING:
        gaps[name] = found = median_gaps(name)
        for shared, noise in NOISES.items():
            pairs = ((found[shared, s, 1], found[shared, s, 1 / 3]) for s in SOLVERS)
            row(
                name,
                noise,
                *(f"{whole:.2g} / {third:.2g}" * bool(whole > 0) for whole, third in pairs),
            )
    for label, names in (("the first six", TUNED), ("the others", UNSEEN), ("all", JUDGING)):
        cases = list(itertools.product(names, (1, 1 / 3)))
        for shared, noise in NOISES.items():
            logs = [np.log([gaps[n][shared, s, share] for n, share in cases]) for s in SOLVERS]
            row(f"geometric mean of {label}", noise, *(f"{np.exp(x.mean()):.2g}" for x in logs))
    print()


def turned_quadratic(size, condition, budget, seed):
    """The gap left, and our own time for a call."""
    rng = np.random.default_rng(seed)
    turn = np.linalg.qr(rng.normal(size=(size, size)))[0]
    root = np.sqrt(np.geomspace(1, condition, size))[:, None] * turn
    best = rng.normal(size=size)
    start = best + np.linalg.solve(root, rng.normal(size=size))  # Every axis holds a like share.
    result = sqgpc.minimize(
        lambda x, w: np.sum((root @ (x - best) - w) ** 2),
        start,
        sample=lambda rng, count: rng.normal(0, 0.3, (count, size)),
        number_of_evaluations=budget,
        seed=seed,
    )
    gap = np.sum((root @ (result.x - best)) ** 2) / np.sum((root @ (start - best)) ** 2)
    return gap, result.seconds / result.nfev


def valleys():
    head("turned quadratic: variables", "condition", "calls", "gap", "our time for a call")
    for case in ((2, 1e6, 500), (10, 1e6, 2000), (20, 1e4, 5000), (20, 1e4, 50_000)):
        gap, seconds = np.median([turned_quadratic(*case, seed) for seed in SEEDS], axis=0)
        row(case[0], f"{case[1]:.0e}", f"{case[2]:,}", f"{gap:.2g}", duration(seconds))


def main():
    valleys()
    print()
    testbed()
