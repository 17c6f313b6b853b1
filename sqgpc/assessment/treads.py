"""Whether f moves in steps along a variable, as when a model rounds it.

The steps must lie at the same places for several observations: those of counts lie anywhere, and
their mean is smooth. They must be about even too, unlike those of a rounded output by a minimum.
"""

from collections.abc import Callable

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Allowance, OutOfCalls
from sqgpc.assessment.callable_points import CallablePoints
from sqgpc.assessment.fixed_sample import FixedSample
from sqgpc.assessment.plateaus import variable_name
from sqgpc.assessment.verdict_streams import Check
from sqgpc.solver.run import Run
from sqgpc.solver.scales import variable_scales

_TINY = 2e-5  # Of a variable's scale. Finer steps make no local minimum that matters.
_RUNGS = (1e-3, 5e-3, 0.025, 0.12, 0.6, 2.0)
_HALVINGS, _OBSERVATIONS = 6, 5
_EVEN = 1.85  # The next tread reaches at least this far, in distances to its near end.
_MOST_SCREENED, _MOST_TRIED = 100, 3

_Function = Callable[[Floats], float]


def rounding_warnings(run: Run, allowance: Allowance) -> list[str]:
    if "gradient" in run.parameters.options:
        return []
    x, points = run.answer, CallablePoints(run.feasible)
    scales = variable_scales(x, run.constraints)
    first, *others = (_at_one_observation(run, key, allowance) for key in range(_OBSERVATIONS))
    here, tried = first(x), 0
    for i in np.flatnonzero(run.constraints.free)[:_MOST_SCREENED].tolist():
        line = points.line(np.where(np.arange(run.size) == i, scales, 0.0), scales)
        ways = [way for way in (line, -line) if way.any() and points.reach(x, way) > _TINY]
        if not ways or first(points.nearest(x + _TINY * ways[0])) != here:
            continue
        if _has_even_steps(x, ways, here, first, others, points):
            return [
                f"f moves in steps along {variable_name(run, i)}, as when a model rounds its "
                "variables, so the answer is a local one; try its neighbours, and other starts"
            ]
        if (tried := tried + 1) == _MOST_TRIED:
            break
    return []


def _at_one_observation(run: Run, key: int, allowance: Allowance) -> _Function:
    """The first that works at the first point given."""
    sample = None

    def value(y: Floats) -> float:
        nonlocal sample
        if sample is None:
            count = 3 if run.calls.failed else 1
            sample = FixedSample(run, Check.TREADS.key(key), count, allowance)
        return float(sample.values_with_gaps(y)[0])

    return value


def _has_even_steps(
    x: Floats,
    ways: list[Floats],
    here: float,
    first: _Function,
    others: list[_Function],
    points: CallablePoints,
) -> bool:
    has_step = False
    try:
        for way in ways:

            def at(share: float, way: Floats = way) -> Floats:
                return points.nearest(x + share * points.reach(x, share * way) * way)

            if (edge := _first_edge(lambda share: first(at(share)), here)) is None:
                continue
            before, after, beyond = edge
            if not abs(beyond - here) > 1e-9 * abs(here) or first(at(_EVEN * before)) != beyond:
                return False
            if any(other(at(before)) == other(at(after)) for other in others):
                return False
            has_step = True
    except OutOfCalls:
        pass
    return has_step


def _first_edge(f: Callable[[float], float], here: float) -> tuple[float, float, float] | None:
    """Two close distances between which f first changes, and its value at the second."""
    before = 0.0
    for after in _RUNGS:
        if (beyond := f(after)) != here:
            break
        before = after
    else:
        return None
    for _ in range(3 * _HALVINGS):
        if after - before < 4 * 0.5**_HALVINGS * before:
            break
        middle = (before + after) / 2
        if (value := f(middle)) == here:
            before = middle
        else:
            after, beyond = middle, value
    return before, after, beyond
