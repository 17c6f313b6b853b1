"""The defaults: good answers with no tuning, whatever the units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sqgpc.assessment.result import conclude
from sqgpc.problem.definition import Problem
from sqgpc.problem.request import Request
from tests.referees import convex
from tests.referees.exact import EXACT
from tests.solver.driving import advance_to, new_run, rows_to


def answers(problem, iterations, seeds=3, **settings):
    runs = (new_run(problem, seed=seed, **settings) for seed in range(seeds))
    found = [advance_to(run, iterations) for run in runs]
    assert all(run.constraints.contains(run.answer, 1e-10) for run in found)
    return [run.answer for run in found]


@pytest.mark.parametrize(("iterations", "gap"), [(1000, 0.6), (100_000, 0.01)])
def test_water(iterations, gap):
    assert np.median([EXACT["water"].gap(x) for x in answers("water", iterations, 20)]) <= gap


@pytest.mark.parametrize(
    ("name", "iterations", "gap"),
    [
        ("inventory", 100_000, 1e-4),
        ("farmer", 100_000, 1e-4),
        ("portfolio", 100_000, 1e-3),
        ("maxquad", 100_000, 1e-6),
        ("network", 3000, 1e-3),
        ("queue", 10_000, 1e-3),
    ],
)
def test_examples(name, iterations, gap):
    assert np.median([EXACT[name].relative_gap(x) for x in answers(name, iterations)]) <= gap


@pytest.mark.parametrize("name", convex.WITH_GRADIENT)
def test_convex_problems_of_many_kinds(name):
    case = convex.WITH_GRADIENT[name]()
    found = answers(Problem(**case.arguments), 100_000, observe=False)
    assert -1e-9 <= np.median([case.relative_gap(x) for x in found]) <= 1e-3


@pytest.mark.parametrize("name", ["inventory", "farmer"])
def test_examples_without_their_gradient(name):
    problem = Request(name).load()
    problem.gradient = None
    assert np.median([EXACT[name].relative_gap(x) for x in answers(problem, 100_000)]) <= 1e-3


@pytest.mark.parametrize(
    "make",
    [
        convex.own_noise_quadratic,
        lambda: convex.own_noise_quadratic(box=3),
        lambda: convex.WITH_GRADIENT["odd units, budget"]().without_gradient(),
        lambda: convex.WITH_GRADIENT["sum of absolute values, no noise"]().without_gradient(),
    ],
)
def test_problems_with_no_gradient(make):
    case = make()
    found = answers(Problem(**case.arguments), 10_000)
    assert np.median([case.relative_gap(x) for x in found]) <= 1e-3


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_delta_finds_the_scale_of_a_function_with_its_own_noise(unit):
    def objective(x):
        return np.sum((x / unit - 2) ** 2) + 0.2 * np.random.standard_normal()

    (x,) = answers({"objective": objective, "x0": np.zeros(5)}, 10_000, seeds=1)
    assert_allclose(x / unit, 2, atol=0.05)


@pytest.mark.parametrize(("size", "rule"), [(3, "central_diff"), (201, "spsa")])
def test_the_direction_is_chosen_for_a_problem_with_no_gradient(size, rule):
    run = new_run(convex.quadratic(size).without_gradient().arguments)
    assert run.parameters["direction"] == (rule, "same_observations")


@pytest.mark.parametrize("gradient", [True, False])
def test_the_path_does_not_depend_on_units(gradient):
    """Powers of two round nothing, so the paths agree for as long as projections do."""
    case, units = convex.quadratic(5, box=4), 2.0 ** np.array([-12, -5, 0, 9, 20])
    case.arguments["x0"] = np.ones(5)  # A start of 0 tells no scale.
    scaled = convex.in_units(case, units, value_unit=2.0**-40)
    runs = [new_run((c if gradient else c.without_gradient()).arguments) for c in (case, scaled)]
    plain, odd = (rows_to(run, 300)[:, -5:] for run in runs)
    assert_allclose(odd / units, plain, rtol=1e-6, atol=1e-9)


def test_the_path_does_not_depend_on_the_planned_iterations():
    short, long = (rows_to(new_run("water", number_of_iterations=n), 800) for n in (800, 10**9))
    assert_array_equal(short, long)


def test_a_variable_that_runs_away_is_reported():
    problem = {"objective": lambda x: x[0] ** 2 - x[1], "x0": [1.0, 1.0]}
    result = conclude(advance_to(new_run(problem), 5000))
    assert "x(2) ran away" in result.warnings[0]


@pytest.mark.parametrize("stray", [0.0, 1e-17])
def test_a_variable_that_only_the_rows_move_gets_a_sane_step(stray):
    """From the optimum, water's x(2) has no gradient but for rounding, and two rows pull at it."""
    problem = Request("water").load()
    water = problem.gradient

    def gradient(x, w, out):
        water(x, w, out)
        out[1] = stray

    problem.gradient = gradient
    for seed in range(10):
        run = new_run(problem, **(Request("water").parameters().plain() | {"seed": seed}))
        run.replace_point(EXACT["water"].minimiser)
        assert EXACT["water"].gap(advance_to(run, 20_000).answer) < 0.3
        assert run.feasible.region.projector.fallbacks < 200
