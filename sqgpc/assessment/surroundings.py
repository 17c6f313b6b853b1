"""What lies just around the answer: the edge of a region where f fails, or the steps of rounding.

It needs only the answer and an earlier one, so it serves any method.
"""

import contextlib
from dataclasses import dataclass, field

import numpy as np

from sqgpc.assessment.allowance import Allowance, CutShort, OutOfCalls
from sqgpc.assessment.edges import edge_warnings
from sqgpc.assessment.treads import rounding_warnings
from sqgpc.errors import InputError, RunError
from sqgpc.solver.run import Run

_SHARE = 0.5  # Of the allowance, at the most, for each. A smooth f that never fails takes n + 1.


@dataclass(frozen=True)
class Surroundings:
    edges: list[str] = field(default_factory=list)  # With one, the run has not converged.
    rounding: list[str] = field(default_factory=list)


def look_around(run: Run, allowance: Allowance) -> Surroundings:
    found = Surroundings()
    for warnings, look in ((found.edges, edge_warnings), (found.rounding, rounding_warnings)):
        try:
            with (
                contextlib.suppress(OutOfCalls, CutShort, InputError, RunError),
                np.errstate(all="ignore"),
                allowance.share(_SHARE) as part,
            ):
                warnings += look(run, part)
        finally:
            run.reseed_own_noise()
    return found
