"""L-SHAPED as a run's method: the sample doubles until that no longer lowers F by much.

An iteration is a pass over the sample, or a part of a long one. The last sample's answer is the
start on the next, and what is gained from there is of the size of the new answer's own gap.
"""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from sqgpc.arrays import Floats
from sqgpc.errors import RunError
from sqgpc.notices import Notice, Topic
from sqgpc.problem.two_stage.failures import NO_FEASIBLE_X, UNBOUNDED, NoRecourse
from sqgpc.problem.two_stage.highs import Status
from sqgpc.problem.two_stage.plans import best_plan, has_few_outcomes
from sqgpc.problem.two_stage.problem import recourse_of
from sqgpc.solver.l_shaped.bundles import solve_scenarios, spend
from sqgpc.solver.l_shaped.master import Planes
from sqgpc.solver.l_shaped.scenarios import Scenarios
from sqgpc.solver.l_shaped.search import LEG_WORK, Precision, Search
from sqgpc.solver.planning import Move, Planner
from sqgpc.solver.streams import Purpose

if TYPE_CHECKING:
    from sqgpc.solver.run import Run

FIRST_SAMPLE, LARGEST_SAMPLE = 32, 1 << 28
PROMISED = 1e-4  # Of |F|: a gap below it does not matter.
AIM = PROMISED / 5  # As one doubling shows the gap only within a few times.
# Seconds, as `Recourse.work` counts them. The least lets rare events show. No sample is begun that
# would end beyond the most; or beyond twice that, where F can still fall by ROUGH of itself.
LEAST_WORK, MOST_WORK, ROUGH = 2.0, 25.0, 1e-3
ON_A_SAMPLE, ON_ALL = Precision(0.5, AIM / 4, patience=10), Precision(0.0, 1e-9)
# A small sample may lack the rare outcome that bounds x. One that is this large is believed.
SURE_OF_RUNAWAY = 1 << 12
# Samples that are too small to show rare outcomes all agree, and yet may be wrong.
FEWEST_TELLING, MOST_TELLING = 1024, 1 << 17
BOUND_OVER_GAP = 4.0  # A certificate's samples are smaller than the run's.
_REMEMBERED_GAINS = 3


class LShapedPlanner(Planner):
    def __init__(self, run: "Run") -> None:
        self._run, self._recourse = run, recourse_of(run.problem)
        self._sample = Scenarios(self._recourse, (run.parameters["seed"], Purpose.METHOD))
        self._all = Scenarios(self._recourse, None)
        self._rarity = min(self._recourse.stretching.telling_size, MOST_TELLING)
        self._gains = np.full(_REMEMBERED_GAINS, np.inf)  # On the earlier samples, latest last.
        self._work = 0.0  # Likewise.
        self._origin, self._cuts = run.x, run.constraints.rows
        self.value, self._slope = math.nan, np.zeros(run.size)  # By the last full pass at x.
        self._has_told = False
        self._is_new, self._first_value = True, math.nan
        self.search = self._search_on(FIRST_SAMPLE, run.x)
        if not has_few_outcomes(self._recourse):
            self.search.scenarios.take(0, 1)  # Importing SciPy's Sobol is no part of a time limit.

    @property
    def fewest_calls(self) -> int:
        search = self.search
        if not self.is_in_charge:
            return 2
        if self.is_finished:
            return 0
        return max(FIRST_SAMPLE, 2 * search.next_leg) if search.at.is_settled else search.next_leg

    @property
    def is_in_charge(self) -> bool:
        """Under the guide's stepsize rules it only gives ξ, as GRADIENT does."""
        return self._run.parameters.follows_planner

    @property
    def _is_there(self) -> bool:
        """Whether no cut and no other rule has come between the run and the search."""
        run = self._run
        return self._cuts == run.constraints.rows and np.array_equal(run.x, self.search.at.centre)

    @property
    def is_exact(self) -> bool:
        """Whether the search is on all the outcomes."""
        return self.search.scenarios is self._all

    @property
    def is_finished(self) -> bool:
        """Whether no larger sample can follow."""
        is_last = self.is_exact or self.search.count >= LARGEST_SAMPLE
        return is_last and bool(self.search.at.is_settled)

    @property
    def size(self) -> float:
        """Of F; or a little of the first stage's costs, where they and the rest cancel."""
        costs = self._recourse.stages.data(self._recourse.distribution.mean[None]).first_costs[0]
        return max(abs(self.value), ROUGH * float(np.abs(costs * self.search.at.centre).sum()))

    @property
    def fall(self) -> float:
        """Of F since the start, roughly."""
        return self._first_value - self.value

    @property
    def stop_reason(self) -> str | None:
        search, parameters = self.search, self._run.parameters
        if not (search.at.is_settled and self.is_in_charge and self._is_there):
            return None
        if parameters["tolerance"]:
            return None  # The look that is due will end the run.
        gap, size = self.likely_gap(), self.size
        if self.is_exact:
            found = (
                "the exact optimum was found" if self.is_optimal else "rounding ended the search"
            )
            return f"{found}, over all {search.count:,} scenario{'s' * (search.count > 1)}"
        work = self._work + search.at.work
        most = MOST_WORK * (1 + (gap > ROUGH * size))
        # The next sample takes about as long as all before it.
        is_spent = 2 * work > most and not parameters.is_rationed and gap < math.inf
        is_sure = work >= LEAST_WORK and search.count >= self._rarity
        if (gap <= AIM * size and is_sure) or is_spent or self.is_finished:
            return (
                f"on {search.count:,} sampled scenarios, F is likely within {gap:.1g} of its best"
            )
        return None

    @property
    def is_optimal(self) -> bool:
        at = self.search.at
        return self.is_exact and bool(at.is_settled) and at.slack <= 1e-8 * self.search.terms

    @property
    def deserves_look(self) -> bool:
        """Whether a bound on the gap may now meet the tolerance, or never will."""
        if not (self.search.at.is_settled and self._is_there):
            return False
        tolerance = self._run.parameters["tolerance"]
        return self.is_finished or BOUND_OVER_GAP * self.likely_gap() <= tolerance

    def likely_gap(self) -> float:
        at = self.search.at
        if not self._is_there:
            return math.inf
        if self.is_exact:
            return at.slack
        gains = self._gains
        is_small = self.search.count < max(FEWEST_TELLING, self._rarity)
        if is_small and self._work + at.work < LEAST_WORK:
            return math.inf
        if at.is_settled:
            gains = np.append(gains[1:], self._shown_gap())
        # The gap halves with each doubling, and any one gain may be small by chance.
        return float(np.max(gains / 2.0 ** np.arange(len(gains))[::-1]))

    def plan(self, run: "Run") -> Move:
        if not self.is_in_charge:
            slope = np.empty((1, run.size))
            value = float(run.evaluator.observe(run.x, 1, slope)[0])
            return Move(run.x, slope[0], run.stepsize, value, value)
        if not self._has_told and (reason := self.stop_reason):  # The user is watching it.
            run.tell(Notice(Topic.NOTHING_LEFT, f"L SHAPED could stop here: {reason}"))
            self._has_told = True
        before = run.calls.made
        try:
            observation = self._advance(run)
        except NoRecourse as error:
            raise RunError(f"in iteration {run.iteration + 1}: {error.reason}") from error
        run.evaluator.oracle.values_taken += run.calls.made - before
        at = self.search.at
        if not math.isnan(at.value):
            self.value, self._slope = at.value / at.weight, at.slope / at.weight
            self._first_value = self.value if math.isnan(self._first_value) else self._first_value
        estimate = observation if math.isnan(self.value) else self.value
        return Move(at.centre, self._slope, at.radius, observation, estimate)

    def _advance(self, run: "Run") -> float:
        constraints = run.feasible.enforced
        if self._is_new:
            self._try_extensive_form(run)
            self._is_new = False
        elif not self._is_there:
            self.search.heed(constraints, run.x)
        self._cuts = run.constraints.rows
        if self.is_finished:
            return self.value
        if self.search.at.is_settled:
            self._double(self.search.at.centre, self._shown_gap())
        search, at = self.search, self.search.at
        passes, work = at.passes, at.work
        observation = search.advance(constraints)
        while at.passes == passes and at.work - work < LEG_WORK / 2:
            if search.next_leg > run.calls_for_iterations:
                break
            observation = search.advance(constraints)
        if at.is_settled and not self.is_exact:
            at.is_settled = 0  # Should one be infeasible.
            self._recourse.try_extremes(at.centre)
            at.is_settled = 1
        if self.search.has_run_away(self._origin):
            if self.is_exact or self.search.count >= SURE_OF_RUNAWAY or self._work > MOST_WORK / 2:
                raise NoRecourse(UNBOUNDED)
            self._double(run.feasible.project(self._origin), math.inf)
        return observation

    def _try_extensive_form(self, run: "Run") -> None:
        count = self._recourse.distribution.count
        if count is None or not has_few_outcomes(self._recourse):
            return
        if 2 * count > run.calls_for_iterations:
            return
        spend(run.calls, count)
        omegas, probabilities = self._recourse.distribution.outcomes(0, count)
        first = run.feasible.enforced
        plan = best_plan(self._recourse, first, omegas, probabilities, briefly=True)
        if plan.status is Status.INFEASIBLE:
            raise NoRecourse(NO_FEASIBLE_X)
        if plan.status is Status.UNBOUNDED:
            solve_scenarios(run.calls, run.x, omegas)  # To tell if it is the second stage's fault.
            raise NoRecourse(UNBOUNDED)
        if plan.status is Status.SOLVED:
            self.search = self._search_on(count, plan.x)
            self.search.floor = plan.value

    def _shown_gap(self) -> float:
        """What is left of a proof is mostly not there to gain."""
        return (self.search.gain + self.search.at.slack / 2) / self.search.at.weight

    def _double(self, x: Floats, gain: float) -> None:
        last = self.search
        self._gains, self._work = np.append(self._gains[1:], gain), self._work + last.at.work
        self.search = self._search_on(2 * last.count, x, last.at.radius)
        if not self.is_exact:
            self.search.bases = last.bases

    def _search_on(self, count: int, x: Floats, *radius: float) -> Search:
        """On all the outcomes, if they are not many more."""
        calls, outcomes = self._run.calls, self._recourse.distribution.count
        if outcomes is not None and outcomes <= 4 * count:
            return Search.begin(calls, self._all, outcomes, ON_ALL, x, *radius)
        return Search.begin(calls, self._sample, count, ON_A_SAMPLE, x, *radius)

    def _files(self) -> list[float]:
        return [int(digest[:12], 16) for digest in self._run.problem.sources.values()]

    def saved(self) -> dict[str, Floats]:
        search = self.search
        own = [search.count, search.floor, self._work, self._cuts, self._is_new]
        own += [self.value, self._first_value]
        parts: dict[str, ArrayLike] = {"own": own, "gains": self._gains}
        parts |= {"origin": self._origin, "slope": self._slope, "files": self._files()}
        parts |= {f"at.{name}": part for name, part in vars(search.at).items()}
        parts |= {f"planes.{name}": part for name, part in vars(search.planes).items()}
        parts["bundles"] = [(key, len(basis)) for key, basis in search.bases.items()]
        parts["bases"] = np.concatenate([[], *search.bases.values()])
        return {name: np.array(part, np.float64).ravel() for name, part in parts.items()}

    def restore(self, saved: Mapping[str, Floats]) -> None:
        if not np.array_equal(saved["files"], self._files()):
            return  # Its planes were those of other data.
        count, floor, work, cuts, is_new, value, first_value = saved["own"].tolist()
        size = len(self._origin)
        if not 1 <= count <= 4 * LARGEST_SAMPLE:
            raise ValueError("its sample's size is out of range")
        search = self._search_on(int(count), self._origin)
        for name, fresh in vars(search.at).items():
            part = saved[f"at.{name}"].reshape(np.shape(fresh))
            setattr(search.at, name, part.copy() if part.ndim else type(fresh)(part))
        planes = {name: saved[f"planes.{name}"] for name in vars(search.planes)}
        planes["slopes"] = planes["slopes"].reshape(len(planes["groups"]), size)
        search.planes, search.floor = Planes(**planes), floor
        keys, lengths = saved["bundles"].astype(np.int64).reshape(-1, 2).T
        bases = np.split(saved["bases"].astype(np.int32), np.cumsum(lengths))
        search.bases = dict(zip(keys.tolist(), bases, strict=False))
        search.check()
        self._gains = saved["gains"].reshape(_REMEMBERED_GAINS)
        self._origin, self._slope = saved["origin"].reshape(size), saved["slope"].reshape(size)
        self.value, self._first_value = value, first_value
        self.search, self._work, self._cuts, self._is_new = search, work, int(cuts), bool(is_new)


def steering_planner(run: "Run") -> LShapedPlanner | None:
    planner = run.planner
    return planner if isinstance(planner, LShapedPlanner) and planner.is_in_charge else None
