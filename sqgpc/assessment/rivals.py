"""Trying to find a better point than the answer, within an allowance of calls."""

import contextlib

from numpy.linalg import LinAlgError

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Allowance, OutOfCalls
from sqgpc.assessment.certificate import suits_planes, usual_passes
from sqgpc.assessment.cutting_planes import LevelMethod, NotConvex
from sqgpc.assessment.fixed_sample import FixedSample
from sqgpc.assessment.helper_runs import advance_helper, first_steps, helper_run
from sqgpc.errors import RunError
from sqgpc.solver.evaluator import raise_if_interrupt
from sqgpc.solver.run import Run
from sqgpc.solver.streams import Purpose

_PATIENCE = 5  # Times the usual passes.


def rival_by_run(run: Run, allowance: Allowance, look: int) -> Floats:
    """The answer of a fresh run of the defaults from the answer."""
    helper = helper_run(run, run.answer, (Purpose.VERDICT, 0, look))
    options = helper.parameters.options
    calls = 1 if "gradient" in options else 2 if "spsa" in options else 2 * run.size
    try:
        advance_helper(helper, int(allowance.left) // calls, allowance)
    except RunError as error:  # It went where f is undefined, and may have gained on the way.
        raise_if_interrupt(error)
    return helper.answer


def rival_by_planes(run: Run, allowance: Allowance, floor: float) -> tuple[list[Floats], bool]:
    """For an f with no noise: the best point, if any, and whether no other can be much better."""
    if not suits_planes(run) or (run.constraints.lower == run.constraints.upper).all():
        return [], False
    sample, x, search = FixedSample(run, (Purpose.VERDICT, 0), 1, allowance), run.answer, None
    plane_at = sample.plane_by_gradient if run.problem.has_gradient else sample.plane_by_differences
    try:
        with contextlib.suppress(NotConvex, OutOfCalls, LinAlgError):
            search = LevelMethod(plane_at, run.constraints, x, first_steps(run, x), floor)
            for _ in range(_PATIENCE * usual_passes(run)):
                search.step()
                if search.is_settled:
                    return [run.feasible.project(search.best.point)], True
    except RunError as error:
        raise_if_interrupt(error)
    return [run.feasible.project(search.best.point)] if search else [], False
