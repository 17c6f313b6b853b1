"""`sqgpc run`: automatic mode with no screen."""

import argparse
import contextlib
from collections.abc import Callable
from typing import Any

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Watcher
from sqgpc.assessment.automatic import run_to_stop
from sqgpc.assessment.result import conclude
from sqgpc.cli.escape import hangs_escaped
from sqgpc.cli.output import INTERRUPTED, print_json, prints_diverted, say, tell, tell_notices
from sqgpc.cli.progress import ProgressBar
from sqgpc.cli.settings import build_request
from sqgpc.errors import OutputError
from sqgpc.native.signals import Interrupts
from sqgpc.report.summary import summary
from sqgpc.report.table import TableFormat
from sqgpc.solver.progress import progress
from sqgpc.solver.run import Run
from sqgpc.solver.workers.crew import Workers
from sqgpc.storage.trace import Trace
from sqgpc.storage.work_folder import WorkFolder


def execute(arguments: argparse.Namespace) -> int:
    request = build_request(arguments)
    parameters = request.parameters()
    trace = arguments.trace and request.absolute(arguments.trace)
    with contextlib.ExitStack() as stack:
        stack.enter_context(prints_diverted(arguments.json))
        bar = stack.enter_context(ProgressBar("loading"))
        problem = request.load()
        stack.enter_context(problem.in_its_folder())
        work_folder = stack.enter_context(WorkFolder(request.work_folder(), problem))
        work_folder.claim(parameters, trace)
        stack.enter_context(Workers(problem, tell, scheduler=request.scheduler))
        bar.show("compiling (slow the first time only)")
        run = work_folder.resume(request) if arguments.resume else Run(problem, parameters)
        has_budget = bool(run.parameters["number_of_evaluations"])
        if arguments.certify and has_budget:  # The iterations must leave calls for it.
            run.change(run.parameters.updated({"certify": True}))
        run.check_automatic()
        work_folder.claim(run.parameters, trace)
        told = [notice.text for notice in problem.hints + run.take_notices()]
        tell_notices(told)

        writers = [_recorder(run, work_folder)] if run.parameters["keep_record"] else []
        if trace is not None:
            writers.append(stack.enter_context(Trace(trace, run.layout, run.iteration)).write)
        interrupted = stack.enter_context(Interrupts("SIGINT", "SIGTERM", "SIGHUP"))
        stack.enter_context(hangs_escaped())
        written = _iterate(run, work_folder, writers, bar, interrupted)
        stored, unchecked = _attempt(work_folder.store, run), run.answer
        certify = arguments.certify or run.parameters["certify"]
        result = conclude(run, certify=certify, watcher=Watcher(interrupted, bar.show))
        if stored and has_budget:  # A resumed run must know what the checks have spent.
            stored = _attempt(work_folder.store, run)
        elif stored and run.iteration and (result.x != unchecked).any():
            stored = _attempt(work_folder.store_point, run.parameters, result.x)
        if interrupted() and not result.success:
            result.message, result.failure = "interrupted", None
        if run.iteration:
            written &= _attempt(work_folder.record, run.parameters, summary(result))

    if result.failure is not None:
        tell(f"error: the run failed {result.failure}")
    if arguments.json:
        tell_notices([warning for warning in result.warnings if warning not in told])
    with contextlib.suppress(OSError) if interrupted() else contextlib.nullcontext():
        if arguments.json:
            print_json(result.plain())
        else:
            say(summary(result, told=told, every_variable=not stored))
            if stored and run.iteration:
                say(f"The final point is in {work_folder.final_point_path(run.parameters)}")
    if stored and run.iteration and not run.stop_reason:
        tell(f"saved at iteration {run.iteration:,}; add --resume to go on from there")
    if interrupted():
        return INTERRUPTED
    return 0 if result.success and stored and written else 1


def _iterate(
    run: Run,
    work_folder: WorkFolder,
    writers: list[Callable[[Floats], None]],
    bar: ProgressBar,
    interrupted: Interrupts,
) -> bool:
    """Returns whether every row was written. A full disk does not end the run."""
    working = writers
    try:
        for rows in run_to_stop(run, Watcher(interrupted, bar.show), collect=bool(writers)):
            if run.iteration:
                working = [write for write in working if _attempt(write, rows)]
            work_folder.checkpoint_if_due(run)
            tell_notices(run.take_notices())
            come = progress(run)
            bar.show("iterating", come.done, come.total, come.unit)
    except KeyboardInterrupt:
        interrupted.received, run.failure = True, None
    return len(working) == len(writers)


def _recorder(run: Run, work_folder: WorkFolder) -> Callable[[Floats], None]:
    table = TableFormat(run.parameters, run.size, run.names, run.requirements)
    pending = table.heading()

    def record(rows: Floats) -> None:
        lines = pending + [table.line(row) for row in rows]
        pending.clear()
        work_folder.record(run.parameters, "\n".join(lines))

    return record


def _attempt(write: Callable[..., None], *arguments: Any) -> bool:
    try:
        write(*arguments)
    except OutputError as error:
        tell(f"error: {error}")
        return False
    return True
