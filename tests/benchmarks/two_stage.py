"""L-SHAPED beside HiGHS on a sampled extensive form.

SMPS=FOLDER names a folder of problems' folders, or one of them. Without it, two of our own serve.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.stats import qmc

from sqgpc.errors import SqgpcError
from sqgpc.problem.request import Request
from sqgpc.problem.two_stage.failures import NoRecourse
from sqgpc.problem.two_stage.plans import best_plan, has_few_outcomes
from sqgpc.solver.l_shaped.bundles import solve_scenarios
from sqgpc.solver.l_shaped.scenarios import Scenarios
from tests.benchmarks.memory import apart, measured
from tests.benchmarks.report import duration, head, row
from tests.referees.two_stage import Stocks
from tests.solver.driving import new_run

PEER_SCENARIOS = {"20term": 400}
USUAL_PEER_SCENARIOS = 300
JUDGING_WORK, MOST_JUDGES = 10.0, 1 << 17


def with_memory(function, folder, *arguments):
    new_run(str(folder))
    result, _, memory = measured(lambda: function(folder, *arguments))
    return result, memory


def peer(folder, count):
    recourse, began = Request(str(folder)).load().recourse, time.process_time()
    shares = qmc.LatinHypercube(len(recourse.distribution.factors), seed=1).random(count)
    omegas, weights = recourse.distribution.at(shares), np.full(count, 1 / count)
    plan = best_plan(recourse, recourse.stages.first, omegas, weights)
    return time.process_time() - began, plan.x


def ours(folder, seed=1, further=0):
    """The time, size and answer of each sample: to the default end, and so many `further`."""
    began, run, ends = time.process_time(), new_run(str(folder), seed=seed), []
    last = np.inf
    while len(ends) < last and not run.planner.is_finished:
        run.advance(run.iteration + 1, collect=False)
        if run.failure:
            raise run.failure
        if run.planner.search.at.is_settled:
            ends.append((time.process_time() - began, run.planner.search.count, run.answer))
            last = min(last, len(ends) + further) if run.stop_reason else last
    return ends


def judge(run):
    """F on one large sample for all points, or exactly."""
    recourse = run.problem.recourse
    count = min(MOST_JUDGES, 1 << int(np.log2(JUDGING_WORK / recourse.work_a_scenario)))
    is_exact = (recourse.distribution.count or np.inf) <= count
    sample = Scenarios(recourse, None if is_exact else (777,))
    omegas, weights = sample.take(0, recourse.distribution.count if is_exact else count)
    return lambda x: (weights * solve_scenarios(run.calls, x, omegas).values).sum() / len(omegas)


def compare(folder):
    run = new_run(str(folder))
    ends, memory = apart(with_memory, ours, folder)
    value, (seconds, count, x) = judge(run), ends[-1]
    if has_few_outcomes(run.problem.recourse):
        return "all", *[""] * 4, f"{count:,}", duration(seconds), "0", f"{memory:.0f} MB"
    scenarios = PEER_SCENARIOS.get(folder.name, USUAL_PEER_SCENARIOS)
    (its_seconds, its_x), its_memory = apart(with_memory, peer, folder, scenarios)
    its_value, final = value(its_x), value(x)
    best = min(value(ours(folder, seed=2, further=1)[-1][2]), final, its_value)
    reached = "never"
    for then, _, point in reversed(ends):
        if (final if point is x else value(point)) > its_value:
            break
        reached = duration(then)
    its_gap, gap = (f"{(each - best) / abs(best):.1e}" for each in (its_value, final))
    theirs = scenarios, duration(its_seconds), its_gap, f"{its_memory:.0f} MB"
    return *theirs, reached, f"{count:,}", duration(seconds), gap, f"{memory:.0f} MB"


def main():
    with tempfile.TemporaryDirectory() as scratch:
        given = Path(os.environ.get("SMPS") or scratch)
        if not os.environ.get("SMPS"):
            Stocks.drawn(11, 30, 5).write(given / "30 goods")
            Stocks.drawn(12, 10, 1000).write(given / "10 goods, rare penalties")
        costs = ("scenarios", "time", "gap", "memory")
        head("problem", "HiGHS: scenarios", *costs[1:], "ours: as good from", *costs)
        for folder in sorted(filter(Path.is_dir, given.iterdir())) or [given]:
            try:
                row(folder.name, *compare(folder))
            except (SqgpcError, NoRecourse) as error:
                row(folder.name, f"not compared: {error}")
