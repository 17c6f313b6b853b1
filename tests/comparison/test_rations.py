"""`sqgpc compare` under the keys that ration, turn or spread the calls."""

import collections

import numpy as np
import pytest

from sqgpc.comparison.common_sample import CommonSample
from sqgpc.comparison.ranking import Standing
from sqgpc.comparison.replication import Outcome, Task, _run_and_judge
from sqgpc.parameters.files import default_parameters
from sqgpc.problem.definition import Problem
from sqgpc.solver.run import Run
from tests.user import BOWL, write_problem

STEPS = ("--set", "stepsize=programmed", "--vary", "program_constant_1=0.001,1")
FEW = ("--replications", 2, "--jobs", 1)


def test_each_replication_stays_within_the_budget_and_starts_no_workers(cli, here):
    logging = f"""
        import os

        def objective(x, w):
            with open("{here}/log", "a") as log:
                log.write(f"{{os.getpid()}}\\n")
            return np.sum((x - w) ** 2)
        del gradient
    """
    write_problem("p", BOWL, logging)
    flags = ["--evaluations", 1000, "--set", "workers=4", "--json"]
    (method,) = cli("compare", "p", *flags, "--replications", 1).json
    (calls,) = collections.Counter((here / "log").read_text().split()).values()
    assert 950 < calls <= 1000 and method["runs"][0]["converged"] is not None
    alone = cli("run", "p", "--evaluations", 1000, "--json").json
    assert method["runs"][0]["x"] == alone["x"] and method["fun"] == pytest.approx(2, abs=1)


@pytest.mark.parametrize("most", [2, 3, 5, 30, 100, 1000, 10**6])
def test_the_sample_and_the_chart_fit_into_their_share(most):
    common = CommonSample.of(1, 1000, most)
    assert common.size + common.earlier * common.few <= most
    assert common.size >= min(1000, 2 * most // 3) and common.few <= common.size


def test_a_time_limit_sizes_the_sample_by_the_cost_of_a_call(cli, here):
    slow = f"""
        import time

        def objective(x, w):
            with open("{here}/log", "a") as log:
                log.write(".")
            time.sleep(0.002)
            return np.sum((x - w) ** 2)
    """
    write_problem("p", BOWL, slow)
    (method,) = cli("compare", "p", "--time-limit", 0.4, "--replications", 1, "--json").json
    assert "time limit" in method["runs"][0]["message"]
    assert len((here / "log").read_text()) < 300  # 200 fit into the limit, and some are timed.


def test_a_gain_ranks_highest_first(cli):
    gain = (
        "def objective(x, w): return -np.sum((x - w) ** 2)\ndef gradient(x, w): return 2 * (w - x)"
    )
    write_problem("p", BOWL, gain)
    flags = ["compare", "p", *STEPS, *FEW, "--iterations", 200, "--maximize"]
    stuck, good = cli(*flags, "--json").json
    assert good["rank"] == 1 and good["fun"] == pytest.approx(-2, abs=0.2)
    assert stuck["difference"] == pytest.approx(stuck["fun"] - good["fun"]) and stuck["fun"] < -3
    assert good["runs"][0]["fun"] < 0 and "by calls" in cli(*flags).out
    assert "maximize cannot vary" in cli("compare", "p", "--vary", "maximize=yes,no").err


class Patchy:
    """Undefined for a third of w, where the gradient still works."""

    def __call__(self, x, w):
        return np.nan if w[0] > 2 / 3 else (x[0] - 3) ** 2 + w[0]


def test_skipped_calls_leave_the_mean_of_the_others_and_a_chart_by_calls():
    problem = Problem(Patchy(), lambda x, w: 2 * (x - 3), lambda rng, n: rng.random(n), [0.0])
    given = {"on_failure": "skip", "number_of_iterations": 40, "observe": False}
    parameters = default_parameters().updated(given)
    outcome = _run_and_judge(Run(problem, parameters), Task(parameters, CommonSample(1, 41, 11, 9)))
    fun, (x,) = outcome.result["fun"], outcome.result["x"]
    assert fun - (x - 3) ** 2 == pytest.approx(1 / 3, abs=0.12) and outcome.result["nfail"] > 5
    assert outcome.batch_means.mean() == pytest.approx(fun)
    first, *between, last = outcome.progress.values()
    assert len(between) >= 8 and last == fun < first


def test_runs_of_different_lengths_make_one_curve():
    runs = [Outcome({}, True, np.zeros(1), f) for f in ({1: 8.0, 10: 2.0}, {1: 4.0, 100: 0.0})]
    calls, values = Standing("", runs).curve()
    assert (calls[[0, -1]].tolist(), values[[0, -1]].tolist()) == ([1, 100], [6, 1])
    assert (np.diff(values) < 0).all()
