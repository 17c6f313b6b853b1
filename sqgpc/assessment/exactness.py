"""When a mean over all of a problem's outcomes is cheap, and when it is exact."""

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.solver.evaluator import Evaluator
from sqgpc.solver.run import Run

REPEATS = 16
_CHEAP_WHEN_COMPILED = 1 << 17


def most_outcomes(run: Run, samples: int) -> int:
    """How many outcomes are taken in full where so many samples were asked for."""
    always = run.problem.outcomes.always_cheap if run.problem.outcomes else 0
    return int(min(max(samples, always, run.compiled * _CHEAP_WHEN_COMPILED), run.calls.left))


def repeats_its_values(evaluator: Evaluator, x: Floats, rows: Floats, values: Floats) -> bool:
    """If f draws noise of its own, no mean over w is exact. So some `rows` are tried again."""
    count = int(min(REPEATS, len(rows), evaluator.calls.left))
    chosen = np.linspace(0, len(rows) - 1, count).astype(np.int64)
    again = evaluator.evaluate_outputs(x, rows[chosen])
    # A solver inside f may start from its last answer, and so round otherwise.
    slack = 1e-7 * np.nanmax(np.abs(values), axis=0, initial=0.0)
    return bool(np.allclose(again, values[chosen], rtol=0, atol=slack, equal_nan=True))
