"""Calls on real processes. Each test starts few, and so tries several things at once."""

import collections
import functools
import importlib
import multiprocessing
import os
import random
import signal
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import sqgpc
from sqgpc.assessment.allowance import UNWATCHED, Allowance
from sqgpc.assessment.noise_survey import survey_noise
from sqgpc.parameters.files import default_parameters
from sqgpc.problem.definition import Problem
from sqgpc.problem.request import Request
from sqgpc.solver.run import Run
from sqgpc.solver.workers.crew import Workers
from tests.comparison.decks import DECK, DECK_FILES, WITHOUT_FILES
from tests.user import BOWL, contents, finish, line_of, numbers, started, wait_for, write_problem

TWO = default_parameters().updated({"workers": 2})
PLAIN = "import functools; objective = functools.partial(objective); del gradient"


def observed(problem, count):
    with problem.in_its_folder(), Workers(problem, print):
        run = Run(problem, TWO)
        return run.evaluator.observe(run.x, count), run.calls.warnings()


def test_a_simulator_that_uses_files_gives_its_numbers_and_leaves_its_folder_alone(cli, here):
    write_problem("p", BOWL, DECK, PLAIN, **DECK_FILES)
    write_problem("q", BOWL, WITHOUT_FILES, PLAIN)
    before = contents("p")
    flags = ["--iterations", 15, "--workdir", "out", "--json"]
    found, right = cli("run", "p", *flags, "--workers", 2).json, cli("run", "q", *flags).json
    assert found["parameters"].pop("workers") == 2 and right["parameters"].pop("workers") == 1
    assert numbers(found) == numbers(right) and contents("p") == before
    assert not multiprocessing.active_children()


def test_workers_come_and_go_during_a_compiled_run_and_a_failure_names_the_users_line(here):
    failing = """
        def objective(x, w):
            if x[0] > 4:
                raise ValueError("too far")
            return (x[0] - w[0]) ** 2 + (x[1] - w[1]) ** 2
        del gradient
    """
    problem = Request(str(write_problem("p", BOWL, failing))).load()
    serial = Run(problem, default_parameters())
    with Workers(problem, print):
        run = Run(problem, default_parameters())
        for until, workers in ((10, 1), (20, 2)):
            run.change(run.parameters.updated({"workers": workers}))
            while run.iteration < until:
                run.advance(until)
        assert len(multiprocessing.active_children()) == 2 and run.compiled
        with pytest.raises(sqgpc.SqgpcError, match="ValueError: too far") as failure:
            run.evaluator.evaluate_outputs(np.array([4.5, 0.0]), np.zeros((1, 2)))
        run.change(run.parameters.updated({"workers": 1}))
        assert not multiprocessing.active_children()
        for each in (run, serial):
            while each.iteration < 30:
                each.advance(30)
    # The failed call, and its repeat in Python that finds the line.
    assert np.array_equal(run.x, serial.x) and run.calls.made == serial.calls.made + 2
    assert f"({here / 'p'}/{line_of('p/problem.py', 'too far')}" in str(failure.value)


def test_own_noise_never_recurs_and_only_what_a_seed_reaches_counts_as_repeatable(here):
    private, older, pattern = np.random.RandomState(1), random.Random(1), np.random.default_rng(2)

    def objective(x):
        if x[0] == 4:
            return np.random.Generator(pattern.bit_generator.jumped()).random()
        return [np.random.random, random.random, private.random, older.random][int(x[0])]()

    problem = Problem(functools.partial(objective), x0=[0.0])
    with Workers(problem, print):
        run = Run(problem, TWO)
        points = np.repeat([2.0, 0.0, 1.0], 200)[:, None]
        assert len(set(run.evaluator.observe(points, 600))) == 600
        # It was idle while the first calls were watched, so both workers may begin alike.
        assert len(set(run.evaluator.observe(np.array([3.0]), 400))) >= 399
        assert set(run.evaluator.observe(np.array([4.0]), 50)) == {objective([4])}
        surveys = [survey_noise(run, np.array([k]), (1,), Allowance(UNWATCHED)) for k in range(4)]
    assert [noise.repeats for noise in surveys] == [True, True, False, False]


def test_what_spoils_the_workers_copies_is_told(here):
    source = f"""
        import functools, time
        import numpy as np
        x0, state = [0.0], [1]
        COSTS, ROOM = np.random.default_rng().random(3), np.random.default_rng().random(3)

        def objective(x):
            state[0] = state[0] * 16807 % 2147483647
            ROOM[:] = x[0]
            np.savetxt("{here}/deck.txt", x)
            np.savetxt("own.txt", x)
            time.sleep(0.001)
            return state[0]
    """
    unequal, shared, echoing = observed(Request(str(write_problem("p", source))).load(), 150)[1]
    assert "`COSTS`" in unequal and f"{here}/deck.txt" in shared and "same noise" in echoing


MODULE = """
import threading
from random import gauss

class Shop:
    def __init__(self, settings):
        self.settings, self.tax = settings, 0

LOCK, RATE, SETTINGS = threading.Lock(), 1, {"x": 0, "base": 0}
SHOP = Shop(SETTINGS)

def run(shop=SHOP):
    factor = float(open("factor.txt").read())
    return RATE * factor + shop.tax + shop.settings["x"] + shop.settings["base"] + gauss(0, 1)
"""


def test_a_module_is_as_the_user_has_set_it_and_relative_files_are_at_hand(here, monkeypatch):
    Path("factor.txt").write_text("10")
    Path("rated_model.py").write_text(MODULE)
    monkeypatch.syspath_prepend(here)
    model = importlib.import_module("rated_model")
    model.RATE, model.SHOP.tax, model.SETTINGS["base"] = 3, 200, 4000
    settings, run, lock = model.SETTINGS, model.run, model.LOCK

    def objective(x):
        random.seed(1)
        settings["x"] = x[0]
        return run() + lock.locked()

    values, warnings = observed(Problem(functools.partial(objective), x0=[5.0]), 50)
    del sys.modules["rated_model"]
    assert set(values) == {4235 + random.Random(1).gauss(0, 1)} and warnings == []


def test_what_cannot_be_pickled_is_refused(here):
    lock = threading.Lock()
    with pytest.raises(sqgpc.InputError, match=r"cannot be sent.*lock"):
        sqgpc.minimize(functools.partial(lambda x: lock.locked()), [0.0], workers=2)


def test_a_call_whose_worker_dies_is_repeated_once_and_counted(here):
    def objective(x, w):
        with open(here / "log", "a") as log:
            log.write(f"{w[0]:.0f}\n")
        if w[0] == 70 or (w[0] == 30 and (here / "log").read_text().split().count("30") == 1):
            os.kill(os.getpid(), signal.SIGKILL)
        return w[0]

    problem = Problem(functools.partial(objective), None, lambda rng, n: np.zeros(n), [0.0])
    with Workers(problem, print):
        run = Run(problem, TWO.updated({"on_failure": "skip", "number_of_evaluations": 102}))
        values = run.evaluator.evaluate_outputs(run.x, np.arange(100.0)[:, None])[:, 0]
    made = collections.Counter(map(int, (here / "log").read_text().split()))
    assert made == collections.Counter([*range(100), 30, 70]) and run.calls.made == 102
    assert np.array_equal(values, [*range(70), np.nan, *range(71, 100)], equal_nan=True)
    assert run.calls.failed == 1 and "process twice" in run.calls.first_failure


def test_a_pools_map_takes_a_lambda_and_names_its_line(here):
    given = {"sample": lambda rng, n: rng.random(n), "number_of_iterations": 10}
    objective = functools.partial(lambda x, w: (x[0] - w[0]) ** 2)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        found = sqgpc.minimize(objective, [0.0], workers=pool.map, **given)
        failed = sqgpc.minimize(functools.partial(lambda x: {}["key"]), [0.0], workers=pool.map)
    assert "KeyError" in failed.message and f"({__file__}, line" in failed.message
    right = sqgpc.minimize(objective, [0.0], **given)
    assert (found.x, found.fun) == (right.x, right.fun)


SCRIPT = """
import functools, itertools, os, subprocess, sqgpc

def hang(x):
    subprocess.Popen(["sleep", "600"])
    open(f"{os.environ['NOTES']}/{os.getpid()}", "w").close()
    return sum(itertools.repeat(0))  # Python's lock is never released.

sqgpc.minimize(functools.partial(hang), [0.0], workers=2)
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_nothing_outlives_a_script_without_a_main_guard(here, monkeypatch, name):
    for variable in ("NOTES", "TMPDIR"):
        (here / variable).mkdir()
        monkeypatch.setenv(variable, str(here / variable))
    Path("script.py").write_text(SCRIPT)
    with started("script.py", command=[sys.executable]) as process:
        wait_for(lambda: len(os.listdir("NOTES")) == 2, process)
        os.killpg(process.pid, getattr(signal, name))
        finished = finish(process)  # Every descendant shares its pipes, so this waits for all.
    assert finished.status == -getattr(signal, name) and os.listdir("TMPDIR") == []
    assert "job_life" not in finished.err  # No worker has a traceback to tell.


def test_a_cluster_gives_the_local_numbers(cli):
    distributed = pytest.importorskip("distributed")
    write_problem("p", BOWL, DECK, PLAIN, **DECK_FILES)
    flags = ["estimate", "p", "--samples", 20, "--json"]
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    ) as cluster:
        found = cli(*flags, "--scheduler", cluster.scheduler_address).json
        assert not multiprocessing.active_children()
    assert Path("p/deck/w.txt").read_text() == "" and found == cli(*flags).json
