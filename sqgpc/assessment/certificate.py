"""A bound on F(x) − F*, with 95% confidence, for a convex f.

On a fresh sample, the mean of f at x less its least mean is on average at least the gap (Mak,
Morton and Wood, 1999). Cutting planes bound that least mean from below, and Student's limit of the
paired differences allows for the sample. One sample can agree with x by chance, so two are averaged
(Bayraksan and Morton, 2006).
"""

import decimal
import math
from dataclasses import dataclass

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import UNWATCHED, Allowance, CutShort, OutOfCalls, Watcher
from sqgpc.assessment.cutting_planes import LevelMethod, NotConvex
from sqgpc.assessment.fixed_sample import FixedSample, UnevenFailures
from sqgpc.assessment.helper_runs import first_steps
from sqgpc.assessment.intervals import student_quantile
from sqgpc.assessment.mean_planes import bound_by_mean_planes
from sqgpc.assessment.noise_survey import Noise, survey_noise
from sqgpc.assessment.sampled_optima import bound_by_optima
from sqgpc.errors import InputError, RunError
from sqgpc.problem.two_stage.failures import NoRecourse
from sqgpc.problem.two_stage.problem import TwoStageProblem
from sqgpc.solver.linear_programs import is_bounded
from sqgpc.solver.run import Run
from sqgpc.solver.streams import Purpose

RISK = 0.05
SAMPLES = 2
MOST_VARIABLES, MOST_ROWS = 100, 1000  # For cutting planes, which are dense.
# Each sample has 2/n of the run's iterations: the more variables, the less is left to luck.
LEAST_SHARE = 1 / 4
FEWEST_OBSERVATIONS = 100
FEWEST_COMPILED = 50_000  # They cost little, and so does a sample twice as large.
_CUT_SHORT = "it was cut short"
_MOST_FAILURES = 5
_SPARE = 1.5  # One sample can take more passes than the last.


@dataclass(frozen=True)
class Certificate:
    bound: float | None
    reason: str = ""  # Why there is none.
    is_final: bool = False  # Nor would a longer run bring one.
    observations: int = 0  # In each sample.
    is_of_gain: bool = False  # F is maximised.

    @property
    def message(self) -> str:
        if self.bound is None:
            return f"no bound on the gap: {self.reason}"
        with decimal.localcontext(prec=3, rounding=decimal.ROUND_UP):
            shown = float(+decimal.Decimal(repr(self.bound)))
        gap, shape = ("F* − F(x)", "concave") if self.is_of_gain else ("F(x) − F*", "convex")
        return f"{gap} ≤ {shown:.3g} with 95% confidence, assuming that f is {shape}"


@dataclass(frozen=True)
class Look:
    """One of several attempts, each with observations of its own and a share of the risk."""

    number: int = 0
    risk: float = RISK
    calls_an_observation: float = 0.0  # As the last look took them.


class _NoBound(Exception):
    """With the reason."""


def certify(run: Run, x: Floats, watcher: Watcher = UNWATCHED) -> Certificate:
    return certify_within(run, x, Allowance(watcher, run.calls.left), Look())


def certify_within(run: Run, x: Floats, allowance: Allowance, look: Look) -> Certificate:
    """The samples are as large as a limited allowance pays for."""
    is_of_gain = run.parameters["maximize"]
    shape = "concave" if is_of_gain else "convex"
    try:
        with np.errstate(all="ignore"):
            bound, observations = _bound(run, x, allowance, look)
        if not math.isfinite(bound):
            raise _NoBound("the numbers overflow, or the feasible set is too wide")
        return Certificate(max(bound, 0.0), observations=observations, is_of_gain=is_of_gain)
    except NotConvex:
        other = (
            "its gradient is wrong (see sqgpc check)" if run.problem.has_gradient else "is rounded"
        )
        return Certificate(None, f"f is not {shape}, or {other}", is_final=True)
    except KeyboardInterrupt:
        if not allowance.watcher.cancelled():
            raise
        return Certificate(None, _CUT_SHORT)
    except UnevenFailures:
        reason = f"which calls fail depends on x, so the mean over the others need not be {shape}"
        return Certificate(None, reason, is_final=True)
    except np.linalg.LinAlgError:
        return Certificate(None, "rounding hides the slopes", is_final=True)
    except NoRecourse as error:  # A longer run may find the cut.
        return Certificate(None, error.reason, is_final=error.cut is None)
    except (_NoBound, InputError) as error:
        return Certificate(None, str(error), is_final=True)
    except RunError as error:
        if allowance.watcher.cancelled():  # Ctrl+C fails the call under way.
            return Certificate(None, _CUT_SHORT)
        return Certificate(None, f"a call failed {error}", is_final=True)
    except CutShort:
        return Certificate(None, _CUT_SHORT)
    except OutOfCalls:
        return Certificate(None, "it needs more calls")
    finally:
        run.reseed_own_noise()


def obstacle(run: Run) -> str | None:
    """Why no point of this problem can have a bound, as far as that is known without a call."""
    if run.requirements:
        return "the certificate does not allow for requirements or nonlinear constraints"
    if isinstance(run.problem, TwoStageProblem):
        return None
    too_large = f"over {MOST_VARIABLES} variables or {MOST_ROWS:,} rows"
    return None if suits_planes(run) else _mean_planes_obstacle(run, f"with {too_large}")


def suits_planes(run: Run) -> bool:
    return run.size <= MOST_VARIABLES and run.constraints.rows <= MOST_ROWS


def usual_passes(run: Run) -> int:
    """Over one sample."""
    return 2 * run.size + 20


def _mean_planes_obstacle(run: Run, circumstance: str) -> str | None:
    if not run.problem.has_gradient:
        return f"{circumstance}, it needs a gradient function"
    if run.calls.skips:
        return f"{circumstance}, it needs on_failure: stop"
    if not is_bounded(run.constraints):
        return f"{circumstance}, it needs a bounded set; give every variable bounds"
    return None


def _bound(run: Run, x: Floats, allowance: Allowance, look: Look) -> tuple[float, int]:
    key = (Purpose.CERTIFICATE, look.number)
    if not run.constraints.contains(x):
        raise _NoBound(f"the point violates the constraints by {run.constraints.violation(x):.4g}")
    if not (run.constraints.free.any() or run.requirements):
        return 0.0, 0
    if reason := obstacle(run):
        raise _NoBound(reason)
    if isinstance(run.problem, TwoStageProblem):
        return bound_by_optima(run, x, key, look.risk, allowance)
    if suits_planes(run):
        noise = survey_noise(run, x, (*key, SAMPLES), allowance)
        if noise.repeats:
            return _bound_by_planes(run, x, allowance, look, noise)
        if reason := _mean_planes_obstacle(run, "where f draws noise that we cannot repeat"):
            where = "from RANDOM_NUMBER" if run.problem.own_state.exists else "in sample(rng, n)"
            raise _NoBound(f"{reason}, or draw the noise {where}")
    return bound_by_mean_planes(run, x, key, look.risk, allowance), 0


def _bound_by_planes(
    run: Run, x: Floats, allowance: Allowance, look: Look, noise: Noise
) -> tuple[float, int]:
    # A gradient that draws noise does not belong to the value beside it.
    by_gradient = run.problem.has_gradient and not noise.is_own
    is_random = noise.is_own or run.problem.sample is not None
    count = _sample_size(run, allowance, look, noise, by_gradient) if is_random else 1
    steps, gaps, variances = first_steps(run, x), [], []
    floor = run.parameters["tolerance"] / 20
    for number in range(SAMPLES if is_random else 1):
        sample = FixedSample(run, (Purpose.CERTIFICATE, look.number, number), count, allowance)
        at_x = sample.values(x)
        search = LevelMethod(
            sample.planes(by_gradient=by_gradient), run.constraints, x, steps, floor
        )
        stage = f"sample {number + 1} of {SAMPLES}, " * is_random
        _settle(search, run, allowance.watcher, f"bounding the gap: {stage}pass")
        gaps.append(float(np.mean(at_x)) - search.lower)
        if gaps[-1] < -1e-9 * search.best.terms:
            raise NotConvex
        if not is_random:
            return gaps[0], 0
        variances.append(np.var(at_x - sample.values(search.best.point), ddof=1) / len(at_x))
        steps = search.steps
    error = math.sqrt(np.mean(variances) / SAMPLES)
    error *= student_quantile(1 - look.risk, SAMPLES * (len(at_x) - 1))
    return float(np.mean(gaps)) + error, sample.count


def _sample_size(
    run: Run, allowance: Allowance, look: Look, noise: Noise, by_gradient: bool
) -> int:
    fewest = max(FEWEST_OBSERVATIONS, noise.fewest_observations)
    if allowance.left == math.inf:
        share = min(1.0, max(2 / run.size, LEAST_SHARE))
        is_cheap = run.compiled and by_gradient
        usual = share * (max(2 * run.iteration, FEWEST_COMPILED) if is_cheap else run.iteration)
        return max(int(usual), fewest)
    calls = SAMPLES * usual_passes(run) * (2 if by_gradient else 2 * run.size + 1)
    if (count := int(allowance.left / (_SPARE * look.calls_an_observation or calls))) < fewest:
        raise OutOfCalls
    return count


def _settle(search: LevelMethod, run: Run, watcher: Watcher, stage: str) -> None:
    failures, far = 0, 1e15 * np.maximum(np.abs(search.first.point), run.state.axes.sizes).clip(1)
    for passes in range(1, 40 * usual_passes(run)):
        watcher.show(f"{stage} {passes}")
        try:
            search.step()
        except np.linalg.LinAlgError:
            break
        except RunError:  # f need not be defined wherever we look.
            if (failures := failures + 1) > _MOST_FAILURES:
                raise
        if search.is_settled:
            return
        if (np.abs(search.best.point) > far).any():
            raise _NoBound("F seems to improve without end; give the variables bounds")
    if search.lower == -math.inf:
        raise _NoBound(f"the planes did not close in on an optimum in {passes:,} passes")
