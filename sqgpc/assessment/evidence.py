"""The signs that F can still fall, from pairs on fresh observations.

The answer meets the start, an earlier answer and some rivals. A tenth of the run's calls cannot
show a gap that the run's own noise left; but the scatter of the pairs tells how large that is.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Allowance, OutOfCalls
from sqgpc.assessment.fixed_sample import FixedSample
from sqgpc.assessment.intervals import Estimate
from sqgpc.assessment.levels import Tally
from sqgpc.assessment.pairs import Excess, excess
from sqgpc.assessment.rivals import find_rivals
from sqgpc.assessment.stakes import Stakes
from sqgpc.assessment.verdict_streams import Check
from sqgpc.formats.numbers import roughly
from sqgpc.solver.run import Run
from sqgpc.solver.scales import first_spreads

SHARE_OF_FALL = 1e-3  # What matters, unless a tolerance says so.
# A quick run has little left after its last fall, so that must be this many times what matters.
UNREST = 4.0
# Noise leaves a gap of about σ√(n/t), with σ the scatter between the two answers. Part of σ is the
# run's own progress, hence the share.
SHARE_OF_SCATTER = 0.4
SHARE_OF_JITTER = 0.1  # Of Σsᵢpᵢ/√t. Under plain noise the gap is about 0.2 of that.
# Of the change of F over a first step. Else nothing is negligible after a start at the optimum.
NEGLIGIBLE = 1e-6
RULED_BY_RARE_EVENTS = 1000.0  # Times the scatter of 98% of the values. The pairs miss the rest.
FEWEST_PAIRS, MOST_PAIRS = 2, 20_000
AMPLE_FOR_SEARCH = 30  # Calls a variable. With fewer, a search adds nothing to a planner's.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Finding:
    fall: float
    seen: str


class Evidence:
    """Making it takes the first calls. `found` is an estimate at the answer, if there is one."""

    fallen: Excess  # Of F at the start, once `against_answer` has seen it.

    def __init__(
        self,
        run: Run,
        allowance: Allowance,
        look: int,
        rivals: list[Floats],
        found: Estimate | None,
        *,
        is_random: bool,
    ) -> None:
        self._run, self._allowance, self._look = run, allowance, look
        self._rivals, self._is_random = rivals, is_random
        self._deviation = found.deviation if found else 0.0
        self.start = run.feasible.project(run.start)
        # Under noise, what a planner knows outweighs any search on so few calls.
        self._searches = not (run.planner and is_random)
        # Beside the answer, the start, an earlier answer and a neighbour.
        self._more_points = 2 * self._searches + len(rivals) + bool(run.calls.failed)
        calls = (0.55 if self._searches else 1.0) * allowance.left
        count = int(min(calls / (4 + self._more_points), MOST_PAIRS)) if is_random else 1
        if count < FEWEST_PAIRS and is_random:
            raise OutOfCalls
        self._sample = FixedSample(run, Check.PAIRS.key(look), count, allowance)
        self._at_x = self._sample.values(run.answer)
        self._levels = self._sample.latest_levels
        self.found = found or self._estimate()
        self._stakes = Stakes(run, self.found)

    def against_answer(self, tolerance: float) -> Finding | None:
        run, stakes = self._run, self._stakes
        self._replace_failing_start()
        at_start, shifts = self._excess(self.start)
        self.fallen = fallen = replace(at_start, mean=at_start.mean + stakes.traded(shifts))
        lately, nearby = (
            self._excess(y)[0] for y in (run.state.landmarks.earlier, _neighbour(run))
        )
        rounding = max(_ROUNDING * float(np.abs(self._at_x).mean()), NEGLIGIBLE * abs(nearby.mean))
        # From a start that misses a requirement, F rightly rises.
        fall = (abs(fallen.mean) if run.requirements else fallen.mean) + fallen.error
        matters = max(tolerance or max(SHARE_OF_FALL * fall, stakes.allowed(fall)), rounding)

        gain, is_settled = self._gain_of_rivals(matters)
        follows_planner = run.parameters.follows_planner
        noise = self._noise_floor(lately) if self._is_random and not follows_planner else 0.0
        planned = run.planner.likely_gap() if run.planner and not is_settled else 0.0
        if planned == math.inf:
            raise OutOfCalls
        # Newton's steps end quickly, so a late fall is no sign of more to come.
        has_closed_in = is_settled or (follows_planner and planned < NEGLIGIBLE**0.5 * matters)
        wasted, name = stakes.dearest_slack()

        worse = -at_start.mean - at_start.doubt > max(tolerance, rounding, stakes.allowed(fall))
        if worse and fallen.mean < 0 and run.constraints.contains(self.start):
            return Finding(-fallen.mean, f"F is {roughly(-fallen.mean)} worse than at the start")
        if gain:
            return Finding(gain, f"a short search found a point where F is {roughly(gain)} better")
        if wasted > matters:
            return Finding(
                wasted, f"{name} has room to spare, which may cost F about {roughly(wasted, 1)}"
            )
        if planned > matters:
            seen = f"the calls so far leave room for F to improve by about {roughly(planned, 1)}"
            return Finding(planned, seen)
        if abs(lately.mean) - lately.doubt > UNREST * matters and not has_closed_in:
            way, fall = "improved" if lately.mean > 0 else "worsened", abs(lately.mean)
            return Finding(fall, f"F still {way} by {roughly(fall)} over the last third of the run")
        if noise > matters:
            return Finding(
                noise, f"noise still moves the answer, and may cost F about {roughly(noise, 1)}"
            )
        return None

    def _estimate(self) -> Estimate:
        tally = Tally(self._run.requirements, random=self._is_random)
        tally.add_measured(np.column_stack([self._at_x, self._levels]))
        return tally.estimate()

    def _replace_failing_start(self) -> None:
        footing = self._run.state.footing
        may_fail = self._run.calls.failed and footing.has_landed
        if may_fail and np.isnan(self._sample.values_with_gaps(self.start)).all():
            self.start = footing.landing

    def _excess(self, point: Floats) -> tuple[Excess, Floats]:
        """Also how the requirements' levels there differ from the answer's."""
        found, shifts = excess(self._sample, point, self._at_x), np.zeros(self._levels.shape[1])
        if found.mean and len(shifts):
            changes = self._sample.latest_levels - self._levels
            shifts = changes[~np.isnan(changes[:, 0])].mean(axis=0)
        return replace(found, doubt=found.doubt + self._stakes.price_doubt(shifts)), shifts

    def _gain_of_rivals(self, matters: float) -> tuple[float, bool]:
        """The most that one clearly gains, if that matters; and whether none can."""
        run, allowance = self._run, self._allowance
        found, is_settled = list[Floats](), False
        if self._searches and not (run.planner and allowance.left < AMPLE_FOR_SEARCH * run.size):
            with allowance.share(1.0, spare=self._sample.count * self._more_points) as search:
                found, is_settled = find_rivals(
                    run, search, matters, self._look, is_random=self._is_random
                )
        gains = [self._excess(y)[0] for y in self._rivals + found if run.constraints.contains(y)]
        clear = (-each.mean for each in gains if -each.mean - each.doubt > matters)
        return max(clear, default=0.0), is_settled

    def _noise_floor(self, lately: Excess) -> float:
        """The gap that the run's own noise leaves, by whichever sign shows the largest."""
        run, at_x = self._run, self._at_x
        spread, t = run.state.spread, max(run.iteration, 1)
        floors = [SHARE_OF_SCATTER * lately.scatter * math.sqrt(run.size / t), self._stakes.noise]
        is_constant = run.requirements and not run.state.prices.rises[0]  # Then F is, not x.
        if "auto" in run.parameters.options and spread.count and not is_constant:
            jitter = np.sqrt(spread.squares) @ np.sqrt(spread.power)  # It has met every rare push.
            floors.append(SHARE_OF_JITTER * float(jitter) / math.sqrt(spread.count))
        usual = np.quantile(np.abs(at_x - np.median(at_x)), 0.98)
        if self._deviation > RULED_BY_RARE_EVENTS * usual:
            floors.append(SHARE_OF_JITTER * self._deviation / math.sqrt(t))
        return max(floors)


def _neighbour(run: Run) -> Floats:
    """A feasible point about one first step from the answer."""
    x, spreads = run.answer, first_spreads(run.answer, run.constraints)[1]
    shift = spreads * np.where(np.arange(run.size) % 2, -1.0, 1.0)
    tried = (run.feasible.project(x + shift), run.feasible.project(x - shift))
    return max(tried, key=lambda y: np.abs((y - x) / spreads).sum())
