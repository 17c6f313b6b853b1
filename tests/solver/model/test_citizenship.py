"""MODEL is chosen, watched, retuned, saved and compared like any other direction."""

import numpy as np
import pytest

from sqgpc.errors import InputError
from sqgpc.solver.model import search
from sqgpc.storage import checkpoint
from tests.cli.test_manual import commands
from tests.solver.driving import advance_to, new_run, rows_to
from tests.storage.test_checkpoint import assert_pieces_equal_the_whole
from tests.user import BOWL, write_problem


def bowl(size=2):
    return {
        "objective": lambda x, w: np.sum((x - 1 - w[0]) ** 2),
        "sample": lambda rng, n: rng.normal(0, 0.3, n),
        "x0": [4.0] * size,
    }


@pytest.mark.parametrize(
    ("size", "settings", "rule"),
    [
        (2, {}, "central_diff"),
        (2, {"number_of_iterations": 50}, "central_diff"),
        (2, {"number_of_evaluations": 500}, "model"),
        (2, {"time_limit": 5}, "model"),
        (2, {"number_of_evaluations": 10**7}, "central_diff"),
        (2, {"number_of_evaluations": 500, "stepsize": "programmed"}, "central_diff"),
        (30, {"number_of_evaluations": 5000}, "model"),
        (30, {"number_of_evaluations": 100}, "spsa"),
        (31, {"number_of_evaluations": 5000}, "spsa"),
        (31, {"number_of_evaluations": 50_000}, "central_diff"),
    ],
)
def test_the_default_follows_the_size_and_the_budget(size, settings, rule):
    assert new_run(bowl(size), **settings).parameters["direction"][0] == rule


def test_check_says_what_was_chosen_and_why(cli):
    out = cli("check", "workshop").out
    assert "MODEL was chosen as there is no gradient, calls are dear" in out
    assert "3,000 calls, 240 of them kept" in out


@pytest.mark.parametrize(
    ("size", "direction", "words"),
    [(61, "model", "at most 60 variables"), (2, "model,sampling", "leave out SAMPLING")],
)
def test_what_it_cannot_do_is_refused(size, direction, words):
    with pytest.raises(InputError, match=words):
        new_run(bowl(size), direction=direction)


@pytest.mark.parametrize("settings", [[], ["--set", "stepsize=programmed"]])
def test_a_resumed_run_is_the_same_run(cli, settings):
    write_problem("p", BOWL)
    assert_pieces_equal_the_whole(
        cli, "p", ["--set", "direction=model", *settings], [1, 7, 90, 110]
    )


@pytest.mark.parametrize("name", ["shape", "means", "count", "origin", "misfit"])
def test_a_damaged_model_is_refused(tmp_path, name):
    run = advance_to(new_run(bowl(), direction="model"), 5)
    (path := tmp_path / "saved").write_bytes(checkpoint.dump(run))
    saved = checkpoint.read(path)
    saved.arrays[f"planner.{name}"] = saved.arrays[f"planner.{name}"][1:]
    with pytest.raises(InputError, match="damaged"):
        checkpoint.restore(saved, run.problem)


def test_rows_show_the_models_estimates():
    run = new_run(bowl(), direction="model")
    rows = rows_to(run, 60)
    assert np.isfinite(rows).all() and rows[:, 0].tolist() == list(range(1, 61))
    assert rows[-1, 2] == pytest.approx(2 * 0.3**2, abs=0.08)
    assert rows[-1, 7:].tolist() == run.answer.tolist()


def test_it_takes_over_from_differences_and_hands_back():
    run = advance_to(new_run(bowl()), 3)
    for direction, until in (("model", 30), ("central_diff,same_observations", 300)):
        run.change(run.parameters.updated({"direction": direction}))
        assert advance_to(run, until).answer == pytest.approx([1, 1], abs=0.2)


def test_the_guides_stepsizes_take_its_slope():
    run = new_run(bowl(), direction="model", stepsize="interactive", initial_stepsize=0.1)
    assert advance_to(run, 1).x == pytest.approx([4 - 0.1 * 6] * 2, abs=0.1)
    assert advance_to(run, 60).x == pytest.approx([1, 1], abs=0.15)


def test_its_memory_and_its_iterations_stop_growing():
    run = advance_to(new_run(bowl(1), direction="model"), 150)
    size, calls = len(checkpoint.dump(run)), run.evaluations
    assert len(checkpoint.dump(advance_to(run, 450))) < size + 200
    assert run.evaluations - calls <= 300 * (search.USUAL_CALLS + search.MOST_TRIAL_DRAWS)


def test_compare_finds_it_ahead_of_spsa(cli):
    write_problem("p", BOWL, "x0 = [-4.0, -4.0]\ndel gradient")
    flags = ["--evaluations", 300, "--replications", 3, "--jobs", 1, "--json"]
    finished = cli("compare", "p", "--vary", "direction=spsa,model", *flags)
    assert [method["rank"] for method in finished.json] == [2, 1]


@pytest.mark.parametrize("command", commands("simulators.md"), ids=lambda command: command[2])
def test_the_manuals_commands_run(cli, command):
    assert cli(*command, "--iterations", 2, "--json").json["parameters"]["direction"] == ["model"]
