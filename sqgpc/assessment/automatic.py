"""Automatic mode: a run driven to its stop criterion."""

from collections.abc import Iterator

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Watcher
from sqgpc.assessment.tolerance import look, next_look
from sqgpc.native.clock import working_seconds
from sqgpc.solver.evaluator import raise_if_interrupt
from sqgpc.solver.run import Run


def run_to_stop(
    run: Run, watcher: Watcher, *, collect: bool = False, row_by_row: bool = False
) -> Iterator[Floats]:
    """Yield the displayed rows of each slice, until a criterion, a failure or the user ends it.

    With `row_by_row`, the run stands at each row when it is yielded.
    """
    run.check_automatic()
    frequency = run.parameters["display_frequency"]
    while run.stop_reason is None and not watcher.cancelled():
        until = (run.iteration // frequency + 1) * frequency if row_by_row else None
        yield go_on(run, watcher, until, collect=collect or row_by_row)
        if run.failure is not None:
            raise_if_interrupt(run.failure)
            return


def go_on(run: Run, watcher: Watcher, until: int | None = None, *, collect: bool = False) -> Floats:
    """A slice of iterations, as `Run.advance`; or a look at the tolerance, if one is due."""
    if (due := next_look(run)) is not None:
        if due <= run.iteration:
            run.failure, began = None, working_seconds()
            look(run, watcher)
            run.seconds += working_seconds() - began
            return np.empty((0, run.layout.width))
        until = due if until is None else min(until, due)
    return run.advance(until, automatic=True, collect=collect)
