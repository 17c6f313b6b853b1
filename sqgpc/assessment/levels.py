"""What fresh calls show of F, and of each requirement's mean or probability."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.intervals import Estimate, Moments, share_interval
from sqgpc.problem.requirements import Requirement


def measured(requirements: Sequence[Requirement], outputs: Floats) -> Floats:
    """Rows of outputs, as the numbers whose means are F and the requirements' levels."""
    if not any(each.probability for each in requirements):
        return outputs
    columns = (each.measured(outputs[:, k + 1]) for k, each in enumerate(requirements))
    return np.column_stack([outputs[:, 0], *columns])


class Tally:
    """The moments of every output. `random` says that they depend on a sample."""

    def __init__(self, requirements: Sequence[Requirement], *, random: bool) -> None:
        self._requirements, self._random = requirements, random
        self._moments = [Moments(random=random) for _ in (0, *requirements)]
        self._first: Floats | None = None
        self._has_varied = False  # An output may vary, and always be within its limits.

    def add(self, outputs: Floats) -> None:
        if self._requirements:
            self._first = outputs[0].copy() if self._first is None else self._first
            self._has_varied |= bool((outputs != self._first).any())
        self.add_measured(measured(self._requirements, outputs))

    def add_measured(self, rows: Floats) -> None:
        for moments, column in zip(self._moments, rows.T, strict=True):
            moments.add(column)

    @property
    def constant(self) -> bool:
        return all(moments.constant for moments in self._moments) and not self._has_varied

    def estimate(self) -> Estimate:
        # Beside outputs that vary, one that does not is simply free of noise.
        of_f, *levels = (
            replace(each.estimate(), warning=None)
            if each.constant and not self.constant
            else each.estimate()
            for each in self._moments
        )
        is_random = self._random or not self.constant
        for k, requirement in enumerate(self._requirements):
            if requirement.probability and is_random:
                interval = share_interval(levels[k].mean, of_f.samples)
                levels[k] = replace(levels[k], interval=interval, warning=None)
        return replace(of_f, levels=tuple(levels))


def over_outcomes(
    requirements: Sequence[Requirement], outputs: Floats, weights: Floats, name: str
) -> Estimate:
    """Exactly, from a row of outputs for each outcome."""
    estimates, shares = list[Estimate](), weights / weights.sum()
    for column in measured(requirements, outputs).T:
        mean = float(np.ascontiguousarray(column) @ shares)
        deviation = math.hypot(*np.sqrt(shares) * (column - mean)) if estimates else 0.0
        estimates.append(Estimate(len(column), mean, (mean, mean), None, name, (), deviation))
    return replace(estimates[0], levels=tuple(estimates[1:]))
