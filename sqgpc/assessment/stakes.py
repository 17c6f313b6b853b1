"""What the requirements are worth in F's units, for the verdict. With none, it is all 0."""

import math

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.intervals import Estimate
from sqgpc.assessment.standings import standings
from sqgpc.solver.run import Run

STANDARD_ERRORS = 5.0  # A run may lose as much as limits that are so much tighter would cost.
USUAL_OBSERVATIONS = 100_000
SHARE_OF_FALL = 0.01  # A shorter run is allowed its greater loss only up to this.
PRICE_DOUBT = 0.5
RIVALS_GRACE = 4.0  # Times the answer's. A rival comes from a shorter run.
_CALLS_AN_OBSERVATION = 10  # A planner's place the answer about as well as so many fewer would.


class Stakes:
    """`found` is of the answer."""

    def __init__(self, run: Run, found: Estimate) -> None:
        self._standings = standings(run, found)
        self._prices = run.state.prices.prices
        self._has_landed = run.state.prices.landed_at == run.iteration > 0
        calls = run.evaluations / _CALLS_AN_OBSERVATION
        self._observations = max(calls if run.planner else run.iteration, 1)

    @property
    def noise(self) -> float:
        """How far F is off, because the run's own observations misplace the limits."""
        return self._worth(1.0, self._observations, precision=0.0)

    def allowed(self, fall: float) -> float:
        """The loss of F that does not matter."""
        own = self._worth(STANDARD_ERRORS, self._observations)
        usual = self._worth(STANDARD_ERRORS, USUAL_OBSERVATIONS)
        return min(own, max(usual, SHARE_OF_FALL * fall))

    def dearest_slack(self) -> tuple[float, str]:
        """What room to spare costs in all, and the requirement where it costs most."""
        costs = []
        for each, price in zip(self._standings, self._prices.tolist(), strict=True):
            price *= not (self._has_landed and each.requirement.probability)  # It may be at a jump.
            (lower, upper), level = each.requirement.limits, each.level.mean
            doubt = each.most_violation - each.violation
            room = level - lower if price > 0 else upper - level
            costs.append(abs(price) * (room - doubt) if doubt < room < math.inf else 0.0)
        if not any(costs):
            return 0.0, ""
        return sum(costs), self._standings[int(np.argmax(costs))].requirement.name

    def price_doubt(self, shifts: Floats) -> float:
        """Of a comparison with a point whose levels differ by `shifts`.

        Prices hold near the limits only, so a point that is far beyond one proves nothing.
        """
        for each, shift in zip(self._standings, shifts.tolist(), strict=True):
            beyond = each.requirement.violation(each.level.mean + shift) - max(each.violation, 0.0)
            if beyond > RIVALS_GRACE * each.grace:
                return math.inf
        return PRICE_DOUBT * float(np.abs(self._prices) @ np.abs(shifts))

    def traded(self, shifts: Floats) -> float:
        """The part of a change in f that the shifts pay for."""
        return float(self._prices @ shifts)

    def _worth(self, errors: float, observations: float, precision: float = 1.0) -> float:
        return sum(
            abs(price)
            * max(errors * each.deviation / math.sqrt(observations), precision * each.precision)
            for each, price in zip(self._standings, self._prices.tolist(), strict=True)
            if not each.is_idle
        )
