"""Under `on_failure: skip`: stopping a run in which most calls fail, and the words for the rest.

The calls are judged in stretches of iterations, so that a simulator that breaks late is caught
too. Where a stretch ends does not depend on how the run is advanced.
"""

import math
from typing import TYPE_CHECKING

from sqgpc.engine.state import Casualties
from sqgpc.errors import RunError
from sqgpc.solver.calls import Calls

if TYPE_CHECKING:
    from sqgpc.solver.run import Run

SHORTEST_STRETCH, STRETCHES_PER_T = 40, 8
RISK = 1e-4  # That a stretch stops a run in which just half of the calls fail.


def iterations_to_judgement(run: "Run") -> float:
    if not run.calls.skips:
        return math.inf
    return 1 if run.planner else _stretch(run) - run.state.casualties.iterations


def judge_calls(run: "Run", iterations: int, calls: int, failed: int) -> RunError | None:
    """After so many more iterations, with their calls. Returns the reason to stop, if any."""
    if not (run.calls.skips and iterations):
        return None
    tally = run.state.casualties
    tally.iterations += iterations
    tally.calls, tally.failed = tally.calls + calls, tally.failed + failed
    # The calls for one gradient may share a scenario, and so fail together by chance.
    trials = max(tally.iterations, tally.calls / (2 * run.size + 1) if run.planner else 0)
    is_over, reason = trials >= _stretch(run), None
    if (is_over or run.planner) and _is_clearly_most(tally.failed / max(tally.calls, 1), trials):
        reason = f"most calls fail: {tally.failed:,} of the last {tally.calls:,}"
    elif is_over and run.state.footing.idle >= SHORTEST_STRETCH:
        reason = f"failed calls have left {run.state.footing.idle:,} iterations with no direction"
    if is_over or reason:
        run.state.casualties = Casualties()
    if reason is None:
        return None
    return RunError(f"in iteration {run.iteration}: {reason}; the first {run.calls.first_failure}")


def failure_warnings(calls: Calls) -> list[str]:
    if not calls.failed:
        return []
    return [
        f"{calls.failed:,} of {calls.made:,} calls failed and were skipped, so F is the mean over "
        f"the calls that worked; the first {calls.first_failure}"
    ]


def _stretch(run: "Run") -> int:
    began_at = run.iteration - run.state.casualties.iterations
    return max(SHORTEST_STRETCH, began_at // STRETCHES_PER_T, run.state.casualties.iterations)


def _is_clearly_most(share: float, trials: float) -> bool:
    """By Chernoff's bound, which holds however the calls of one trial hang together."""
    divergence = sum(part * math.log(2 * part) for part in (share, 1 - share) if part > 0)
    return share > 0.5 and trials * divergence > -math.log(RISK)
