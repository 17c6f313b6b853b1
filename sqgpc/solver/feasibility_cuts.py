"""A call that finds the second stage infeasible does not fail the run, but narrows its set."""

from typing import TYPE_CHECKING

import numpy as np

from sqgpc.errors import InputError, RunError
from sqgpc.problem.two_stage.failures import NO_FEASIBLE_X, NoRecourse
from sqgpc.problem.two_stage.plans import has_point
from sqgpc.solver.feasible import with_cuts

if TYPE_CHECKING:
    from sqgpc.solver.run import Run


def heed(run: "Run", failure: RunError) -> RunError | None:
    """None if a cut has mended the failure, so that the iteration can be made again."""
    error = failure.__cause__
    if not isinstance(error, NoRecourse):
        return failure
    reason = error.reason
    if error.cut is not None:
        if run.feasible.option != "projection":
            reason += "; choose PROJECTION, which keeps x within feasibility cuts"
        elif error.is_known_in(run.constraints):
            reason += ", at a point outside the feasibility cuts; choose GRADIENT or L SHAPED"
        else:
            try:
                run.restrict(np.vstack([run.feasible.cuts, error.cut]))
                return None
            except InputError as conflict:
                is_empty = not has_point(with_cuts(run.constraints, error.cut[None]))
                reason = NO_FEASIBLE_X if is_empty else f"with its feasibility cuts, {conflict}"
    plain = RunError(f"in iteration {run.iteration + 1}: {reason}")
    plain.__cause__ = error
    return plain
