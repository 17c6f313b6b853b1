"""`sqgpc estimate`: F at one point."""

import argparse
import contextlib

from sqgpc.arrays import Floats
from sqgpc.assessment.estimation import estimate, prepare_point
from sqgpc.cli.escape import hangs_escaped
from sqgpc.cli.output import INTERRUPTED, print_json, prints_diverted, say, tell, tell_notices
from sqgpc.cli.progress import ProgressBar
from sqgpc.cli.settings import build_request
from sqgpc.formats.point_file import read_point
from sqgpc.native.signals import Interrupts
from sqgpc.parameters.values import Parameters
from sqgpc.problem.definition import Problem
from sqgpc.problem.request import Request
from sqgpc.report.summary import estimate_source, estimate_text
from sqgpc.solver.run import Run
from sqgpc.system.finding import find_file

MOST_MESSAGES = 20


def execute(arguments: argparse.Namespace) -> int:
    request = build_request(arguments)
    parameters = request.parameters()
    samples, every = parameters["number_of_samples"], parameters["messages_frequency"]
    every *= -(-samples // (every * MOST_MESSAGES))
    running = []
    with contextlib.ExitStack() as stack:
        stack.enter_context(prints_diverted(arguments.json))
        bar = stack.enter_context(ProgressBar("compiling"))
        problem = request.load()
        stack.enter_context(problem.in_its_folder())
        x = _chosen_point(arguments.point, request, problem, parameters)
        run = Run(problem, parameters, start=x)
        x, notices = prepare_point(run, x)
        told = run.standing_notices()
        tell_notices(told + notices)
        with Interrupts("SIGINT") as interrupted, hangs_escaped():
            for latest in estimate(run, x, samples, every):
                running += [latest] if latest.samples % every == 0 else []
                bar.show("sampling", latest.samples, samples)
                if interrupted():
                    break

    tell_notices([notice for notice in run.standing_notices() if notice not in told])
    warnings = [latest.warning] if latest.warning else []
    warnings += problem.own_state.warnings()
    if arguments.json:
        found = {"fun": latest.mean, "fun_interval": latest.interval, "samples": latest.samples}
        print_json(found | {"x": x.tolist(), "warnings": warnings, "compiled": run.compiled})
    else:
        for step in running if len(running) > 1 else []:
            say(f"{step.samples:>12,}  {step.mean:.10g}")
        text = estimate_text(latest.mean, latest.interval)
        say(f"F(x) = {text}, {estimate_source(latest.samples, latest.exact_over)}")
    for warning in warnings:
        tell(f"warning: {warning}")
    return INTERRUPTED if interrupted() else 0


def _chosen_point(
    name: str | None, request: Request, problem: Problem, parameters: Parameters
) -> Floats:
    if name is None:
        return problem.start(parameters)
    has_start = problem.x0 is not None or parameters["initial_point_file"]
    size = len(problem.start(parameters)) if has_start else parameters["number_of_variables"]
    return read_point(find_file(name, [request.origin]) or problem.find_input(name), size or None)
