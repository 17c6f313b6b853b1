"""The words for why a run stops."""

from typing import TYPE_CHECKING

from sqgpc.engine import loop

if TYPE_CHECKING:
    from sqgpc.solver.run import Run

_WORDS = {
    loop.WITHIN_TOLERANCE: "the bound on the gap fell below the tolerance",
    loop.NO_FALL_IN_SIGHT: "no sign was left that F can improve by the tolerance",
    loop.TOLERANCE_OUT_OF_REACH: "the tolerance proved out of reach",
    loop.ENOUGH_ITERATIONS: "the number of iterations was reached",
    loop.SMALL_STEPSIZE: "the stepsize stayed below the minimal stepsize",
    loop.SMALL_GRADIENT: "the gradient estimate stayed below the minimal gradient",
}


def describe_stop(run: "Run", criteria: int) -> str | None:
    """`criteria` are the loop's that hold, as bits."""
    reasons = [text for bit, text in _WORDS.items() if criteria & bit]
    if not run.affordable_iterations:
        reasons.append("the number of evaluations was reached")
    if run.is_out_of_time:
        reasons.append("the time limit was reached")
    if run.planner and run.planner.stop_reason:
        reasons.append(run.planner.stop_reason)
    return ", and ".join(reasons) or None
