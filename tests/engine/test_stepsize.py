"""Each stepsize rule against values worked out from its formula."""

from numpy.testing import assert_allclose

from tests.engine.probes import columns, scripted

LAST_VALUE = {"information": "function_estimate_2,gradient_estimate_1", "moving_average": 1}


def stepsizes(iterations, gradients=(1,), values=(0.0,), **settings):
    return columns(scripted(gradients, values, **settings), iterations)["stepsize"]


def test_interactive_stays_until_it_is_set():
    run = scripted([2], initial_stepsize=0.5)
    assert_allclose(columns(run, 2)["x"][:, 0], [-1, -2])
    run.set_stepsize(3)
    assert_allclose(columns(run, 3)["x"][:, 0], [-8])
    assert run.parameters["initial_stepsize"] == 0.5


def test_programmed():
    found = stepsizes(3, stepsize="programmed", program_constant_1=6, program_constant_2=1)
    assert_allclose(found, [3, 2, 1.5])


def test_adaptive_1_shrinks_only_when_w_is_at_or_below_the_level():
    # W(2) = (10 − 6)/2, W(4) = (6 − 4)/4 = the level, W(6) = (4 − 0)/2, W(8) < 0.
    found = stepsizes(
        9,
        values=[10, 6, 5, 4, 3, 0, 1, 2, 0],
        stepsize="adaptive_1",
        initial_stepsize=2,
        change_multiplier=0.5,
        change_frequency=2,
        memory_size=2,
        bound_level=0.5,
        **LAST_VALUE,
    )
    assert_allclose(found, [2, 2, 2, 2, 1, 1, 1, 1, 0.5])


def test_adaptive_2_follows_the_gradient_estimate_up_to_its_cap():
    # G(2) = (3, 4), and G(4) = (30, 40).
    found = stepsizes(
        5,
        gradients=[[6, 0], [0, 8], [114, 0], [0, 152]],
        stepsize="adaptive_2",
        initial_stepsize=7,
        change_frequency=2,
        gradient_multiplier=0.1,
        maximal_stepsize=2,
    )
    assert_allclose(found, [7, 7, 0.5, 0.5, 2])


def test_adaptive_3_is_held_between_multiples_of_the_gradient_estimate():
    found = stepsizes(
        6,
        gradients=[2],
        stepsize="adaptive_3",
        initial_stepsize=100,
        change_frequency=1,
        change_multiplier=0.5,
        upper_bound_mult=4,
        lower_bound_mult=0.75,
    )
    assert_allclose(found, [100, 8, 4, 2, 1.5, 1.5])


def test_controlled_clamps_from_the_second_iteration_and_carries_the_clamped_value():
    run = scripted(
        [1],
        stepsize="adaptive_1,controlled",
        initial_stepsize=1,
        change_frequency=1000,
        lower_sequence=12,
        upper_sequence=24,
    )
    assert_allclose(columns(run, 6)["stepsize"], [1, 6, 6, 6, 4.8, 4])
    assert_allclose(run.stepsize_range(), [12 / 7, 24 / 7])


def test_vector_scales_by_the_sums_of_the_directions_since_its_last_revision():
    gradients = [[1, 3, 0], [-1, 3, 0], [1, 1, 1], [1, 1, 3], [1, 1, 1]]
    x = columns(scripted(gradients, stepsize="interactive,vector", scaling_frequency=2), 5)["x"]
    assert_allclose(x[1], [0, -6, 0])
    assert_allclose(x[1] - x[2], [1.5, 0.5, 1])  # Sums 2, 6 and 0.
    assert_allclose(x[3] - x[4], [1.2, 1.2, 0.6])  # Sums 2, 2 and 4.


def test_a_stepsize_that_underflows_to_zero_does_no_harm():
    run = scripted([1], stepsize="adaptive_1", change_frequency=1, change_multiplier=1e-100)
    found = columns(run, 8)
    assert found["stepsize"][-1] == 0
    assert_allclose(found["x"][-1], [-1])
