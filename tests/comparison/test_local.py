"""`sqgpc compare` on this machine's cores."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest

from sqgpc.comparison.ranking import mean_of_table
from sqgpc.problem import packing
from tests.comparison.decks import DECK, DECK_FILES, DECK_FLAGS, WITHOUT_FILES, answers
from tests.user import BOWL, contents, finish, numbers, started, wait_for, write_problem

SHORT = ("--iterations", 300, "--replications", 3, "--set", "final_samples=2000", "--jobs", 1)
SECOND_SEED_FAILS = """
import os

def sample(rng, n):
    if rng.bit_generator.seed_seq.entropy == 2:
        {}
    return rng.normal([1.0, 2.0], 1.0, (n, 2))
"""


def compare(cli, *flags, sources=()):
    write_problem("p", BOWL, *sources)
    return cli("compare", "p", *SHORT, *flags)


def test_presets_and_varied_values_multiply(cli):
    varied = ["--vary", "direction=gradient,spsa+same_observations"]
    methods = compare(cli, "--preset", "auto", "--preset", "programmed", *varied, "--json").json
    assert [method["label"] for method in methods] == [
        "auto direction=gradient",
        "auto direction=spsa+same_observations",
        "programmed direction=gradient",
        "programmed direction=spsa+same_observations",
    ]
    assert all([run["seed"] for run in method["runs"]] == [1, 2, 3] for method in methods)
    assert os.listdir("p") == ["problem.py"]
    alone = ["--preset", "programmed", "--set", "direction=spsa,same_observations", "--seed", 3]
    result = cli("run", "p", *alone, "--iterations", 300, "--json").json
    assert methods[3]["runs"][2]["x"] == result["x"] and set(methods[3]["runs"][2]) == set(result)


def test_all_answers_meet_one_sample(cli):
    """Then F minus |x|² is one and the same affine function of x, for every answer."""
    methods = compare(cli, "--vary", "stepsize=auto,programmed", "--json").json
    x = np.array([run["x"] for method in methods for run in method["runs"]])
    fun = np.array([run["fun"] for method in methods for run in method["runs"]])
    residual = np.linalg.lstsq(np.c_[x, np.ones(6)], fun - (x**2).sum(axis=1))[1]
    assert residual[0] < 1e-20


def test_the_table_ranks_and_an_infeasible_answer_never_wins(cli):
    flags = ["--set", "stepsize=programmed", "--vary", "constraint=none,projection"]
    flags += ["--vary", "program_constant_1=0.001,1"]
    sources = ["bounds = [(-5, 0.5), (-5, 0.5)]"]
    methods = compare(cli, *flags, "--json", sources=sources).json
    stuck, outside, _, good = methods
    assert (good["rank"], outside["rank"], outside["infeasible"]) == (1, 4, 3)
    assert outside["fun"] < good["fun"] < stuck["fun"]
    low, high = stuck["difference_interval"]
    assert 0 < low < stuck["fun"] - good["fun"] < high
    shown = compare(cli, *flags, sources=sources).out
    for words in ("from the best", "violation", "evals", "time", "infeasible in 3", "by calls"):
        assert words in shown


@pytest.mark.parametrize(
    "flags", [["--iterations", 1], ["--replications", 1], ["--set", "final_samples=1"]]
)
def test_the_smallest_comparisons_are_shown(cli, flags):
    finished = compare(cli, *flags, sources=["def objective(x, w): return 0.0"])
    assert finished.status == 0 and "best" in finished.out


@pytest.mark.parametrize("source", ["", "import functools as f; gradient = f.partial(gradient)"])
def test_one_job_and_two_give_the_same_numbers(cli, source):
    one, two = (compare(cli, "--jobs", jobs, "--json", sources=[source]).json for jobs in (1, 2))
    assert list(map(numbers, one[0]["runs"])) == list(map(numbers, two[0]["runs"]))
    assert all(run["success"] and run["compiled"] == (not source) for run in one[0]["runs"])


@pytest.mark.parametrize(
    ("fault", "words"), [("1 / 0", "ZeroDivisionError"), ("os._exit(9)", "its process died")]
)
def test_a_replication_that_fails_is_reported_and_the_others_are_kept(cli, fault, words):
    sources = [SECOND_SEED_FAILS.format(fault)]
    finished = compare(cli, "--jobs", 2, "--json", sources=sources)
    (method,) = finished.json
    assert [run["success"] for run in method["runs"]] == [True, False, True]
    assert finished.status == 1 and "seed 2, failed" in finished.err and words in finished.err
    assert method["fun"] == pytest.approx(np.mean([run["fun"] for run in method["runs"][::2]]))
    shown = compare(cli, sources=sources).out
    assert "failed in 1 of 3" in shown and "Means of 2 finished replications of 3" in shown


def test_when_every_replication_fails_the_table_says_so(cli):
    finished = compare(cli, sources=["def objective(x, w): return np.nan"])
    assert finished.status == 1 and "failed in 3 of 3" in finished.out
    assert "No replication finished" in finished.out
    assert f"({Path('p/problem.py').resolve()}, line" in finished.err  # Not a job's copy of it.


def test_the_1988_generator_gives_way_to_numpys(cli):
    finished = cli("compare", "water", "--preset", "1988", *SHORT, "--json")
    assert len({tuple(run["x"]) for run in finished.json[0]["runs"]}) == 3
    assert "NumPy's generator" in finished.err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--vary stepsize", "KEY=VALUE"),
        ("--vary stepsize=auto,adaptiv_1", "did you mean adaptive_1"),
        ("--vary stepsize=auto,interactive", "stepsize=interactive: stepsize: INTERACTIVE"),
        ("--vary seed=1,2", "seed cannot vary"),
        ("--set final_samples=0", "needs a sample"),
        ("--replications 0", "whole number"),
        ("--replications 999999", "more than 100,000 runs"),
    ],
)
def test_what_cannot_be_compared_is_refused(cli, flags, words):
    finished = compare(cli, *flags.split())
    assert (finished.status, finished.out) == (2, "") and words in finished.err


@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 130), ("SIGKILL", -9)])
def test_no_worker_and_no_folder_outlives_the_command(here, monkeypatch, name, status):
    (here / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(here / "scratch"))
    working = f"""
        def sample(rng, n):
            if n > 1000:
                open("{here}/p/working", "w").close()
            return rng.random((n, 2))
    """
    write_problem("p", BOWL, working)
    with started("compare", "p", "--iterations", "1e14", "--jobs", 2) as process:
        wait_for((here / "p/working").exists, process)
        process.send_signal(getattr(signal, name))
        finished = finish(process)  # The workers share its pipes, so this waits for them too.
    assert finished.status == status and "Traceback" not in finished.err
    assert os.listdir(here / "scratch") == []


def test_the_interval_covers_with_noise_in_both_the_seeds_and_the_sample():
    rng = np.random.default_rng(0)
    tables = rng.normal(size=(1000, 5, 1)) + rng.normal(size=(1000, 1, 20))
    intervals = np.array([mean_of_table(table).interval for table in tables])
    assert 0.92 < np.mean((intervals[:, 0] < 0) & (intervals[:, 1] > 0)) < 0.98


def test_each_job_has_a_folder_of_its_own(cli, here):
    write_problem("p", BOWL, DECK, **DECK_FILES)
    write_problem("q", BOWL, WITHOUT_FILES)
    before = contents(here)
    found, right = (cli("compare", name, *DECK_FLAGS, "--jobs", 2).json for name in "pq")
    assert answers(found) == answers(right) and contents(here) == before


def test_files_that_are_too_large_to_copy_are_shared_with_a_notice(cli, monkeypatch):
    monkeypatch.setattr(packing, "MAX_BYTES", 5000)
    write_problem("p", "", mean_txt="1 2" + " " * 5000)
    finished = compare(cli, "--json", sources=["x0 = np.loadtxt('mean.txt')"])
    assert finished.json[0]["fun"] == pytest.approx(2, abs=0.3)
    assert "the jobs share mean.txt" in finished.err


@pytest.mark.parametrize("size", [1e-200, 1e200, 1e307])
def test_means_and_intervals_at_any_scale(size):
    table = np.random.default_rng(0).uniform(5, 9, (4, 20))
    expected = np.array(mean_of_table(table).interval)
    assert np.array(mean_of_table(size * table).interval) / size == pytest.approx(expected)


def test_no_interval_is_claimed_where_there_is_none():
    assert mean_of_table(np.array([[1.0, np.inf]])) is mean_of_table(np.array([[np.nan]])) is None
    assert mean_of_table(np.array([[3.0]])).interval is None
    assert mean_of_table(np.array([[1e308], [-1e308]])).interval is None


def test_values_near_the_largest_float_are_ranked_and_shown(cli):
    flags = ["--set", "stepsize=programmed", "--vary", "program_constant_1=0.001,1"]
    sources = ["def objective(x, w): return 1e308 * (1.5 - 3 * min(abs(x[0]), 0.9) + 1e-3 * w[0])"]
    stuck, moved = compare(cli, *flags, "--json", sources=sources).json
    assert (moved["rank"], moved["fun"]) == (1, pytest.approx(-1.2e308, rel=0.05))
    assert stuck["fun_interval"][0] < stuck["fun"] < stuck["fun_interval"][1]
    assert stuck["difference"] is None
    shown = compare(cli, *flags, sources=sources)
    assert shown.status == 0 and "nan" not in shown.out and "inf" not in shown.out
