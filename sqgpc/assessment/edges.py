"""Whether the answer lies at the edge of a region where the functions fail."""

from collections.abc import Iterator

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Allowance
from sqgpc.assessment.callable_points import CallablePoints
from sqgpc.assessment.fixed_sample import FixedSample
from sqgpc.assessment.pairs import excess
from sqgpc.assessment.verdict_streams import Check
from sqgpc.engine.auto.turning import axis_vectors
from sqgpc.solver.run import Run
from sqgpc.solver.scales import first_spreads

_JITTERS = 4.0  # The edge is so near, in the answer's own last moves, or it has not held it back.
_NEAREST = 1e-3  # Of a first step.
_OBSERVATIONS, _MOST_PAIRS = 6, 2000
_HALVINGS = 4
_MOST_VARIABLES = 50  # Beyond, the moves are along all variables at once.


def edge_warnings(run: Run, allowance: Allowance) -> list[str]:
    """Scenarios that fail anywhere do not count, nor does an edge towards which F clearly rises."""
    if not run.calls.failed:
        return []
    x, points = run.answer, CallablePoints(run.feasible)
    count = int(np.clip(allowance.left / (4 * run.size + 10), 2, _OBSERVATIONS))
    sample = FixedSample(run, Check.EDGE.key(), count, allowance)
    sample.values(x)

    def fails(y: Floats) -> bool:
        slope = np.zeros(run.size) if "gradient" in run.parameters.options else None
        return bool(np.isnan(sample.values_with_gaps(y, slope)).mean() > 0.5)

    for move in _moves(run):
        y = run.feasible.project(x + move)
        if not fails(y) or not _always_fails(run, y, allowance):
            continue
        inside = x
        for _ in range(_HALVINGS):
            middle = points.nearest((inside + y) / 2)
            inside, y = (inside, middle) if fails(middle) else (middle, y)
        if not _is_higher(run, inside, allowance):
            return [
                "not converged: the answer lies at the edge of a region where calls fail, and F "
                "might still improve along that edge; give it as a constraint or a bound"
            ]
    return []


def _moves(run: Run) -> Iterator[Floats]:
    x, state = run.answer, run.state
    first = first_spreads(x, run.constraints)[1]
    sizes = np.maximum(np.abs(x - state.landmarks.earlier), np.abs(x - run.x))
    if run.planner is None and "auto" in run.parameters.options:
        spreads = np.sqrt(state.spread.squares)
        if state.axes.turned:
            spreads = np.linalg.norm(axis_vectors(state.axes) * spreads, axis=1)
        spans = 0.0 if state.axes.turned else (state.probing.noise > 0) * state.sounding.span
        sizes = np.maximum(sizes, np.maximum(spreads, spans))
    sizes = _JITTERS * np.maximum(sizes, (0.1 if run.planner else _NEAREST) * first)
    if run.size <= _MOST_VARIABLES:
        moves = np.diag(sizes)[np.argsort(-np.abs(state.gradient_estimate) * sizes)]
    else:
        moves = sizes * np.random.default_rng(0).choice([-1.0, 1.0], (10, run.size))
    for move in moves:
        yield from (move, -move)


def _always_fails(run: Run, y: Floats, allowance: Allowance) -> bool:
    """On other observations, as a few may all fail by chance."""
    count = int(np.clip(allowance.left / 4, 2, 20))
    sample = FixedSample(run, Check.BEYOND_EDGE.key(), count, allowance)
    return sample.failing_share(y, by_gradient="gradient" in run.parameters.options) > 0.6


def _is_higher(run: Run, y: Floats, allowance: Allowance) -> bool:
    is_random = run.problem.sample is not None or run.state.probing.noise > 0
    if (count := int(min(allowance.left / 4, _MOST_PAIRS if is_random else 2))) < 2:
        return False
    sample = FixedSample(run, Check.RISE_TO_EDGE.key(), count, allowance)
    rise = excess(sample, y, sample.values(run.answer))
    return rise.mean > rise.doubt
