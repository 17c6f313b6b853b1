"""The projection on tightly coupled rows, beside OSQP at 1e-7. Both start warm, and get one y."""

import time

import numpy as np

from sqgpc.engine.projection.project import project_once
from sqgpc.problem.scipy_forms import read_constraints
from sqgpc.solver.feasible import FeasibleSet
from tests.benchmarks import peers
from tests.benchmarks.report import duration, head, row
from tests.referees.structures import coupled
from tests.solver.driving import advance_to, new_run

SIZE, TOLERANCE = 3000, 1e-7
UNTIMED, TIMED = 2, 4
SETS = {
    "2,000 equalities": ({}, (0.001, 0.1, 1, 10, 100)),
    "and 200 that depend on them": ({"dependent": 0.1}, (0.1, 10)),
    "half of them inequalities": ({"inequalities": 0.5}, (0.1, 10)),
    "through a point with 40% on a bound": ({"at_bounds": 0.4}, (0.1,)),
}


def main():
    head("rows", "step", "SQG-PC", "its violation", "OSQP", "its violation", "ours ÷ OSQP")
    for name, (shape, steps) in SETS.items():
        rng = np.random.default_rng(16)
        constraints = read_constraints(*coupled(SIZE, rng, **shape), SIZE)
        theirs = peers.osqp_projector(constraints, TOLERANCE)
        for step in steps:
            compare(name, step, constraints, theirs, _walk(constraints, step, rng))
    rng = np.random.default_rng(16)
    run = noisy_linear_run(SIZE, rng)
    theirs = peers.osqp_projector(run.constraints, TOLERANCE)
    compare("2,000 equalities", "AUTO's", run.constraints, theirs, _iterations(run, 300))


def noisy_linear_run(n, rng):
    """It heads for a vertex, where AUTO's metric spans many decades."""
    (bounds, rows), costs = coupled(n, rng), rng.normal(size=n)
    problem = {
        "objective": lambda x, w: ((costs + w) * x).sum(),
        "gradient": lambda x, w: costs + w,
        "sample": lambda rng, count: rng.normal(size=(count, n)),
    }
    return new_run(problem | {"x0": np.full(n, 5.0), "bounds": bounds, "constraints": rows})


def compare(name, step, constraints, theirs, ours):
    figures = []
    for seconds, y, x in ours:
        began = time.process_time()
        its_x = theirs(y)
        its_seconds = time.process_time() - began
        figures.append((seconds, its_seconds, *map(constraints.violation, (x, its_x))))
    times, violations = np.hsplit(np.array(figures[UNTIMED:]), 2)
    (seconds, its_seconds), (worst, its_worst) = times.mean(axis=0), violations.max(axis=0)
    cells = duration(seconds), f"{worst:.0e}", duration(its_seconds), f"{its_worst:.0e}"
    row(name, step, *cells, f"{seconds / its_seconds:.2f}")


def _walk(constraints, step, rng):
    """Each variable steps by a fixed normal slope and as much noise, times `step`."""
    feasible, slope = FeasibleSet(constraints, "projection"), rng.normal(size=SIZE)
    x, multipliers = feasible.project(np.full(SIZE, 5.0)), np.zeros(feasible.multiplier_count)
    for _ in range(UNTIMED + TIMED):
        y, began = x - step * (slope + rng.normal(size=SIZE)), time.process_time()
        assert project_once(feasible.region.projector, y, np.ones(SIZE), multipliers, x)
        yield time.process_time() - began, y, x


def _iterations(run, first):
    """Ours are whole iterations. OSQP keeps the plain metric, and so needs no new factor."""
    advance_to(run, first)
    for _ in range(UNTIMED + TIMED):
        before, began = run.x, time.process_time()
        advance_to(run, run.iteration + 1)
        seconds = time.process_time() - began
        w = run.problem.sample(np.random.default_rng(run.iteration), 1)[0]
        yield seconds, before - run.stepsize * run.problem.gradient(before, w), run.x
