"""What a run on a two-stage program ends with: F, the verdict and the value of the solution.

F is exact where the scenarios are few. Else it is the mean of independent scrambles of Sobol's
points, whose scatter gives an honest interval, as that of the points of one scramble would not.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Allowance, CutShort, OutOfCalls, Watcher
from sqgpc.assessment.estimation import final_estimate
from sqgpc.assessment.evidence import SHARE_OF_FALL
from sqgpc.assessment.intervals import Estimate, student_quantile
from sqgpc.assessment.sampled_optima import best_on, work_of
from sqgpc.assessment.verdict import Verdict, final_verdict, plain_verdict
from sqgpc.errors import RunError
from sqgpc.formats.numbers import roughly
from sqgpc.parameters.kinds import AUTO
from sqgpc.problem.two_stage.failures import NoRecourse
from sqgpc.problem.two_stage.highs import Status
from sqgpc.problem.two_stage.plans import mean_value_plan
from sqgpc.problem.two_stage.problem import CHEAP_WORK, recourse_of
from sqgpc.solver.budget import reserve
from sqgpc.solver.l_shaped.bundles import solve_scenarios
from sqgpc.solver.l_shaped.planner import PROMISED, steering_planner
from sqgpc.solver.l_shaped.scenarios import Scenarios
from sqgpc.solver.l_shaped.search import longest_leg, power_of_two
from sqgpc.solver.run import Run
from sqgpc.solver.streams import Purpose

if TYPE_CHECKING:
    from sqgpc.assessment.result import Result

SCRAMBLES, FEWER_SCRAMBLES = 32, 8  # The fewer are for the points that the answer is held against.
SHARE_OF_WORK, LEAST_WORK = 0.15, 0.7  # Of the run's, and in seconds.
# L-SHAPED's own figure errs on the safe side by about this factor.
OVERSTATED = 3.0
_VALUE = "value of the stochastic solution"


def assess(run: Run, result: "Result", watcher: Watcher, *, checked: bool) -> Verdict:
    """The rest goes into `result`. With `checked`, there is a verdict and nothing else."""
    wanted, plain = 0 if checked else run.parameters["final_samples"], plain_verdict(run)
    verdict = plain if plain.warnings else _planners_verdict(run)
    if not (wanted or (checked and verdict is None)):
        return verdict or plain
    try:
        if wanted not in (0, AUTO) and (estimate := final_estimate(run, watcher.cancelled)):
            result.take_estimate(estimate)
        allowance = Allowance(watcher, max(0, run.calls.left - reserve(run.parameters).certificate))
        sample = FreshSample(run, allowance)
        if wanted == AUTO:
            result.take_estimate(sample.estimate())
        if verdict is None:
            watcher.show("checking the answer")
            verdict = _verdict_by_rival(run, sample, allowance)
        if wanted:
            watcher.show("trying the mean-value plan")
            result.remarks.append(_value_of_solution(run, sample))
    except OutOfCalls:
        if wanted and result.fun is None and (estimate := final_estimate(run, watcher.cancelled)):
            result.take_estimate(estimate)
        verdict = verdict or final_verdict(run, watcher)
    except NoRecourse as error:
        if error.cut is None:
            raise RunError(f"in a fresh sample: {error.reason}") from error
        text = f"the answer is infeasible: {error.reason}; run more iterations"
        verdict = Verdict(False, [text, *plain.warnings])
    except CutShort:
        pass
    return verdict or plain


class FreshSample:
    """f at the answer, and at other points on the same scenarios. Raises NoRecourse."""

    def __init__(self, run: Run, allowance: Allowance) -> None:
        self._run, self._allowance, self._recourse = run, allowance, recourse_of(run.problem)
        distribution, each = self._recourse.distribution, self._recourse.work_a_scenario
        work = max(SHARE_OF_WORK * work_of(run), LEAST_WORK)
        affordable = allowance.left / 2
        self.is_exact = (distribution.count or math.inf) <= min(
            max(work, CHEAP_WORK) / each, affordable
        )
        self._scatter = 0.0  # Of single values.
        if self.is_exact:
            self._samples, self._count = [Scenarios(self._recourse, None)], distribution.count or 0
        elif affordable < SCRAMBLES:
            raise OutOfCalls
        else:
            key = (run.parameters["seed"], Purpose.FINAL_SAMPLE)
            self._samples = [Scenarios(self._recourse, (*key, k)) for k in range(SCRAMBLES)]
            self._count = power_of_two(min(1.5 * work / each, affordable) / SCRAMBLES)
        # Less these, the scatter of the weights costs nothing where f hardly varies.
        self._levels: Floats | None = None
        self.at_answer = self._means(run.answer, SCRAMBLES)

    def estimate(self) -> Estimate:
        sign, mean = self._run.calls.sign, float(self.at_answer.mean())
        if self.is_exact:
            return Estimate(self._count, sign * mean, (sign * mean,) * 2, None, "scenarios")
        count = SCRAMBLES * self._count
        # Where outcomes are discrete, all scrambles may agree by chance and be a few points off.
        half = math.hypot(_half_width(self.at_answer), 3 * self._scatter / count)
        return Estimate(count, sign * mean, (sign * mean - half, sign * mean + half), None)

    def excess(self, x: Floats) -> tuple[float, float]:
        """Of F at x over F at the answer, with half its 95% interval."""
        means = self._means(x, FEWER_SCRAMBLES)
        differences = means - self.at_answer[: len(means)]
        return float(differences.mean()), _half_width(differences)

    def _means(self, x: Floats, scrambles: int) -> Floats:
        if not self.is_exact:
            self._recourse.try_extremes(x)
        leg, means = longest_leg(self._recourse), []
        for sample in self._samples[:scrambles]:
            total = 0.0
            for first in range(0, self._count, leg):
                omegas, weights = sample.take(first, min(leg, self._count - first))
                self._allowance.spend(len(omegas))
                values = solve_scenarios(self._run.calls, x, omegas).values
                if self._levels is None:
                    self._levels = np.median(values, axis=0)
                deviations = (weights * (values - self._levels)).sum(axis=1)
                self._scatter = max(self._scatter, float(deviations.std()))
                total += float(deviations.sum())
            means.append(total / self._count)
        assert self._levels is not None
        return np.array([mean + self._levels.sum() for mean in means])


def _half_width(means: Floats) -> float:
    if (count := len(means)) == 1:
        return 0.0
    return student_quantile(0.975, count - 1) * float(means.std(ddof=1)) / math.sqrt(count)


def _planners_verdict(run: Run) -> Verdict | None:
    if run.tolerance_ending:
        return final_verdict(run, Watcher(), may_call=False)
    if (planner := steering_planner(run)) is None:
        return None
    gap, tolerance = planner.likely_gap(), run.parameters["tolerance"]
    if gap == math.inf:
        return Verdict(False, ["not converged: L SHAPED was stopped too early; let it run on"])
    usual = max(PROMISED * planner.size, OVERSTATED * SHARE_OF_FALL * planner.fall)
    if planner.is_optimal or gap <= (tolerance or usual):
        return Verdict(True)
    cure = "set a tolerance or a time limit for more" if planner.stop_reason else "let it run on"
    return Verdict(
        False, [f"not converged: F may still improve by about {roughly(gap, 1)}; {cure}"], gap
    )


def _verdict_by_rival(run: Run, sample: FreshSample, allowance: Allowance) -> Verdict:
    """For the other methods: the answer meets L-SHAPED's on a sample."""
    recourse, value = recourse_of(run.problem), float(sample.at_answer.mean())
    work = max(2 * SHARE_OF_WORK * work_of(run), 3 * LEAST_WORK)
    rival = best_on(run, run.answer, work, (Purpose.VERDICT,), allowance)
    try:
        recourse.try_extremes(rival.x)
        loss, doubt = sample.excess(rival.x)
    except NoRecourse as error:
        return Verdict(None, [f"the answer could not be checked: at its rival, {error.reason}"])
    if -loss - doubt <= (run.parameters["tolerance"] or PROMISED * abs(value)) + rival.rounding:
        return Verdict(True)
    text = f"a short search found a point where F is {roughly(-loss)} better"
    cure = "run more iterations, or choose L SHAPED with the AUTO stepsize"
    return Verdict(False, [f"not converged: {text}; {cure}"], -loss)


def _value_of_solution(run: Run, sample: FreshSample) -> str:
    recourse = recourse_of(run.problem)
    plan = mean_value_plan(recourse)
    if plan.status is not Status.SOLVED:
        why = (
            "has no solution" if plan.status is Status.FAILED else f"is {plan.status.name.lower()}"
        )
        return f"{_VALUE}: not defined, as the mean-value problem {why}"
    try:
        loss, doubt = sample.excess(plan.x)
    except NoRecourse:
        return f"{_VALUE}: infinite, as the mean-value plan can be infeasible"
    value = float(sample.at_answer.mean())
    if abs(loss) <= 1e-7 * abs(value):
        return f"{_VALUE}: 0, as the mean-value plan does just as well"
    at_plan = _rounded(run.calls.sign * (value + loss), _half_width(sample.at_answer) + doubt)
    shown = _rounded(abs(loss), doubt) + f" ± {_rounded(doubt, doubt)}" * bool(doubt)
    if loss < 0:
        return f"{_VALUE}: none so far; the mean-value plan is better by {shown}"
    return f"{_VALUE}: {shown}; the mean-value plan has F = {at_plan}"


def _rounded(number: float, doubt: float) -> str:
    """To the second digit of the doubt, and to 7 digits at the most."""
    return f"{round(number, 1 - math.floor(math.log10(doubt))) if doubt else number:.7g}"
