"""Problems whose every call can be scripted or inspected."""

import numpy as np

from sqgpc.solver.rows import FIELDS
from tests.solver.driving import new_run, rows_to

GUIDE = {"stepsize": "interactive", "information": "function_estimate_1,gradient_estimate_1"}


class Recorder:
    """A function of (x, w) that keeps its arguments. As an object, it runs as plain Python."""

    def __init__(self, function):
        self.function, self.points, self.omegas = function, [], []

    def __call__(self, x, w):
        self.points.append(x.copy())
        self.omegas.append(w.copy())
        return self.function(x, w)


class Script:
    """Returns the given results in turn, over and over, wherever it is called."""

    def __init__(self, results):
        self.results, self.calls = results, 0

    def __call__(self, x, w):
        self.calls += 1
        return self.results[(self.calls - 1) % len(self.results)]


def scripted(gradients, values=(0.0,), x0=None, problem=None, **settings):
    """A run under the guide's plainest options, whose gradients and values of f are given."""
    gradients = [np.atleast_1d(gradient).astype(float) for gradient in gradients]
    arguments = {"objective": Script(values), "gradient": Script(gradients)}
    arguments["x0"] = np.zeros(len(gradients[0])) if x0 is None else x0
    return new_run(arguments | (problem or {}), **(GUIDE | settings))


def columns(run, iteration):
    """The rows up to `iteration`, by the trace's column names, with the points as `x`."""
    rows = rows_to(run, iteration)
    return dict(zip(FIELDS, rows.T, strict=False)) | {"x": rows[:, len(FIELDS) :]}
