"""Naming the constraints that make a set empty."""

from typing import Any

import numpy as np

from sqgpc.arrays import Floats, Ints
from sqgpc.constraints import Constraints
from sqgpc.solver.linear_programs import SOLVED, scaled_rows

MOST_NAMED = 12
MOST_FILTERED = 40


def is_plainly_empty(constraints: Constraints) -> bool:
    """Whether the rows contradict each other by far more than rounding."""
    matrix, low, high = scaled_rows(constraints)
    limits = np.abs(np.concatenate([low, high]))
    margin = 1e-6 * limits[np.isfinite(limits)].max(initial=1.0)
    return _proof(constraints, matrix, low - margin, high + margin) is not None


def describe_conflict(constraints: Constraints) -> str:
    matrix, low, high = scaled_rows(constraints)
    rows = np.arange(constraints.rows)
    weights = _proof(constraints, matrix, low, high)
    if weights is None:
        return (
            "no point that satisfies the constraints was found: they contradict each other by a "
            "rounding error, or are nearly parallel; loosen or rescale them"
        )
    rows, weights = rows[weights != 0], weights[weights != 0]
    # Leave out each row that the contradiction can do without.
    for row in rows.tolist() if len(rows) <= MOST_FILTERED else []:
        fewer = rows[rows != row]
        shorter = (
            _proof(constraints, matrix[fewer], low[fewer], high[fewer]) if fewer.size else None
        )
        if shorter is not None:
            rows, weights = fewer, shorter
    pull = matrix[rows].T @ weights
    significant = np.abs(pull) > 1e-9 * np.abs(weights).max()
    parts = [
        _named("row", "rows", "{}", rows),
        _named("the lower bound of", "the lower bounds of", "x({})", _where(significant, pull > 0)),
        _named("the upper bound of", "the upper bounds of", "x({})", _where(significant, pull < 0)),
    ]
    return "no point satisfies the constraints; these conflict: " + "; ".join(filter(None, parts))


def _proof(constraints: Constraints, matrix: Any, low: Floats, high: Floats) -> Floats | None:
    """Weights under which the rows add up to a contradiction; None if they have none.

    They are the duals of minimising the largest violation. A positive one is on an upper limit.
    """
    from scipy.optimize import linprog
    from scipy.sparse import hstack, vstack

    limits = np.concatenate([high, -low])
    finite = np.flatnonzero(np.isfinite(limits))
    sides = vstack([matrix, -matrix], format="csr")[finite]
    solution = linprog(
        np.append(np.zeros(constraints.size), 1.0),
        A_ub=hstack([sides, -np.ones((len(finite), 1))]),
        b_ub=limits[finite],
        bounds=np.column_stack([[*constraints.lower, 0.0], [*constraints.upper, np.inf]]),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if solution.status != SOLVED or solution.fun <= 0:
        return None
    duals = np.zeros(len(limits))
    duals[finite] = np.where(solution.ineqlin.marginals < -1e-12, -solution.ineqlin.marginals, 0.0)
    return duals[: len(high)] - duals[len(high) :]


def _where(first: Any, second: Any) -> Ints:
    return np.flatnonzero(first & second)


def _named(one: str, many: str, form: str, indices: Ints) -> str:
    if not len(indices):
        return ""
    names = ", ".join(form.format(index + 1) for index in indices[:MOST_NAMED])
    more = f" and {len(indices) - MOST_NAMED} more" if len(indices) > MOST_NAMED else ""
    return f"{one if len(indices) == 1 else many} {names}{more}"
