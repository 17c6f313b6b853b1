"""`sqgpc estimate`: F at one point."""

import argparse
from pathlib import Path

from sqgpc.cli.escape import second_ctrl_c_leaves
from sqgpc.cli.output import INTERRUPTED, print_json, prints_diverted, tell, tell_notices
from sqgpc.cli.progress import ProgressBar
from sqgpc.cli.settings import build_request
from sqgpc.problem.point_file import read_point
from sqgpc.solver.estimation import estimate, prepare_point
from sqgpc.solver.result import estimate_text
from sqgpc.solver.run import Run
from sqgpc.solver.signals import Interrupts
from sqgpc.text import find_file

MOST_MESSAGES = 20


def execute(arguments: argparse.Namespace) -> int:
    request = build_request(arguments)
    parameters = request.parameters()
    samples, every = parameters["number_of_samples"], parameters["messages_frequency"]
    every *= -(-samples // (every * MOST_MESSAGES))
    running = []
    with prints_diverted(arguments.json), ProgressBar("compiling") as bar:
        problem = request.load()
        run = Run(problem, parameters)
        x = run.start
        if arguments.point is not None:
            path = find_file(arguments.point, [Path()]) or problem.find_input(arguments.point)
            x = read_point(path, run.size)
        x, notices = prepare_point(run, x)
        tell_notices(run.standing_notices() + notices)
        with Interrupts("SIGINT") as interrupted, second_ctrl_c_leaves():
            for latest in estimate(run, x, samples, every):
                running += [latest] if latest.samples % every == 0 else []
                bar.show("sampling", latest.samples, samples)
                if interrupted():
                    break

    warnings = [latest.warning] if latest.warning else []
    if arguments.json:
        found = {"fun": latest.mean, "fun_interval": latest.interval, "samples": latest.samples}
        print_json(found | {"x": x.tolist(), "warnings": warnings, "compiled": run.compiled})
    else:
        for step in running if len(running) > 1 else []:
            print(f"{step.samples:>12,}  {step.mean:.10g}")
        text = estimate_text(latest.mean, latest.interval)
        print(f"F(x) = {text}, from {latest.samples:,} observations")
    for warning in warnings:
        tell(f"warning: {warning}")
    return INTERRUPTED if interrupted() else 0
