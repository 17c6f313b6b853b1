"""Problems on which a step or a δ that adapts can get stuck."""

import numpy as np
import pytest
from scipy.stats import norm

from sqgpc.assessment.allowance import UNWATCHED
from sqgpc.assessment.automatic import run_to_stop
from sqgpc.assessment.result import conclude
from sqgpc.problem.definition import Problem
from tests.solver.driving import advance_to, new_run


def order_cost(x):
    return 100 / x[0] + x[0]


def parabola(x):
    return (x[0] - 3) ** 2 + 1


def answer(objective, x0, iterations=100_000, **more):
    result = conclude(advance_to(new_run({"objective": objective, "x0": [x0], **more}), iterations))
    assert result.warnings == []
    return result.x[0]


@pytest.mark.parametrize("start", [100.0, 300.0, 500.0, 900.0, 1000.0])
def test_a_touch_of_a_pole_is_forgotten(start):
    found = answer(order_cost, start, gradient=lambda x: 1 - 100 / x**2, bounds=[(1e-6, 1000)])
    assert found == pytest.approx(10, rel=0.03)


@pytest.mark.parametrize("start", [-100.0, 30.0, 50.0, 70.0])
def test_a_slope_that_falls_by_many_decades(start):
    found = answer(lambda x: np.exp(x[0]) - 2 * x[0], start, gradient=lambda x: np.exp(x) - 2)
    assert found == pytest.approx(np.log(2), abs=0.05)


@pytest.mark.parametrize("start", [1e-16, 1e-12, 1e-8])
@pytest.mark.parametrize("gradient", [None, lambda x: 2 * (x - 3)])
def test_a_start_that_is_nearly_zero(start, gradient):
    found = answer(parabola, start, 5000, gradient=gradient, bounds=[(0, None)])
    assert found == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize(
    ("objective", "unit"),
    [
        (lambda x: float(f"{parabola(x):.6g}"), 1),
        (lambda x: np.float32(parabola(x)), 1),
        (lambda x: np.round(parabola(x), 4), 1),
        (lambda x: parabola(x / 1e11), 1e11),
    ],
)
def test_a_function_that_does_not_resolve_small_steps(objective, unit):
    assert answer(objective, 0.0, 5000) / unit == pytest.approx(3, abs=0.05)


def test_an_iteration_that_only_measures_is_no_sign_of_a_zero_gradient():
    run = new_run({"objective": parabola, "x0": [0.0]}, minimal_gradient=1, iterations_to_check=1)
    list(run_to_stop(run, UNWATCHED))
    assert run.iteration > 10 and abs(run.x[0] - 3) < 0.5


def newsvendor(x):
    demand = np.random.exponential(10.0)
    return max(x[0] - demand, 3 * (demand - x[0]))


def penalised(x):
    return x[0] + 20 * max(np.random.normal(100, 10) - x[0], 0.0)


def penalised_mean(x):
    z = (x - 100) / 10
    return x + 200 * (norm.pdf(z) - z * norm.sf(z))


@pytest.mark.parametrize(
    ("objective", "mean", "best"),
    [
        (newsvendor, lambda x: x - 10 + 40 * np.exp(-x / 10), 10 * np.log(4)),
        (penalised, penalised_mean, norm.ppf(0.95, 100, 10)),
        (lambda x: parabola(x) + 20.0 * (np.random.random() < 0.02), lambda x: (x - 3) ** 2, 3),
    ],
)
def test_own_noise_that_is_large_lopsided_or_rare(objective, mean, best):
    problem = Problem(objective, x0=[0.0], bounds=[(0, None)])
    found = np.array([advance_to(new_run(problem, seed=s), 10_000).answer[0] for s in range(15)])
    assert np.median((mean(found) - mean(best)) / (mean(0) - mean(best))) < 0.01


def test_a_tiny_start_has_that_scale():
    def misfit(x, w):
        return (x[0] / 1e-15 - 4 - w[0]) ** 2 + (x[1] / 1e5 - 1 - w[1]) ** 2

    problem = {"objective": misfit, "x0": [1e-15, 3e4]}
    problem["sample"] = lambda rng, n: rng.normal(size=(n, 2))
    found = advance_to(new_run(problem), 5000).answer
    np.testing.assert_allclose(found, [4e-15, 1e5], rtol=0.06)


@pytest.mark.parametrize("upper", [None, 1e4, 1e9, 1e14, 1e20])
@pytest.mark.parametrize("start", [0.0, 2.0])
def test_the_start_is_brisk_and_no_loose_bound_makes_it_rash(start, upper):
    problem = {"objective": lambda x: np.cosh(x[0] - 5), "gradient": lambda x: np.sinh(x - 5)}
    run = new_run(problem | {"x0": [start], "bounds": [(0, upper)]})
    assert advance_to(run, 60).answer == pytest.approx([5], abs=0.3)
    assert advance_to(run, 5000).answer == pytest.approx([5], abs=1e-4)
