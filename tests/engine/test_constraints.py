"""What each constraint option does to a step."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint

from sqgpc import InputError
from tests.engine.probes import columns, scripted

BOX = {"bounds": [(-1, 1), (-9, 9)]}
PLANE = {"constraints": LinearConstraint([[1, 2]], 5, 5)}


def test_none_ignores_the_constraints_and_says_so():
    run = scripted([[5, -20]], problem=BOX | PLANE, constraint="none")
    found = columns(run, 1)
    assert_allclose(found["x"], [[-5, 20]])
    assert found["violation"] == [0]
    assert "ignores the problem's bounds and linear constraints" in run.take_notices()[-1].text


def test_bounds_clips_the_start_and_each_step():
    run = scripted([[5, -2]], x0=[7, 0], problem=BOX, constraint="bounds")
    assert_allclose(run.x, [1, 0])
    assert "moved onto" in run.take_notices()[-1].text
    assert_allclose(columns(run, 1)["x"], [[-1, 2]])


def test_one_linear_projects_and_has_no_bounds():
    run = scripted([[-10, 0]], problem=BOX | PLANE, constraint="one_linear")
    assert_allclose(run.x, [1, 2])
    assert_allclose(columns(run, 1)["x"], [[9, -2]])


@pytest.mark.parametrize(
    "rows", [None, LinearConstraint([[1, 2]], ub=5), LinearConstraint(np.eye(2), 0, 0)]
)
def test_one_linear_needs_one_equality(rows):
    with pytest.raises(InputError, match="ONE LINEAR needs one equality"):
        scripted([[1, 1]], problem={"constraints": rows}, constraint="one_linear")


@pytest.mark.parametrize("constraint", ["one_linear", "projection"])
def test_a_scaled_step_is_projected_in_its_own_metric(constraint):
    # The gradient is normal to the plane, so the start is optimal and no R may move it.
    settings = {"stepsize": "interactive,vector", "scaling_frequency": 1, "constraint": constraint}
    run = scripted([[1, 2]], x0=[1, 2], problem=PLANE, **settings)
    assert_allclose(columns(run, 4)["x"], [[1, 2]] * 4)
    assert_allclose(run.state.scaling, [4 / 3, 2 / 3])


@pytest.mark.parametrize(
    ("rows", "violation", "expected"),
    [
        # ‖ξ‖ = 2, so the pull is c ρ ‖ξ‖ = 3 along the unit normal, from y = (−1, 0).
        (LinearConstraint([[3, 4]], ub=-1), 1, [-2.8, -2.4]),
        (LinearConstraint([[3, 4]], lb=2), 2, [0.8, 2.4]),
        # The raw residual decides, and the first of equals.
        (LinearConstraint([[0, 1], [30, 40]], lb=[5, 6]), 6, [0.8, 2.4]),
        (LinearConstraint([[0, 1], [30, 40]], lb=[6, 6]), 6, [-1, 3]),
        # A row that only y violates does not pull.
        (LinearConstraint([[1, 0]], lb=0), 0, [-1, 0]),
    ],
)
def test_general_linear_pulls_towards_the_row_most_violated_at_x(rows, violation, expected):
    settings = {"constraint": "general_linear", "penalty_coefficient": 3, "initial_stepsize": 0.5}
    found = columns(scripted([[2, 0]], problem={"constraints": rows}, **settings), 1)
    assert_allclose(found["x"], [expected])
    assert found["violation"] == [violation]


def test_general_linear_clips_after_its_pull():
    problem = BOX | {"constraints": LinearConstraint([[1, 0]], lb=0.5)}
    run = scripted([[0, 1]], problem=problem, constraint="general_linear", penalty_coefficient=9)
    assert_allclose(columns(run, 1)["x"], [[1, -1]])
