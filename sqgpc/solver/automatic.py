"""Automatic mode: a run driven to its stop criterion."""

from collections.abc import Callable, Iterator

from sqgpc.arrays import Floats
from sqgpc.solver.evaluator import raise_if_interrupt
from sqgpc.solver.run import Run


def run_to_stop(
    run: Run, cancelled: Callable[[], bool], *, collect: bool = False, row_by_row: bool = False
) -> Iterator[Floats]:
    """Yield the displayed rows of each slice, until a criterion, a failure or `cancelled`.

    With `row_by_row`, the run stands at each row when it is yielded.
    """
    run.check_automatic()
    frequency = run.parameters["display_frequency"]
    while run.stop_reason is None and not cancelled():
        until = (run.iteration // frequency + 1) * frequency if row_by_row else None
        yield run.advance(until, automatic=True, collect=collect or row_by_row)
        if run.failure is not None:
            raise_if_interrupt(run.failure)
            return
