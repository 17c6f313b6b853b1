"""Variables that f ignores at the answer. A planner moves them too, so only calls tell."""

import contextlib

import numpy as np

from sqgpc.assessment.allowance import Allowance, OutOfCalls
from sqgpc.assessment.fixed_sample import FixedSample
from sqgpc.assessment.verdict_streams import Check
from sqgpc.errors import RunError
from sqgpc.solver.run import Run
from sqgpc.solver.scales import variable_scales

_MOVE = 0.1  # Of a variable's scale.
_OBSERVATIONS = (1, 4)  # One clears nearly all variables.


def flat_variables(run: Run, allowance: Allowance) -> list[int]:
    """None, unless the allowance pays for being sure."""
    x, box = run.answer, run.constraints
    moves = np.diag(_MOVE * variable_scales(x, box))
    suspects = {
        i: moved
        for i in np.flatnonzero(box.free).tolist()
        if (moved := [y for y in (x + moves[i], x - moves[i]) if box.contains(y, 0.0)])
    }
    with contextlib.suppress(OutOfCalls, RunError):
        for count in _OBSERVATIONS if run.problem.sample else _OBSERVATIONS[:1]:
            if suspects:
                sample = FixedSample(run, Check.FLATS.key(count), count, allowance)
                here = sample.values(x)
                suspects = {
                    i: moved
                    for i, moved in suspects.items()
                    if all(np.array_equal(sample.values_with_gaps(y), here) for y in moved)
                }
        return list(suspects)
    return []
