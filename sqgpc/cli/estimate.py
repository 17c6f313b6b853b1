"""`sqgpc estimate`: F at one point, how f is spread there, and F along each variable."""

import argparse
import contextlib
import shutil
from dataclasses import dataclass, field
from typing import Any

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Watcher
from sqgpc.assessment.curves import NoProfile, Profile
from sqgpc.assessment.distribution import Distribution, Histogram
from sqgpc.assessment.estimation import estimate, prepare_point
from sqgpc.assessment.intervals import Estimate
from sqgpc.assessment.point_standings import estimate_warnings, fields_at_point
from sqgpc.assessment.profile import profile, samples_before_profile
from sqgpc.cli.escape import hangs_escaped
from sqgpc.cli.output import INTERRUPTED, print_json, prints_diverted, say, tell, tell_notices
from sqgpc.cli.progress import ProgressBar
from sqgpc.cli.settings import build_request
from sqgpc.formats.point_file import read_point
from sqgpc.native.signals import Interrupts
from sqgpc.parameters.values import Parameters
from sqgpc.problem.definition import Problem
from sqgpc.problem.request import Request
from sqgpc.report.histogram import histogram_json, histogram_lines
from sqgpc.report.profile import profile_json, profile_lines, profile_remarks
from sqgpc.report.requirements import requirement_lines
from sqgpc.report.summary import estimate_source, estimate_text
from sqgpc.solver.run import Run
from sqgpc.solver.workers.crew import Workers
from sqgpc.system.finding import find_file

MOST_MESSAGES = 20
MOST_PROFILED = 12
_WIDTHS = (79, 120)
_HISTOGRAM_HEIGHT, _PROFILE_HEIGHT = 6, 5


@dataclass
class _Findings:
    latest: Estimate
    running: list[Estimate]
    histogram: Histogram | None
    profile: Profile | NoProfile | None = None
    warnings: list[str] = field(default_factory=list)


def execute(arguments: argparse.Namespace) -> int:
    request = build_request(arguments)
    parameters = request.parameters()
    with contextlib.ExitStack() as stack:
        stack.enter_context(prints_diverted(arguments.json))
        bar = stack.enter_context(ProgressBar("compiling"))
        problem = request.load()
        stack.enter_context(problem.in_its_folder())
        x, start = _point_and_start(arguments.point, request, problem, parameters)
        stack.enter_context(Workers(problem, tell, scheduler=request.scheduler))
        run = Run(problem, parameters, start=x)
        x, notices = prepare_point(run, x)
        told = run.standing_notices()
        tell_notices(problem.hints + told + notices)
        with Interrupts("SIGINT") as interrupted, hangs_escaped():
            found = _sample(run, x, bar, interrupted)
            if parameters["profile"] and not interrupted():
                samples, watcher = parameters["number_of_samples"], Watcher(interrupted, bar.show)
                found.profile = profile(run, x, start, samples, watcher)

    tell_notices([notice for notice in run.standing_notices() if notice not in told])
    found.warnings = estimate_warnings(run, found.latest)
    if arguments.json:
        print_json(_as_json(found, run, x))
    else:
        say("\n".join(_as_text(found, run)))
    tell_notices(profile_remarks(found.profile) if found.profile else [])
    for warning in found.warnings:
        tell(f"warning: {warning}")
    return INTERRUPTED if interrupted() else 0


def _sample(run: Run, x: Floats, bar: ProgressBar, interrupted: Interrupts) -> _Findings:
    samples, every = run.parameters["number_of_samples"], run.parameters["messages_frequency"]
    if run.parameters["profile"]:
        samples = samples_before_profile(run, samples)
    every *= -(-samples // (every * MOST_MESSAGES))
    running, distribution = [], Distribution()
    for latest in estimate(run, x, samples, every, distribution, interrupted):
        running += [latest] if latest.samples % every == 0 else []
        bar.show("sampling", latest.samples, samples)
        if interrupted():
            break
    return _Findings(latest, running, distribution.histogram())


def _as_json(found: _Findings, run: Run, x: Floats) -> dict[str, Any]:
    latest = found.latest
    value: dict[str, Any] = {
        "fun": latest.mean,
        "fun_interval": latest.interval,
        "samples": latest.samples,
    }
    value |= {"x": x.tolist(), "warnings": found.warnings, "compiled": run.compiled}
    value["requirements"] = fields_at_point(run, latest)
    value |= histogram_json(found.histogram) if found.histogram else {}
    if isinstance(found.profile, Profile):
        value["profile"] = profile_json(found.profile, run.names)
    return value


def _as_text(found: _Findings, run: Run) -> list[str]:
    latest, (narrowest, widest) = found.latest, _WIDTHS
    width = min(max(narrowest, shutil.get_terminal_size().columns - 1), widest)
    is_settled = latest.levels and not latest.deviation  # The noise is in the requirements.
    running = found.running if len(found.running) > 1 and not is_settled else []
    lines = [f"{step.samples:>12,}  {step.mean:.10g}" for step in running]
    if found.histogram and found.histogram.varies:
        lines += [""] * bool(lines) + histogram_lines(found.histogram, width, _HISTOGRAM_HEIGHT)
    if isinstance(found.profile, Profile):
        charts = profile_lines(found.profile, run.names, width, _PROFILE_HEIGHT, MOST_PROFILED)
        lines += [""] * bool(lines) + charts + [""]
    text = estimate_text(latest.mean, latest.interval)
    lines.append(f"F(x) = {text}, {estimate_source(latest.samples, latest.exact_over)}")
    lines += requirement_lines(run.requirements, fields_at_point(run, latest), width)
    return lines + run.problem.remarks


def _point_and_start(
    name: str | None, request: Request, problem: Problem, parameters: Parameters
) -> tuple[Floats, Floats]:
    """Each stands in for the other where that is not given."""
    if name is None:
        return (start := problem.start(parameters)), start
    path = find_file(name, [request.origin]) or problem.find_input(name)
    if problem.x0 is None and not parameters["initial_point_file"]:
        return (x := read_point(path, parameters["number_of_variables"] or None)), x
    start = problem.start(parameters)
    return read_point(path, len(start)), start
