"""From a run's average point to its answer, under requirements. The run goes on from the former."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.errors import InputError
from sqgpc.solver.feasible import FeasibleSet, with_cuts

if TYPE_CHECKING:
    from sqgpc.solver.run import Run

_NEWTON_STEPS = 8
_NEAR_ENOUGH = 1e-9  # Of a constraint's scale.


def finished(run: "Run", x: Floats) -> Floats:
    prices = run.state.prices
    if prices.landing and prices.landed_at == run.iteration:
        x = run.feasible.project(x + prices.landing * prices.danger / prices.crossings)
    if run.iteration and any(each.is_exact for each in run.requirements):
        with np.errstate(all="ignore"):
            return _onto_nonlinear_constraints(run, x)
    return x


def _onto_nonlinear_constraints(run: "Run", start: Floats) -> Floats:
    """Newton's steps to the nearest point that meets them. Where they fail, the point stays."""
    nonlinear = run.requirements[run.calls.outputs.starts[0] - 1 :]
    exact = np.array([each.is_exact for each in nonlinear])
    lower, upper = np.array([each.limits for each in nonlinear])[exact].T
    x, sizes = start, np.abs(start) + 1e-3 * run.state.axes.sizes
    for _ in range(_NEWTON_STEPS):
        if (linear := run.evaluator.linearise(x)) is None:
            break
        values, slopes = (part[exact] for part in linear)
        violations = np.maximum(lower - values, values - upper)
        if (violations <= _NEAR_ENOUGH * np.abs(slopes) @ np.abs(x)).all():
            return x
        offsets, enforced = slopes @ x - values, run.feasible.enforced
        rows = with_cuts(enforced, np.column_stack([slopes, upper + offsets]))
        rows = replace(rows, row_lower=np.append(enforced.row_lower, lower + offsets))
        try:
            x = FeasibleSet(rows, "projection").project(x, (sizes / sizes.max()) ** 2)
        except InputError:
            break
        if not np.abs(x).max() < math.inf:
            break
    return start
