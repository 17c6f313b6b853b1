"""The estimates F, G and W, and the average point."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.engine.probes import GUIDE, Recorder, columns, scripted
from tests.solver.driving import new_run

VALUES = [8.0, 4.0, 0.0, 12.0]


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("function_estimate_1", [8, 6, 4, 6]),
        ("function_estimate_2", [8, 7, 5.25, 6.9375]),
        ("function_estimate_3", [8, 6, 2, 6]),
    ],
)
def test_function_estimates(option, expected):
    settings = {"information": [option, "gradient_estimate_1"], "moving_average": 0.25}
    found = columns(scripted([1], VALUES, memory_size=2, **settings), 4)
    assert_allclose(found["estimate"], expected)
    assert_allclose(found["observation"], VALUES)


@pytest.mark.parametrize("memory", [1, 7, 1500])
def test_the_window_forgets_a_huge_value_completely(memory):
    values = np.random.default_rng(0).normal(size=4000)
    values[[3, 2000]] = 1e20
    information = "function_estimate_3,gradient_estimate_1"
    found = columns(scripted([1], values, information=information, memory_size=memory), 4000)
    expected = [values[max(0, s - memory) : s].mean() for s in range(1, 4001)]
    assert_allclose(found["estimate"], expected, rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize(
    ("option", "expected"),
    [("gradient_estimate_1", [8, 2, 4]), ("gradient_estimate_2", [8, 5, 5.75])],
)
def test_gradient_estimates(option, expected):
    run = scripted([8, -4, 8], information=["function_estimate_1", option], gradient_estimator=0.25)
    assert_allclose(columns(run, 3)["gradient_norm"], expected)


def test_performance_divides_by_the_path_before_the_constraints_cut_it():
    # F = 8, 6, 4, 6, and the steps have lengths 1, 2, 4, 0.
    run = scripted([1, -2, 4, 0], VALUES, problem={"bounds": [(0, 0.1)]}, memory_size=2)
    assert_allclose(columns(run, 4)["performance"], [0, 2 / 2, 4 / 6, 0 / 4])


def test_performance_is_zero_without_a_path():
    assert not columns(scripted([0], VALUES), 4)["performance"].any()


def test_the_observation_is_at_the_new_point_and_use_direction_adds_the_probes():
    f = Recorder(lambda x, w: float(x[0] ** 2))
    information = "function_estimate_1,use_direction,gradient_estimate_1"
    settings = GUIDE | {
        "information": information,
        "finite_difference": 4,
        "initial_stepsize": 0.25,
    }
    found = columns(new_run({"objective": f, "x0": [4.0]}, direction="central_diff", **settings), 1)
    assert_allclose(np.ravel(f.points), [5, 3, 2])
    assert_allclose([found["observation"], found["estimate"]], [[4], [(25 + 9 + 4) / 3]])


def test_without_observing_f_is_not_called():
    run = scripted([1], observe=False)
    found = columns(run, 3)
    assert run.problem.objective.calls == 0
    assert np.isnan([found[name] for name in ("performance", "estimate", "observation")]).all()


def test_the_average_point_weighs_iterate_k_by_a_cubic():
    gradients = np.random.default_rng(1).normal(size=50)
    run = scripted(gradients, information="function_estimate_1,gradient_estimate_1,average_point")
    x, k = columns(run, 50)["x"][:, 0], np.arange(1, 51)
    assert_allclose(run.answer, [np.average(x, weights=k * (k + 1) * (k + 2))])
    assert run.x == x[-1]
