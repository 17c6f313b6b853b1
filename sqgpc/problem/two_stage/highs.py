"""Linear programs by HiGHS. A solve depends on its arguments alone, never on an earlier one.

Where the optimal duals are not unique, the basis that a solve starts from chooses among them. So
the caller names that basis, and can keep it in a checkpoint or send it to a worker.
"""

import enum
import functools
import math
import threading
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sqgpc.arrays import Floats, Ints

Basis = NDArray[np.int32]  # A basic variable for each row: a column, or -1 - i for row i itself.
TOLERANCE = 1e-7  # By which HiGHS lets a row or a bound be violated.
_DEVEX = _BY_COLUMNS = _MINIMISE = 1
_ENDLESS = 2**31 - 1
_OPTIONS = {"output_flag": False, "solver": "simplex", "small_matrix_value": 1e-12}

_local = threading.local()


class Status(enum.Enum):
    SOLVED = enum.auto()
    INFEASIBLE = enum.auto()
    UNBOUNDED = enum.auto()
    FAILED = enum.auto()


_STATUSES = {
    "kOptimal": Status.SOLVED,
    "kInfeasible": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
}


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """Minimise costs·y. The matrix is in compressed columns."""

    costs: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    starts: Ints
    rows: Ints
    coefficients: Floats

    @classmethod
    def of_entries(
        cls,
        costs: Floats,
        lower: Floats,
        upper: Floats,
        row_lower: Floats,
        row_upper: Floats,
        rows: Ints,
        columns: Ints,
        coefficients: Floats,
    ) -> "LinearProgram":
        order = np.argsort(columns, kind="stable")
        starts = np.append(0, np.cumsum(np.bincount(columns, minlength=len(costs))))
        return cls(
            costs, lower, upper, row_lower, row_upper, starts, rows[order], coefficients[order]
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """A price is the rise of the minimum for each unit of the limit that binds."""

    status: Status
    pivots: int
    point: Floats = field(default_factory=lambda: np.zeros(0))
    row_prices: Floats = field(default_factory=lambda: np.zeros(0))
    basis: Basis = field(default_factory=lambda: np.zeros(0, np.int32))


def solve(
    program: LinearProgram,
    basis: Basis | None = None,
    *,
    tolerance: float = TOLERANCE,
    most_pivots: int = _ENDLESS,
) -> Solution:
    """Only a solve from scratch is believed when it finds no minimum."""
    found = _attempt(program, basis, tolerance, most_pivots, presolve=basis is None)
    if found.status is Status.SOLVED or found.pivots >= most_pivots:
        return found
    # Presolve does not tell infeasible from unbounded, and is less exact.
    return _attempt(program, None, tolerance, most_pivots, presolve=False)


def _attempt(
    program: LinearProgram, basis: Basis | None, tolerance: float, most: int, *, presolve: bool
) -> Solution:
    import highspy

    highs, columns, rows = _solver(), len(program.costs), len(program.row_lower)
    highs.setOptionValue("primal_feasibility_tolerance", tolerance)
    highs.setOptionValue("simplex_iteration_limit", most)
    highs.setOptionValue("presolve", "on" if presolve else "off")
    # Exact edge weights cost more to set up than a warm start's few pivots gain by them.
    highs.setOptionValue("simplex_dual_edge_weight_strategy", -1 if basis is None else _DEVEX)
    # HiGHS's tolerances are absolute, and would pass over small costs.
    unit = 2.0 ** min(0, math.frexp(np.abs(program.costs).max(initial=0.0))[1] - 1)
    passed = highs.passModel(
        *(columns, rows, len(program.rows), _BY_COLUMNS, _MINIMISE, 0.0, program.costs / unit),
        *(program.lower, program.upper, program.row_lower, program.row_upper),
        *(program.starts, program.rows, program.coefficients, np.zeros(columns, np.int32)),
    )
    if passed == highspy.HighsStatus.kError:
        return Solution(Status.FAILED, 0)
    if basis is not None:
        highs.setBasis(_highs_basis(basis, columns))
    highs.run()
    status = _STATUSES.get(highs.getModelStatus().name, Status.FAILED)
    pivots = max(0, highs.getInfoValue("simplex_iteration_count")[1])
    if status is not Status.SOLVED:
        return Solution(status, pivots)
    found = highs.getSolution()
    point, prices = np.array(found.col_value), unit * np.array(found.row_dual)
    slacks = -1 - np.arange(rows, dtype=np.int32)
    basis = highs.getBasicVariables()[1] if program.coefficients.any() else slacks
    return Solution(status, pivots, point, prices, basis)


def _solver() -> Any:
    if not hasattr(_local, "highs"):
        import highspy

        _local.highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            _local.highs.setOptionValue(name, value)
    return _local.highs


@functools.cache
def _statuses() -> Any:
    import highspy

    return np.array([highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic], object)


def _highs_basis(basis: Basis, columns: int) -> Any:
    import highspy

    is_basic = np.zeros(columns + len(basis), np.int8)
    is_basic[np.where(basis < 0, columns - 1 - basis, basis)] = 1
    statuses, made = _statuses()[is_basic].tolist(), highspy.HighsBasis()
    made.col_status, made.row_status = statuses[:columns], statuses[columns:]
    made.valid, made.alien = True, False
    return made
