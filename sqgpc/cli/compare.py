"""`sqgpc compare`: methods side by side."""

import argparse
import contextlib
import os
from typing import TYPE_CHECKING

from sqgpc.cli.imports import lasting_imports
from sqgpc.cli.output import print_json, prints_diverted, tell, tell_notices
from sqgpc.cli.progress import ProgressBar
from sqgpc.system.jobs import THREAD_LIMITS, usable_jobs

if TYPE_CHECKING:
    from sqgpc.comparison.ranking import Standing

# A problem's pool ends with its job. Python's tracker tidies up after it, and need not say so.
_QUIET_TRACKER = "ignore::UserWarning:multiprocessing.resource_tracker"


def execute(arguments: argparse.Namespace) -> int:
    # The processes fill the cores. NumPy reads these when it is imported, hence the late imports.
    for name in THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    filters = [os.environ.get("PYTHONWARNINGS"), _QUIET_TRACKER]
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, filters))
    with lasting_imports():
        from sqgpc.cli import standings as report

    with prints_diverted(arguments.json), ProgressBar("compiling") as bar:
        standings = _compare(arguments, bar)
    if arguments.json:
        print_json([report.as_json(standing) for standing in standings])
    else:
        report.show(standings)
    for standing in standings:
        for outcome in standing.outcomes:
            if outcome.batch_means is None:
                result = outcome.result
                tell(f"{standing.label}, seed {result['seed']}, failed: {result['message']}")
    return 1 if any(standing.failed for standing in standings) else 0


def _compare(arguments: argparse.Namespace, bar: ProgressBar) -> list["Standing"]:
    """The standings, in the order of the command line."""
    from sqgpc.cli.settings import build_request, split_assignment
    from sqgpc.comparison import executors
    from sqgpc.comparison.plan import make_plan
    from sqgpc.comparison.ranking import rank
    from sqgpc.native.signals import Interrupts
    from sqgpc.problem import packing

    request = build_request(arguments, many_presets=True)
    varied: dict[str, list[str]] = {}
    for key, values in (split_assignment(text, "--vary") for text in arguments.vary):
        varied.setdefault(key.strip(), []).extend(value.strip() for value in values.split(","))
    problem = request.load()
    with problem.in_its_folder():
        plan = make_plan(request, problem, arguments.preset, varied)
    plan.check_size(arguments.replications)
    tell_notices([*problem.hints, *plan.notices])

    pack = packing.pack_with_files if arguments.scheduler else packing.pack_by_path
    packed = pack(problem, [method.parameters for method in plan.methods])
    tell_notices(packed.notices())
    # However the command is ended, its jobs and their folders go with it.
    with Interrupts("SIGTERM", "SIGHUP") as interrupts, contextlib.ExitStack() as stack:
        if arguments.scheduler:
            with interrupts.at_once():
                pool = executors.cluster_pool(packed, arguments.scheduler, tell)
        else:
            jobs = min(usable_jobs(arguments.jobs), arguments.replications * len(plan.methods))
            pool = executors.local_pool(packed, jobs, compiled=problem.functions.obstacle is None)
        stack.callback(pool.close)
        stack.enter_context(interrupts.at_once())
        if interrupts():
            raise KeyboardInterrupt
        tasks, outcomes = plan.tasks(arguments.replications, pool), {}
        bar.show("comparing", 0, len(tasks))
        for index, outcome in executors.run_tasks(tasks, pool):
            outcomes[index] = outcome
            bar.show("comparing", len(outcomes), len(tasks))
    ordered, count = [outcomes[index] for index in range(len(tasks))], len(plan.methods)
    return rank({method.label: ordered[k::count] for k, method in enumerate(plan.methods)})
