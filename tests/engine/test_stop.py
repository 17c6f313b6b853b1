"""The stop criteria of automatic mode."""

import pytest

from sqgpc import InputError
from sqgpc.assessment.allowance import UNWATCHED
from sqgpc.assessment.automatic import run_to_stop
from tests.engine.probes import scripted
from tests.solver.driving import advance_to

# ρ = 1/s, and ‖G‖ = |ξ| runs 1, 0, 0, 1, 0, 0, 0, … with a period of 30.
SETTINGS = {
    "stepsize": "programmed",
    "program_constant_2": 0,
    "information": "function_estimate_1,gradient_estimate_2",
    "gradient_estimator": 1,
    "iterations_to_check": 3,
    "number_of_iterations": 20,
}
GRADIENTS = [1, 0, 0, 1] + [0] * 26


@pytest.mark.parametrize(
    ("settings", "iteration", "words"),
    [
        ({}, 20, "number of iterations"),
        ({"minimal_stepsize": 0.1}, 13, "minimal stepsize"),
        ({"minimal_gradient": 0.5}, 7, "minimal gradient"),
        ({"minimal_gradient": 0.5, "iterations_to_check": 2}, 3, "minimal gradient"),
        ({"minimal_gradient": 0.5, "minimal_stepsize": 0.1}, 7, "minimal gradient"),
        ({"all_conditions": True}, 20, "number of iterations"),
        ({"all_conditions": True, "minimal_stepsize": 0.1}, 20, "reached, and the stepsize"),
        # The stepsize is ready at 32, just after the gradient has come back.
        (
            {"all_conditions": True, "minimal_stepsize": 0.034, "minimal_gradient": 0.5},
            37,
            "and the gradient",
        ),
    ],
)
def test_criteria(settings, iteration, words):
    run = scripted(GRADIENTS, **(SETTINGS | settings))
    list(run_to_stop(run, UNWATCHED))
    assert run.iteration == iteration
    assert words in run.stop_reason


def test_an_interactive_run_passes_the_criteria():
    assert advance_to(scripted(GRADIENTS, **SETTINGS), 25).iteration == 25


def test_the_interactive_stepsize_is_refused_in_automatic_mode():
    with pytest.raises(InputError, match="INTERACTIVE"):
        list(run_to_stop(scripted([1]), UNWATCHED))
