"""Slanted valleys, followed to the statistical limit."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sqgpc.problem.definition import Problem
from sqgpc.storage import checkpoint
from tests.engine.probes import Recorder
from tests.referees import convex, valleys
from tests.solver.driving import advance_to, new_run

N = valleys.N
SMOOTH = [
    "sales on a year and prices",
    "the same, 90% quantile",
    "condition 1e12",
    "condition 1e6, even noise",
    "condition 1e5, bounds",
    "condition 1e4, rows, changed by 1e12",
    "like assets",
]


def over_limit(case, seeds, iterations=N):
    problem = Problem(**case.arguments)
    runs = [advance_to(new_run(problem, seed=s, observe=False), iterations) for s in range(seeds)]
    assert all(run.constraints.contains(run.answer, 1e-10) for run in runs)
    return np.median([case.over_limit(run.answer, iterations) for run in runs])


@pytest.mark.parametrize("name", SMOOTH)
def test_within_three_times_the_limit(name):
    assert 0.1 < over_limit(valleys.SMOOTH[name](), seeds=7) < 3


def test_fifty_variables():
    assert over_limit(valleys.SMOOTH["50 variables, condition 1e12"](), seeds=1) < 3


@pytest.mark.parametrize("name", ["sales on a year and prices", "condition 1e5, bounds"])
def test_without_a_gradient(name):
    assert over_limit(valleys.SMOOTH[name]().without_gradient(), seeds=7, iterations=30_000) < 4


def test_the_limit_is_that_of_least_squares_on_the_sample():
    case, rng = valleys.sales(), np.random.default_rng(0)
    samples = (case.arguments["sample"](rng, 2000) for _ in range(300))
    ratios = [case.over_limit(np.linalg.lstsq(w[:, :-1], w[:, -1])[0], 2000) for w in samples]
    assert np.mean(ratios) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("gradient", [True, False])
@pytest.mark.parametrize("name", list(valleys.KINKED)[:3])
def test_turned_kinks_with_no_noise(name, gradient):
    case = valleys.KINKED[name]()
    run = new_run((case if gradient else case.without_gradient()).arguments, observe=False)
    assert case.relative_gap(advance_to(run, N).answer) < (1e-8 if gradient else 1e-6)


def test_noise_does_not_lift_the_point_off_a_row_that_binds():
    case = convex.linear_program(0.5)
    assert case.relative_gap(advance_to(new_run(case.arguments), N).answer) < 3e-8


@pytest.mark.parametrize("name", ["water", "inventory", "network"])
def test_axes_stay_as_they_are_where_turning_does_not_pay(name):
    assert not advance_to(new_run(name), 5000).state.axes.turned


@pytest.mark.parametrize("rule", ["central_diff", "forward_diff", "spsa"])
def test_turned_probes_keep_within_the_bounds_and_leave_a_fixed_variable_alone(rule):
    case = valleys.quadratic(4, 1e5, box=1)
    bounds, objective = np.array([(-1, 1)] * 3 + [(0, 0)]), Recorder(case.arguments["objective"])
    problem = case.arguments | {"objective": objective, "gradient": None, "bounds": bounds}
    run = advance_to(new_run(problem), 300)
    run.change(run.parameters.updated({"direction": [rule, "same_observations"]}))
    turned = advance_to(run, 310).state.axes.turned
    advance_to(run, 1000)
    points = np.array(objective.points)
    assert turned and (bounds[:, 0] <= points).all() and (points <= bounds[:, 1]).all()


@pytest.mark.parametrize("gradient", [True, False])
def test_a_turned_run_resumes_bit_for_bit(tmp_path, gradient):
    case = valleys.SMOOTH["condition 1e5, bounds"]()
    run = advance_to(new_run((case if gradient else case.without_gradient()).arguments), 1234)
    (tmp_path / "saved").write_bytes(checkpoint.dump(run))
    resumed = checkpoint.restore(checkpoint.read(tmp_path / "saved"), run.problem)
    assert resumed.state.axes.turned
    assert_array_equal(advance_to(resumed, 3000).answer, advance_to(run, 3000).answer)


def test_the_guides_rules_take_over_on_the_variables_own_axes():
    problem = {"objective": lambda x: (x[0] - x[1]) ** 2 + 1e-4 * x[0] ** 2, "x0": [50.0, 10.0]}
    slope = lambda x: 2 * (x[0] - x[1]) * np.array([1, -1]) + np.array([2e-4 * x[0], 0])  # noqa: E731
    run = advance_to(new_run(problem | {"gradient": slope}), 100)
    assert run.state.axes.turned
    run.change(run.parameters.updated({"stepsize": "interactive", "initial_stepsize": 0.1}))
    before = run.x
    assert advance_to(run, 101).x == pytest.approx(before - 0.1 * slope(before), rel=1e-12)
