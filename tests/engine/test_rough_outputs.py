"""The defaults on outputs that are won or lost, periodic, rounded, counted or have outliers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sqgpc.assessment.result import conclude
from sqgpc.problem.definition import Problem
from sqgpc.problem.request import Request
from tests.engine.probes import Recorder
from tests.referees.exact import EXACT
from tests.solver.driving import advance_to, new_run

WHOLE = np.array([4.0, 19, 2, 33])


def normal(width):
    return lambda rng, n: rng.normal(size=(n, width))


def answers(problem, iterations, seeds=5):
    return np.array([advance_to(new_run(problem, seed=s), iterations).answer for s in range(seeds)])


def test_games_that_are_won_or_lost_with_no_bounds():
    def game(x):
        chance = 0.2 + 0.5 / (1 + ((x[0] - 40) / 25) ** 2 + ((x[1] + 70) / 50) ** 2 + x[2] ** 2)
        return -1.0 * (np.random.random() < chance)

    found = answers(Problem(game, x0=[25, -40, 0.5]), 30_000)
    assert np.abs((found - [40, -70, 0]) / [25, 50, 1]).max() < 0.1


def test_a_noisy_periodic_f_from_near_its_maximum():
    def energy(x):
        return np.random.binomial(30, 0.5 + 0.25 * (np.cos(x[0]) + np.cos(x[0] - 2 * x[1]))) / 30

    a, b = answers(Problem(energy, x0=[0.05, 0.01]), 50_000).T
    assert (np.cos(a) + np.cos(a - 2 * b)).max() < -1.99


@pytest.mark.parametrize("bounds", [None, [(-20, 40)] * 2])
def test_rare_outliers(bounds):
    def score(x):
        apart = (x[0] - 8) ** 2 + 2 * (x[1] - 15) ** 2
        return apart + (-5e3 if np.random.random() < 0.004 else np.random.randn())

    assert np.abs(answers(Problem(score, x0=[20, 3], bounds=bounds), 60_000) - [8, 15]).max() < 1


def test_rounded_variables_reach_the_best_whole_numbers_and_are_called_local():
    def cost(x, w):
        return np.sum((np.rint(x) - WHOLE - 2 * w) ** 2)

    problem = Problem(cost, sample=normal(4), x0=np.ones(4), bounds=[(0, 40)] * 4)
    assert_array_equal(np.rint(answers(problem, 3000, 10)), [WHOLE] * 10)
    (warning,) = conclude(advance_to(new_run(problem), 10_000)).warnings
    assert "x(1)" in warning and "local" in warning


def test_a_model_with_no_noise_that_rounds_one_variable_down():
    f = Recorder(lambda x, w: (x[0] - 2.5) ** 2 + abs(x[1] // 5 - 7))
    result = conclude(advance_to(new_run({"objective": f, "x0": [0, 0]}), 1000))
    assert_allclose([result.x[0], result.x[1] // 5], [2.5, 7], atol=1e-3)
    assert "steps along x(2)" in result.warnings[-1]


def test_counts_have_a_smooth_mean_and_are_not_called_local():
    def miss(x, w):
        return (np.sum(w < x[0]) - 7.0) ** 2

    problem = Problem(miss, sample=lambda rng, n: rng.random((n, 10)), x0=[0.05], bounds=[(0, 1)])
    # The count is binomial, so F = 10p(1 − p) + (10p − 7)².
    assert_allclose(answers(problem, 10_000), 13 / 18, atol=0.01)
    assert conclude(advance_to(new_run(problem), 10_000)).warnings == []


def test_a_variable_that_starts_on_a_plateau_finds_a_narrow_dip():
    def loss(x, w):
        return (x[0] - w[0]) ** 2 - 1.0 * (abs(x[1] - 61 - 2 * w[1]) < 5)

    problem = Problem(loss, sample=normal(2), x0=[1, 10], bounds=[(-5, 5), (0, 100)])
    assert np.abs(answers(problem, 10_000) - [0, 61]).max() < 0.5


def test_rounded_variables_under_noise_that_cannot_be_shared():
    def cost(x):
        return np.sum((np.rint(x) - WHOLE) ** 2) + 2 * np.random.randn()

    found = answers(Problem(cost, x0=np.full(4, 10.0), bounds=[(0, 60)] * 4), 10_000, 10)
    assert_array_equal(np.rint(found), [WHOLE] * 10)


def test_a_rounded_output_is_no_rounded_variable():
    f = Recorder(lambda x, w: round((x[0] - 1) ** 2 + (x[1] - 2) ** 2, 4))
    assert conclude(advance_to(new_run({"objective": f, "x0": [4, 4]}), 1000)).warnings == []


def test_a_smooth_f_that_is_flat_for_most_observations_keeps_a_short_delta():
    def cost(x, w):
        return max(w[0] - 2 - x[0], 0.0) + 5 * max(x[0] - w[0] - 2, 0.0)

    run = advance_to(new_run(Problem(cost, sample=normal(1), x0=[1.0])), 20_000)
    assert run.state.probing.least_deltas == 0
    assert_allclose(run.answer, -0.336, atol=0.08)  # Where P(w > x + 2) = 5 P(w < x − 2).


def test_a_rare_steep_hinge_is_not_taken_for_a_step():
    problem = Request("water").load()
    problem.gradient, problem.x0 = None, np.array([500.0, 40, 120, 44, 25])
    assert np.median([EXACT["water"].gap(x) for x in answers(problem, 30_000)]) < 0.05
