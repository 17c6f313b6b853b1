"""Each direction rule: its formula, its calls of f, and where they may be."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.engine.probes import GUIDE, Recorder, columns, scripted
from tests.solver.driving import advance_to, new_run

DIFFERENCES = ["central_diff", "forward_diff", "random_search", "spsa"]


def cubic(x, w):
    return float(x[0] ** 3 + 2 * x[1] ** 2 + x[2:].sum())


def first_step(direction, x0=(1.0, 2.0), bounds=None, **settings):
    """The direction of the first iteration, and the points where f was called."""
    f = Recorder(cubic)
    defaults = {"initial_stepsize": 1e-3, "finite_difference": 0.5, "observe": False}
    settings = GUIDE | defaults | {"direction": direction} | settings
    run = advance_to(new_run({"objective": f, "x0": x0, "bounds": bounds}, **settings), 1)
    return run.state.gradient_estimate, np.array(f.points)


def noisy_run(direction, iterations, bounds=None, **settings):
    f, g = Recorder(lambda x, w: float(np.sum((x - w) ** 2))), Recorder(lambda x, w: 2 * (x - w))
    problem = {"objective": f, "gradient": g, "x0": [0.0, 0.5, 1.0], "bounds": bounds}
    problem["sample"] = lambda rng, n: rng.normal(0.5, 3, (n, 3))
    return advance_to(new_run(problem, direction=direction, **settings), iterations), f, g


def test_central_diff():
    v, points = first_step("central_diff,fixed_difference")
    assert_array_equal(points, [[1.5, 2], [0.5, 2], [1, 2.5], [1, 1.5]])
    assert_allclose(v, [3.25, 8])


def test_delta_is_proportional_to_the_stepsize_unless_it_is_fixed():
    _, points = first_step("central_diff", initial_stepsize=0.2)
    assert_allclose(points[0], [1.1, 2])


def test_central_diff_is_clipped_and_skips_a_fixed_variable():
    v, points = first_step("central_diff,fixed_difference", bounds=[(0, 1), (2, 2)])
    assert_array_equal(points, [[1, 2], [0.5, 2]])
    assert_allclose(v, [1.75, 0])


def test_forward_diff_steps_ahead_or_back_or_to_the_farther_bound():
    bounds = [(None, None), (0, 2.25), (-0.375, 0.125), (0, 0)]
    v, points = first_step("forward_diff,fixed_difference", (1, 2, 0, 0), bounds)
    assert_array_equal(points, [[1, 2, 0, 0], [1.5, 2, 0, 0], [1, 1.5, 0, 0], [1, 2, -0.375, 0]])
    assert_allclose(v, [4.75, 7, 1, 0])


def test_random_search_sums_rises_along_shifts_that_turn_at_a_bound():
    v, points = first_step(
        "random_search,fixed_difference", bounds=[(0, 9), (0, 2)], random_directions=200
    )
    shifts = points[1:] - points[0]
    assert_array_equal(points[0], [1, 2])
    assert 0 <= shifts[:, 0].min() < 0.02 and 0.48 < shifts[:, 0].max() <= 0.5
    assert -0.5 <= shifts[:, 1].min() < -0.48 and shifts[:, 1].max() <= 0
    rises = [cubic(point, None) - 9 for point in points[1:]]
    assert_allclose(v, rises @ (shifts / np.linalg.norm(shifts, axis=1)[:, None]))


def test_spsa_divides_one_rise_by_each_signed_step():
    signs = set()
    for seed in range(20):
        v, (ahead, behind) = first_step("spsa,fixed_difference", seed=seed)
        assert_array_equal(np.abs(ahead - behind), [1, 1])
        assert_array_equal(ahead + behind, [2, 4])
        assert_allclose(v, (cubic(ahead, None) - cubic(behind, None)) / (ahead - behind))
        signs.add(tuple(ahead - behind))
    assert len(signs) == 4


def test_spsa_shifts_its_pair_inwards_at_a_bound():
    _, points = first_step("spsa,fixed_difference", bounds=[(1, 9), (1.75, 2.25)])
    assert_array_equal(np.sort(points, axis=0), [[1, 1.75], [2, 2.25]])


def test_randomization_shifts_each_sample_within_half_the_neighborhood():
    settings = GUIDE | {"samples": 500, "point_neighborhood": 3, "initial_stepsize": 0.1}
    run, _, g = noisy_run("gradient,randomization,sampling", 1, **settings)
    shifts = np.array(g.points) - [0, 0.5, 1]
    assert_allclose([shifts.min(axis=0), shifts.max(axis=0)], [[-0.15] * 3, [0.15] * 3], atol=0.005)
    assert np.abs(shifts).max() <= 0.15
    mean = 2 * (np.array(g.points) - g.omegas).mean(axis=0)
    assert_allclose(run.x, [0, 0.5, 1] - 0.1 * mean)


def steps(gradients, **settings):
    x = columns(scripted(gradients, **settings), len(gradients))["x"]
    return -np.diff(x, axis=0, prepend=0)


def test_aggregation_starts_from_zero():
    assert_allclose(
        steps([8, 4, 0], direction="gradient,aggregation", aggregation=0.25)[:, 0], [2, 2.5, 1.875]
    )


def test_averaging_begins_anew_at_each_multiple():
    found = steps([1, 3, 10, 20, 60, 7], direction="gradient,averaging", averaging=3)
    assert_allclose(found[:, 0], [1, 2, 10, 15, 30, 7])


def test_normalization_keeps_zero_and_leaves_the_memory_alone():
    direction = "gradient,aggregation,normalization"
    found = steps([[0, 0], [12, 0], [0, 8]], direction=direction, aggregation=0.5)
    assert_allclose(found, [[0, 0], [1, 0], [0.6, 0.8]])


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_normalization_survives_extreme_sizes(size):
    assert_allclose(steps([[3 * size, 4 * size]], direction="gradient,normalization"), [[0.6, 0.8]])


@pytest.mark.parametrize("stepsize", ["programmed", "auto"])
@pytest.mark.parametrize("samples", [1, 4])
@pytest.mark.parametrize(
    ("rule", "values", "gradients"),
    [
        ("gradient", 0, 1),
        ("central_diff", 6, 0),
        ("forward_diff", 4, 0),
        ("random_search", 8, 0),
        ("spsa", 2, 0),
    ],
)
def test_counts_of_evaluations(rule, values, gradients, samples, stepsize):
    settings = {"samples": samples, "random_directions": 7, "stepsize": stepsize}
    run, f, g = noisy_run(f"{rule},sampling", 10, [(-9, 9)] * 3, **settings)
    assert len(f.points) == run.state.values_taken == 10 * (samples * values + 1)
    assert len(g.points) == run.state.gradients_taken == 10 * samples * gradients
    assert len({tuple(w) for w in f.omegas + g.omegas}) == len(f.omegas + g.omegas)


@pytest.mark.parametrize("rule", DIFFERENCES)
def test_same_observations_shares_one_omega_within_each_direction_only(rule):
    _, f, _ = noisy_run(f"{rule},same_observations,sampling", 30, samples=2)
    groups = [len(list(group)) for _, group in itertools.groupby(map(tuple, f.omegas))]
    values = {"central_diff": 6, "forward_diff": 4, "random_search": 6, "spsa": 2}[rule]
    assert groups == [values, values, 1] * 30
    assert len(set(map(tuple, f.omegas))) == len(groups)


@pytest.mark.parametrize("constraint", ["bounds", "general_linear", "projection"])
@pytest.mark.parametrize("delta", ["auto", 0.3, 50])
@pytest.mark.parametrize("rule", ["gradient", *DIFFERENCES])
def test_f_is_never_called_outside_the_bounds(rule, delta, constraint):
    bounds = np.array([(0.1, 0.3), (0.5, 0.5), (-0.7, np.inf)])
    settings = {"finite_difference": delta, "constraint": constraint, "point_neighborhood": 5}
    for direction in (rule, f"{rule},fixed_difference,randomization"):
        _, f, g = noisy_run(direction, 100, bounds, **settings)
        points = np.array(f.points + g.points)
        assert (points >= bounds[:, 0]).all() and (points <= bounds[:, 1]).all()
