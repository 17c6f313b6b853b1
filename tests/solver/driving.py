"""Making and advancing runs in tests and benchmarks."""

import numpy as np

from sqgpc.parameters.files import default_parameters
from sqgpc.problem.definition import Problem
from sqgpc.problem.request import Request
from sqgpc.solver.run import Run


def new_run(problem, **settings):
    """A run on a `Problem`, on `minimize`'s arguments, or on an example by name."""
    if isinstance(problem, str):
        request = Request(problem, settings.pop("preset", None), settings)
        return Run(request.load(), request.parameters())
    problem = Problem(**problem) if isinstance(problem, dict) else problem
    return Run(problem, default_parameters().updated(settings))


def advance_to(run, iteration):
    while run.iteration < iteration:
        run.advance(iteration, collect=False)
        if run.failure:
            raise run.failure
    return run


def rows_to(run, iteration):
    rows = []
    while run.iteration < iteration:
        rows.append(run.advance(iteration))
        if run.failure:
            raise run.failure
    return np.concatenate(rows)
