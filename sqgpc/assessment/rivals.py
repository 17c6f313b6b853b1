"""Trying to find a better point than the answer, within an allowance of calls."""

import contextlib

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Allowance, OutOfCalls
from sqgpc.assessment.callable_points import CallablePoints
from sqgpc.assessment.certificate import MOST_ROWS, usual_passes
from sqgpc.assessment.cutting_planes import LevelMethod, NotConvex
from sqgpc.assessment.fixed_sample import FixedSample, UnevenFailures
from sqgpc.assessment.helper_runs import advance_helper, first_steps, helper_run
from sqgpc.assessment.verdict_streams import Check
from sqgpc.engine.auto.turning import TURN_BELOW, valley_width
from sqgpc.errors import RunError
from sqgpc.solver.budget import calls_an_iteration
from sqgpc.solver.run import Run
from sqgpc.solver.scales import first_spreads

MOST_VARIABLES = 300  # A search by planes is dense.
_SHARE_OF_PLANES = 0.7
_VALLEY_PASSES = 8
_AMPLE = 10  # Observations a variable. Beyond, more passes are worth more.
_MOST_OBSERVATIONS = 5000
_NARROW = 1e-3  # AUTO takes long to get going along such a valley, and nothing else shows that.
_NARROWEST = 1e-7  # Slopes that are more nearly dependent may be exactly so.
_PATIENCE = 5  # Times the usual passes.


def find_rivals(
    run: Run, allowance: Allowance, matters: float, look: int, *, is_random: bool
) -> tuple[list[Floats], bool]:
    """Also whether it is proven, for a convex f, that no point is better by what `matters`."""
    with allowance.share(_SHARE_OF_PLANES) as part:
        if is_random:
            found, is_settled = _along_valleys(run, part, look), False
        elif _suits_search(run):
            sample = FixedSample(run, Check.SEARCH.key(), 1, part)
            found, is_settled = _search(run, sample, first_steps(run, run.answer), matters)
        else:
            found, is_settled = [], False
    return found if is_settled else [*found, _by_run(run, allowance, look)], is_settled


def _by_run(run: Run, allowance: Allowance, look: int) -> Floats:
    """The answer of a fresh run of the defaults from the answer."""
    helper = helper_run(run, run.answer, Check.SEARCH.key(look))
    calls = calls_an_iteration(helper.parameters, run.size, run.calls.outputs)
    with contextlib.suppress(RunError):  # It may have gained on its way to where f is undefined.
        advance_helper(helper, int(allowance.left) // calls, allowance)
    return helper.answer


def _along_valleys(run: Run, allowance: Allowance, look: int) -> list[Floats]:
    """For a noisy f. A second run would stall where the first did, so search on a small sample.

    Correlated slopes betray a slanted valley, and their covariance gives its shape. Raises
    OutOfCalls if a valley is known to be there, and cannot be searched.
    """
    x, free, by_gradient = run.answer, run.constraints.free, run.problem.has_gradient
    calls = 2 if by_gradient else 2 * run.size + 1
    count = int(min(allowance.left / (calls * (1 + _VALLEY_PASSES)), _MOST_OBSERVATIONS))
    if not _suits_search(run) or free.sum() < 2:
        return []
    if count < free.sum() + 2:
        if valley_width(run.state, run.constraints) < _NARROW:
            raise OutOfCalls
        return []
    count = min(count, max(count // 4, _AMPLE * run.size))
    sample = FixedSample(run, Check.VALLEYS.key(look), count, allowance)
    sizes = first_spreads(x, run.constraints)[1]
    moves = np.diag(sizes)[:, free]
    try:
        if by_gradient:
            slopes = (sample.gradients(x) * sizes)[:, free]
        elif run.constraints.keeps_rows:
            slopes, moves = _rises_on_kept_rows(run, sample, moves)
        else:
            slopes = _rises(run, sample, sizes)[:, free]
    except (UnevenFailures, RunError):
        return []
    if len(slopes) < free.sum() + 2 or slopes.shape[1] < 2:
        return []
    slopes -= slopes.mean(axis=0)
    scatter = np.linalg.norm(slopes, axis=0)
    if not (varies := scatter > 1e-9 * scatter.max()).any() or not np.isfinite(scatter).all():
        return []
    values, vectors = np.linalg.svd(slopes[:, varies] / scatter[varies], full_matrices=False)[1:]
    # So few observations make even independent slopes look correlated.
    if values[-1] ** 2 > TURN_BELOW * (1 - np.sqrt(varies.sum() / count)) ** 2:
        # The run may have met a slanted wall that the answer is clear of.
        return _search(run, sample, first_steps(run, x), 0.0)[0] if run.state.axes.turned else []
    shape, reach = np.eye(len(scatter)), scatter[varies].min() / scatter[varies]
    shape[np.ix_(varies, varies)] = reach[:, None] * vectors.T / np.maximum(values, _NARROWEST)
    return _search(run, sample, moves @ shape, 0.0)[0]


def _suits_search(run: Run) -> bool:
    box = run.constraints
    is_small = run.size <= MOST_VARIABLES and box.rows <= MOST_ROWS
    return is_small and bool(box.free.any()) and not run.requirements


def _rises(run: Run, sample: FixedSample, sizes: Floats) -> Floats:
    """Of each observation, for a move of each variable by its size."""
    x, box = run.answer, run.constraints
    moves = np.where(x + 1e-4 * sizes <= box.upper, 1e-4, -1e-4) * sizes
    moved = np.clip(x + np.diag(moves), box.lower, box.upper)
    return (np.array([sample.values(y) for y in moved]) - sample.values(x)).T * sizes / moves


def _rises_on_kept_rows(run: Run, sample: FixedSample, moves: Floats) -> tuple[Floats, Floats]:
    """For moves along the kept rows, which are returned too."""
    points = CallablePoints(run.feasible)
    hub, moves = points.hub(run.answer, 1e-4 * points.level(moves))
    here = sample.values(hub)
    rises = [sample.values(points.nearest(hub + move)) - here for move in moves.T]
    return 1e4 * np.reshape(rises, (-1, len(here))).T, 1e4 * moves


def _search(
    run: Run, sample: FixedSample, steps: Floats, matters: float
) -> tuple[list[Floats], bool]:
    planes, search = sample.planes(by_gradient=run.problem.has_gradient), None
    with contextlib.suppress(
        NotConvex, OutOfCalls, UnevenFailures, RunError, np.linalg.LinAlgError
    ):
        search = LevelMethod(planes, run.constraints, run.answer, steps, matters / 10)
        for _ in range(_PATIENCE * usual_passes(run)):
            search.step()
            if search.is_settled:
                break
    if search is None:
        return [], False
    return [run.feasible.project(search.best.point)], search.first.value - search.lower <= matters
