"""`sqgpc check`: load everything, solve nothing, and tell what was found."""

import argparse

import numpy as np

from sqgpc.assessment.function_checks import doubts, levels_at_start, seconds_per_call
from sqgpc.assessment.gradient_check import compare_gradient
from sqgpc.assessment.point_standings import fields_at_point
from sqgpc.assessment.probe import slopes_given
from sqgpc.cli.output import prints_diverted, say
from sqgpc.cli.progress import ProgressBar
from sqgpc.cli.settings import build_request
from sqgpc.constraints import Constraints
from sqgpc.formats.numbers import counted
from sqgpc.notices import Topic
from sqgpc.parameters.catalog import OPTIONS
from sqgpc.parameters.kinds import label
from sqgpc.report.requirements import requirement_lines, tally
from sqgpc.report.summary import WIDTH, estimate_source
from sqgpc.solver.budget import reserve
from sqgpc.solver.run import Run


def execute(arguments: argparse.Namespace) -> int:
    request = build_request(arguments)
    parameters = request.parameters()
    with prints_diverted():
        problem = request.load()
    with problem.in_its_folder():
        with prints_diverted(), ProgressBar("compiling"):
            run = Run(problem, parameters)
        _report_setup(run, is_chosen=not parameters["direction"])
        return 0 if _try_functions(run) else 1


def _report_setup(run: Run, *, is_chosen: bool) -> None:
    problem = run.problem
    width, obstacle = run.evaluator.noise.feed.width, problem.functions.obstacle
    source = run.parameters["constraints_file"]
    _report("problem", str(problem.file))
    in_w = "" if problem.own_state.exists else f", {counted(width, 'random number')} in w"
    _report("size", counted(run.size, "variable") + in_w)
    for topic, fact in problem.facts.items():
        _report(topic, fact)
    _report("constraints", _describe(run.constraints) + (f", from {source}" if source else ""))
    _report("start", _describe_start(run))
    _report("compiled", f"no, plain Python: {obstacle}" if obstacle else "yes")
    options = [" + ".join(map(label, run.parameters.chosen(menu))) for menu in OPTIONS]
    _report("method", "; ".join(options))
    if is_chosen:
        rule, reason = problem.default_direction(run.parameters, run.size)
        _report("", f"{label(rule[0])} was chosen as {reason}")
    if budget := run.parameters["number_of_evaluations"]:
        kept = reserve(run.parameters).total
        _report("budget", f"{counted(budget, 'call')}, {kept:,} of them kept for F and the checks")
    slips = problem.hints + problem.unread_requirements(if_sure=False)
    for notice in slips + run.feasible.notices() + run.known_failures():
        _report("note" if notice.topic is Topic.TABLE else "warning", notice.text)


def _try_functions(run: Run) -> bool:
    """Returns whether nothing was found to be wrong."""
    with prints_diverted():
        cost = seconds_per_call(run)
        warnings = doubts(run, cost)
    _report("cost", f"{_duration(cost)} a call of objective, with the drawing of w")
    for warning in warnings:
        _report("warning", warning)
    if run.requirements:
        _report_requirements(run, cost)
    if not run.problem.has_gradient:
        _report("gradient", "none given, so values of f are used")
    if not slopes_given(run):
        return True
    with prints_diverted():
        finding = compare_gradient(run)
    _report("gradient" if run.problem.has_gradient else "jac", finding.message)
    return not finding.wrong


def _report_requirements(run: Run, seconds_a_call: float) -> None:
    with prints_diverted():
        found = levels_at_start(run, seconds_a_call)
    fields = fields_at_point(run, found) if found else [{"estimate": None}] * len(run.requirements)
    source = f", {estimate_source(found.samples, found.exact_over)}" if found else "; not estimated"
    _report("at the start", tally(fields) + source)
    for line in requirement_lines(run.requirements, fields, WIDTH - 2):
        say(f"  {line}")


def _report(topic: str, finding: str) -> None:
    say(f"{topic:<13}{finding}")


def _describe(constraints: Constraints) -> str:
    bounds = int(np.isfinite(constraints.lower).sum() + np.isfinite(constraints.upper).sum())
    parts = [counted(bounds, "finite bound")] if bounds else []
    if constraints.rows:
        equalities = int((constraints.row_lower == constraints.row_upper).sum())
        parts.append(
            f"{counted(constraints.rows, 'linear row')} ({equalities:,} with equality, "
            f"{counted(len(constraints.coefficients), 'nonzero')})"
        )
    return " and ".join(parts) or "none"


def _describe_start(run: Run) -> str:
    if run.constraints.contains(run.start):
        return "feasible"
    cure = "; the run moves it onto them" if run.constraints.contains(run.x) else ""
    violation = run.constraints.violation(run.start)
    return f"infeasible: it violates the constraints by {violation:.4g}{cure}"


def _duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-9:.0f} ns"
