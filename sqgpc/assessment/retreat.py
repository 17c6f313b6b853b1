"""Stepping to the safe side of a jump in a probability.

With whole demands, or a table of them, a probability jumps. The run then closes in on the jump
itself, and its average point lies on either side by chance.
"""

from collections.abc import Callable

from sqgpc.assessment.estimation import final_estimate
from sqgpc.assessment.intervals import Estimate
from sqgpc.assessment.standings import standings
from sqgpc.solver.run import Run

_STEPS = (1.0, 4.0, 16.0, 64.0)  # In moves that lately crossed a limit.


def retreat(run: Run, found: Estimate, cancelled: Callable[[], bool]) -> Estimate:
    """The estimate at the answer, which may have moved."""
    prices, missed = run.state.prices, [e for e in standings(run, found) if not e.is_met]
    if not (prices.crossings and missed and all(each.requirement.probability for each in missed)):
        return found
    kept = 0.0
    try:
        for step in _STEPS:
            prices.retreat, prices.retreated_at = step, run.iteration
            there = final_estimate(run, cancelled)
            if there is None or cancelled():
                break
            if all(each.is_met for each in standings(run, there)):
                kept, found = step, there
                break
    finally:
        prices.retreat = kept
    return found
