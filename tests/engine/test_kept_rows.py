"""`keep_feasible`: no call is made off the kept rows, and the directions are right all the same."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, minimize

from sqgpc.assessment.estimation import prepare_point
from sqgpc.assessment.gradient_check import compare_gradient
from sqgpc.assessment.result import conclude
from sqgpc.engine.room import room_at_centre
from sqgpc.errors import InputError
from sqgpc.problem.definition import Problem
from sqgpc.problem.scipy_forms import read_constraints
from tests.engine.probes import GUIDE, Recorder
from tests.solver.driving import advance_to, new_run

RULES = ["central_diff", "forward_diff", "random_search", "spsa"]
BOUNDS = [(0, 1)] * 4
SETS = {
    "simplex": ([[1, 1, 1, 1]], 1, 1),
    "wedge": ([[1, 1, 1, 1], [1, -2, 0, 0], [0, 1, 3, -1]], -np.inf, [1, 0, 0.5]),
    "hidden equality": ([[1, 1, 0, 0], [2, 2, 0, 0], [0, 1, 1, 1]], [1, -9, 0], [9, 2, 1.2]),
}
TARGETS = {"inside": [0.1, 0.2, 0.1, 0.4], "face": [0.9, 0.6, -0.5, 0.3], "vertex": [-1, 3, -1, -1]}
CURVATURE = np.diag([1.0, 2, 4, 3]) + 0.5


def bowl(x, w):
    apart = x - w
    return np.sum(apart * (CURVATURE * apart).sum(axis=1))


def bowl_gradient(x, w):
    return 2 * (CURVATURE * (x - w)).sum(axis=1)


def arguments(name, target="face", **others):
    return {
        "objective": bowl,
        "sample": lambda rng, n: rng.normal(TARGETS[target], 0.2, (n, 4)),
        "x0": [1, 0, 0, 0],
        "bounds": BOUNDS,
        "constraints": LinearConstraint(*SETS[name], keep_feasible=True),
    } | others


def assert_kept(run, points):
    assert len(points) and np.min(points) >= 0
    assert max(map(run.constraints.violation, points)) < 1e-12


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("rule", ["gradient", *RULES])
def test_no_rule_calls_off_the_rows(rule, name):
    f, g = Recorder(bowl), Recorder(bowl_gradient)
    problem = Problem(**arguments(name, objective=f, gradient=g))
    wide = {"finite_difference": 5, "point_neighborhood": 5}
    for settings in (
        {"direction": f"{rule},same_observations"},
        {"direction": rule},
        {"direction": f"{rule},fixed_difference,randomization", **wide},
    ):
        run = advance_to(new_run(problem, **settings), 40)
    assert_kept(run, f.points + g.points)


@pytest.mark.parametrize("rule", ["central_diff", "forward_diff"])
@pytest.mark.parametrize("x0", [[1, 0, 0, 0], [0.5, 0.5, 0, 0], [0.1, 0.2, 0.3, 0.4]])
def test_the_slopes_along_a_simplex_are_the_gradients(rule, x0):
    given = arguments(
        "simplex", objective=Recorder(bowl), x0=x0, sample=lambda rng, n: np.ones((n, 4))
    )
    settings = {"direction": f"{rule},fixed_difference", "finite_difference": 1e-7}
    v = advance_to(new_run(given, **GUIDE, **settings), 1).state.gradient_estimate
    assert_allclose(np.diff(v), np.diff(bowl_gradient(np.array(x0), np.ones(4))), atol=1e-4)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("name", SETS)
def test_the_answer_is_scipys(name, target):
    problem, mean = Problem(**arguments(name, target)), np.array(TARGETS[target], float)
    rows = LinearConstraint(*SETS[name])
    best = minimize(bowl, np.zeros(4), (mean,), bounds=BOUNDS, constraints=rows, tol=1e-12)
    for rule in ("central_diff", "forward_diff", "spsa"):
        run = advance_to(new_run(problem, direction=f"{rule},same_observations"), 4000)
        assert_allclose(run.answer, best.x, atol=0.025)


@pytest.mark.parametrize("has_gradient", [False, True])
@pytest.mark.parametrize("name", SETS)
def test_nor_does_any_check_call_off_the_rows(name, has_gradient):
    f, g = Recorder(bowl), Recorder(bowl_gradient)
    given = arguments(name, objective=f, gradient=g if has_gradient else None)
    run = advance_to(new_run(given), 150)
    result = conclude(run, certify=True)
    assert 0 <= result.gap_bound < 0.1 and result.converged is not None
    if has_gradient:
        assert compare_gradient(run).message.startswith("agrees")
    x, notices = prepare_point(run, np.full(4, 0.9))
    assert "keep_feasible" in notices[0].text
    assert_kept(run, [x, *f.points, *g.points])


def test_a_wrong_gradient_shows_along_the_rows():
    wrong = Recorder(lambda x, w: bowl_gradient(x, w) * [1, 1, 2, 1])
    assert compare_gradient(new_run(arguments("simplex", gradient=wrong))).wrong


@pytest.mark.parametrize("option", ["none", "bounds", "one_linear", "general_linear"])
def test_an_option_that_leaves_the_rows_is_refused(option):
    with pytest.raises(InputError, match=r"keep_feasible.*PROJECTION"):
        new_run(arguments("simplex"), constraint=option)


def test_only_the_marked_rows_are_kept_and_the_digest_ignores_that():
    rows = [[1, 1, 0], [0, 2, 3]]
    plain, kept = (
        read_constraints(None, LinearConstraint(rows, 0, 1, keep_feasible=marks), 3)
        for marks in (False, [False, True])
    )
    assert kept.digest() == plain.digest() and not plain.keeps_rows
    assert kept.callable_set().dense()[0].tolist() == [[0, 2, 3]]


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_the_room_in_a_simplex_beside_a_pinned_pair_and_a_ray(unit):
    rows = [[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 0], [1, 0, 0, 0, 0, -1]]
    rows = LinearConstraint(rows, [unit, -np.inf, -np.inf], [unit, 0, 0])
    room = room_at_centre(read_constraints([(0, None)] * 6, rows, 6))
    assert_allclose(room / unit, [1 / 3] * 3 + [0, 0, np.inf, 0, 0, np.inf], rtol=0.25)
