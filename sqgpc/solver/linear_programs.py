"""Linear programs over a set of constraints, by SciPy's HiGHS."""

from typing import Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints

SOLVED, INFEASIBLE = 0, 2


def scaled_rows(constraints: Constraints) -> tuple[Any, Floats, Floats]:
    """The sparse matrix and its limits, with the largest coefficient of each row made 1."""
    from scipy.sparse import csr_array

    rows = constraints.entry_rows
    scales = np.zeros(constraints.rows)
    np.maximum.at(scales, rows, np.abs(constraints.coefficients))
    scales[scales == 0] = 1.0
    # Before SciPy 1.15, HiGHS takes only 32-bit indices.
    columns, starts = constraints.columns.astype(np.int32), constraints.starts.astype(np.int32)
    matrix = csr_array(
        (constraints.coefficients / scales[rows], columns, starts),
        shape=(constraints.rows, constraints.size),
    )
    return matrix, constraints.row_lower / scales, constraints.row_upper / scales


def lowest_value(constraints: Constraints, costs: Floats) -> float:
    """The minimum of costs·x over a set that is not empty; -inf where there is none."""
    if not constraints.rows:
        used = costs != 0
        return float(costs[used] @ np.where(costs > 0, constraints.lower, constraints.upper)[used])
    from scipy.optimize import Bounds, LinearConstraint, milp

    # HiGHS's tolerances are absolute, so the costs are brought to the size of 1.
    scale = np.abs(costs).max() or 1.0
    solution = milp(
        costs / scale,
        constraints=LinearConstraint(*scaled_rows(constraints)),
        bounds=Bounds(constraints.lower, constraints.upper),
    )
    return float(solution.fun * scale) if solution.status == SOLVED else -np.inf


def is_bounded(constraints: Constraints) -> bool:
    has_lower, has_upper = np.isfinite(constraints.lower), np.isfinite(constraints.upper)
    # One program serves for all the variables that can escape in one direction only.
    one_sided = has_upper.astype(float) - has_lower
    if one_sided.any() and lowest_value(constraints, one_sided) == -np.inf:
        return False
    for free in np.flatnonzero(~has_lower & ~has_upper).tolist():
        axis = np.eye(1, constraints.size, free)[0]
        if -np.inf in (lowest_value(constraints, axis), lowest_value(constraints, -axis)):
            return False
    return True
