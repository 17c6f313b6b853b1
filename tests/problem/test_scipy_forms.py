"""x0, bounds and constraints in each form that scipy.optimize.minimize takes."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from sqgpc.errors import InputError
from sqgpc.problem.scipy_forms import read_constraints, read_start

INF = np.inf


@pytest.mark.parametrize(
    "bounds",
    [
        [(0, None), (None, 2)],
        np.array([[0, INF], [-INF, 2]]),
        Bounds([0, -INF], [INF, 2]),
    ],
)
def test_forms_of_bounds(bounds):
    read = read_constraints(bounds, None, 2)
    assert (read.lower.tolist(), read.upper.tolist()) == ([0, -INF], [INF, 2])


def test_one_limit_holds_for_all_variables():
    assert read_constraints(Bounds(0, 1), (), 3).upper.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint([[1, 2], [0, 3]], [-INF, 5], [4, 5]),
        LinearConstraint(sparse.csc_matrix([[1, 2], [0, 3]]), [-INF, 5], [4, 5]),
        [
            LinearConstraint([1, 2], ub=4),
            LinearConstraint(sparse.coo_array(([1, 2], ([0, 0], [1, 1])), (1, 2)), 5, 5),
        ],
    ],
)
def test_forms_of_rows(constraints):
    read = read_constraints(None, constraints, 2)
    matrix = sparse.csr_array((read.coefficients, read.columns, read.starts))
    assert matrix.toarray().tolist() == [[1, 2], [0, 3]]
    assert (read.row_lower.tolist(), read.row_upper.tolist()) == ([-INF, 5], [4, 5])


@pytest.mark.parametrize(
    ("bounds", "constraints", "words"),
    [
        ((0, 1), None, "pair for each variable"),
        ([(0, 1)] * 3, None, "limits for 2 variables expected, 3 found"),
        ([(0, 1), (2, 1)], None, "nothing satisfies variable 2"),
        ([(0, 1), (np.nan, 1)], None, "nothing satisfies variable 2"),
        (None, "x > 0", "NonlinearConstraint or constraint dict, not a str"),
        (None, LinearConstraint([[1, 2, 3]], 0, 1), "2 columns expected"),
        (None, LinearConstraint([[1, INF]], 0, 1), "must be finite"),
    ],
)
def test_wrong_constraints_are_refused(bounds, constraints, words):
    with pytest.raises(InputError, match=words):
        read_constraints(bounds, constraints, 2)


def test_a_start_is_copied_as_floats():
    given = np.array([1.0, 2.0])
    assert not np.shares_memory(read_start(given), given)
    assert read_start(3).tolist() == [3.0] and read_start(range(2)).dtype == float


@pytest.mark.parametrize("x0", [[], [[1, 2], [3, 4]], [1, None], [1, INF], ["a"], [1j], [1, [2]]])
def test_a_wrong_start_is_refused(x0):
    with pytest.raises(InputError, match="x0 must"):
        read_start(x0)
