"""Budgets of calls and of time, held against a count that the functions keep themselves."""

import time
from pathlib import Path

import numpy as np
import pytest

import sqgpc
from sqgpc.solver.progress import progress
from tests.solver.driving import advance_to, new_run
from tests.user import BOWL, write_problem

COUNTING = """
def noted(value):
    with open("calls", "a") as file:
        file.write(".")
    return value

def objective(x, w):
    return noted((x[0] - w[0]) ** 2 + (x[1] - w[1]) ** 2)

def gradient(x, w):
    return noted(2 * (x - w))
"""


class Counted:
    def __init__(self, pause=0.0):
        self.calls, self.pause = 0, pause

    def value(self, x, w):
        self.calls += 1
        time.sleep(self.pause)
        return np.sum((x - 1 - w) ** 2)

    def slope(self, x, w):
        self.calls += 1
        return 2 * (x - 1 - w)

    def minimize(self, **given):
        sample = lambda rng, n: rng.normal(size=(n, 2))  # noqa: E731
        return sqgpc.minimize(self.value, [3, 3], sample=sample, bounds=[(-5, 5)] * 2, **given)


@pytest.mark.parametrize("budget", [23, 157, 1000])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"direction": "gradient"},
        {"direction": "gradient", "certify": True},
        {"direction": "gradient", "tolerance": 1e-6},
        {"direction": "model", "tolerance": 1e-6},
        {"direction": "model", "stepsize": "programmed"},
        {"direction": "central_diff", "final_samples": 10},
        {"direction": "random_search,sampling", "samples": 2},
        {"direction": "spsa", "observe": False, "final_samples": 0},
    ],
)
def test_the_budget_is_used_and_never_exceeded(budget, settings):
    f = Counted()
    gradient = f.slope if settings.get("direction") == "gradient" else None
    result = f.minimize(gradient=gradient, number_of_evaluations=budget, **settings)
    assert 0.5 * budget <= f.calls <= budget
    assert result.success and "number of evaluations" in result.message
    assert (result.fun is None) == (settings.get("final_samples") == 0)


def test_a_budget_lifts_the_default_number_of_iterations_but_not_a_named_one():
    assert sqgpc.solve("inventory", number_of_evaluations=300_000).nit > 130_000
    assert Counted().minimize(number_of_evaluations=5000, number_of_iterations=4).nit == 4


def test_a_certificate_gets_its_share():
    result = sqgpc.solve("inventory", number_of_evaluations=300_000, certify=True)
    assert 0 < result.gap_bound < 0.5


@pytest.mark.parametrize("settings", [{"number_of_evaluations": 3}, {"final_samples": 99}])
def test_a_budget_that_pays_for_no_iteration_is_refused_before_any_call(settings):
    f = Counted()
    with pytest.raises(sqgpc.InputError, match="pay for no iteration"):
        f.minimize(**{"number_of_evaluations": 100} | settings)
    assert f.calls == 0


def test_resuming_counts_what_was_spent_before(cli):
    write_problem("p", BOWL, COUNTING)
    for budget, flags in ((200, []), (200, ["--resume"]), (500, ["--resume"])):
        assert cli("run", "p", "--evaluations", budget, *flags).status == 0
        assert 0.9 * budget < len(Path("p/calls").read_text()) <= budget


@pytest.mark.parametrize("command", ["check", "estimate"])
def test_the_other_commands_keep_to_it_too(cli, command):
    write_problem("p", BOWL, COUNTING)
    assert cli(command, "p", "--set", "number_of_evaluations=40").status == 0
    assert 0 < len(Path("p/calls").read_text()) <= 40


def test_a_time_limit_ends_the_run_with_its_answer_saved(cli):
    write_problem("p", BOWL)
    result = cli("run", "p", "--time-limit", 0.2, "--json").json
    assert result["success"] and "time limit" in result["message"] and result["seconds"] >= 0.2
    assert np.loadtxt("p/final.txt").tolist() == result["x"]


def test_under_a_time_limit_the_checks_are_a_small_share():
    f = Counted(pause=0.001)
    result = f.minimize(time_limit=0.5)
    assert result.nfev < f.calls <= 1.15 * result.nfev + 2


@pytest.mark.parametrize(
    ("settings", "shown"),
    [
        ({"number_of_iterations": 200, "number_of_evaluations": 5000}, (100, 200, "")),
        ({"number_of_iterations": 5000, "number_of_evaluations": 500}, (200, 500, "calls")),
        ({"time_limit": 1e6, "number_of_evaluations": 500}, (200, 500, "calls")),
        ({"time_limit": 1e6}, (0, 10**6, "seconds")),
    ],
)
def test_progress_counts_what_ends_first(settings, shown):
    come = progress(advance_to(new_run("inventory", **settings), 100))
    assert (come.done, come.total, come.unit) == shown
