"""Whether there is evidence that F can still fall by more than matters. It needs no convexity.

The answer meets the start, an earlier answer and some rivals in pairs, on fresh observations. A
tenth of the run's calls cannot show a gap that the run's own noise left; but the scatter of the
pairs tells how large that is. The words that the user reads suit `maximize` too.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Allowance, CutShort, OutOfCalls, Watcher
from sqgpc.assessment.fixed_sample import FixedSample
from sqgpc.assessment.flats import flat_variables
from sqgpc.assessment.pairs import Excess, excess
from sqgpc.assessment.plateaus import explore, plateau_warnings, slopeless_variables
from sqgpc.assessment.rivals import find_rivals
from sqgpc.assessment.surroundings import Surroundings, look_around
from sqgpc.engine.loop import TOLERANCE_OUT_OF_REACH
from sqgpc.errors import InputError, RunError
from sqgpc.solver.budget import FEWEST_FOR_VERDICT, VERDICT_SHARE, reserve
from sqgpc.solver.evaluator import raise_if_interrupt
from sqgpc.solver.run import Run
from sqgpc.solver.scales import first_spreads
from sqgpc.solver.streams import Purpose

SHARE_OF_CALLS = 0.1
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
RUNAWAY = 1e12  # Times the size that a variable's start and bounds suggest.
_FEWEST_POINTS = 5  # That the pairs meet, with a start that fails.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Verdict:
    converged: bool | None = None
    warnings: list[str] = field(default_factory=list)
    possible_fall: float = math.inf  # Roughly, where a longer run may cure it.


def runaway_warnings(run: Run) -> list[str]:
    sizes = np.maximum(run.state.spread.scale, np.abs(run.start)).clip(min=1.0)
    return [
        f"x({i + 1}) ran away to {run.x[i]:.3g}: F may have no optimum, or not depend on it, "
        "or the steps are too long; give it bounds"
        for i in np.flatnonzero(np.abs(run.x) > RUNAWAY * sizes)[:1]
    ]


def plain_verdict(run: Run) -> Verdict:
    """What shows without a call: it is never that the run converged."""
    warnings = runaway_warnings(run)
    if not run.constraints.contains(run.answer):
        violation = run.constraints.violation(run.answer)
        warnings.append(f"the answer is infeasible: it violates the constraints by {violation:.4g}")
    return Verdict(False if warnings else None, warnings)


def final_verdict(
    run: Run, watcher: Watcher, *, may_call: bool = True, deviation: float = 0.0
) -> Verdict:
    """`deviation` is that of f at the answer, if a large sample has shown it."""
    ending, tolerance, plain = run.tolerance_ending, run.parameters["tolerance"], plain_verdict(run)
    if plain.warnings:
        return plain
    if ending == TOLERANCE_OUT_OF_REACH:
        least = run.state.looks.least_gap
        seen = f"the checks stayed near a gap of {least:.2g}"
        seen = seen if least < math.inf else "no check passed"
        text = f"not converged: {seen} for most of the run, against a tolerance of {tolerance:g}"
        cure = "" if "auto" in run.parameters.options else ", or choose the AUTO stepsize"
        return Verdict(False, [f"{text}; raise that{cure}"])
    if not (may_call or ending):
        # It takes calls to tell one variable's plateau from its minimum.
        slopeless = slopeless_variables(run)
        return Verdict(None, plateau_warnings(run, slopeless if len(slopeless) == run.size else []))
    allowance = verdict_allowance(
        run, watcher, run.calls.left - reserve(run.parameters).certificate
    )
    with allowance.share(1.0, spare=_FEWEST_POINTS * FEWEST_PAIRS) as part:
        near = look_around(run, part) if may_call else Surroundings()
    verdict = Verdict(True)  # After an ending, the last look has said so.
    if not ending or (may_call and slopeless_variables(run)):
        verdict = judge(run, allowance, tolerance, deviation=deviation)
    warnings = [*near.edges, *verdict.warnings, *near.rounding]
    return Verdict(False if near.edges else verdict.converged, warnings, verdict.possible_fall)


def judge(
    run: Run, allowance: Allowance, tolerance: float, look: int = 0, deviation: float = 0.0
) -> Verdict:
    if (plain := plain_verdict(run)).warnings:
        return plain
    allowance.watcher.show("checking the answer")
    try:
        with np.errstate(all="ignore"):
            return _judge(run, allowance, tolerance, look, deviation)
    except OutOfCalls:
        text = f"{run.evaluations:,} calls are too few to tell whether F has stopped improving"
        slopeless = plateau_warnings(run, slopeless_variables(run))
        return Verdict(False, [f"not converged: {text}; {_more(run)}", *slopeless])
    except CutShort:
        return Verdict()
    except InputError as error:  # From a projection.
        return Verdict(None, [f"the answer could not be checked: {error}"])
    except RunError as error:
        raise_if_interrupt(error)
        return Verdict(None, [f"the answer could not be checked: a call failed {error}"])
    finally:
        run.reseed_own_noise()


def verdict_allowance(run: Run, watcher: Watcher, affordable: float) -> Allowance:
    calls = int(SHARE_OF_CALLS * run.evaluations)
    if run.parameters["time_limit"]:
        calls = min(calls, max(int(VERDICT_SHARE * run.evaluations), FEWEST_FOR_VERDICT))
    return Allowance(watcher, min(calls, max(0, affordable)))


def _judge(
    run: Run, allowance: Allowance, tolerance: float, look: int, deviation: float
) -> Verdict:
    x, start = run.answer, run.feasible.project(run.start)
    is_random = run.problem.sample is not None or deviation > 0 or _draws_noise(run, allowance)
    slopeless, rivals = slopeless_variables(run), list[Floats]()
    if run.planner:
        with allowance.share(
            1.0, spare=_FEWEST_POINTS * (FEWEST_PAIRS if is_random else 1)
        ) as part:
            slopeless = flat_variables(run, part)
    if slopeless:
        with allowance.share(1 / 3) as part:
            slopeless, rivals = explore(run, slopeless, part, is_random=is_random)
    named = plateau_warnings(run, slopeless)

    # The pairs are with the start, an earlier answer, a neighbour, and up to two more rivals.
    # Under noise, what a planner knows outweighs any search on so few calls.
    searches = not (run.planner and is_random)
    points = 4 + 2 * searches + len(rivals) + bool(run.calls.failed)
    share = 0.55 if searches else 1.0
    count = int(min(share * allowance.left / points, MOST_PAIRS)) if is_random else 1
    if count < FEWEST_PAIRS and is_random:
        raise OutOfCalls
    sample = FixedSample(run, (Purpose.VERDICT, 1, look), count, allowance)
    at_x = sample.values(x)
    footing = run.state.footing
    if run.calls.failed and footing.has_landed and np.isnan(sample.values_with_gaps(start)).all():
        start = footing.landing
    others = (start, run.state.landmarks.earlier, _neighbour(run))
    fallen, lately, nearby = (excess(sample, y, at_x) for y in others)
    rounding = max(_ROUNDING * float(np.abs(at_x).mean()), NEGLIGIBLE * abs(nearby.mean))
    matters = max(tolerance or SHARE_OF_FALL * (fallen.mean + fallen.error), rounding)

    found, is_settled = list[Floats](), False
    if searches and not (run.planner and allowance.left < AMPLE_FOR_SEARCH * run.size):
        with allowance.share(1.0, spare=count * (points - 4)) as search:
            found, is_settled = find_rivals(run, search, matters, look, is_random=is_random)
    gains = [excess(sample, y, at_x) for y in rivals + found if run.constraints.contains(y)]
    gain = max((-each.mean for each in gains if -each.mean - each.doubt > matters), default=0.0)
    follows_planner = run.planner is not None and "auto" in run.parameters.options
    noise = _noise_floor(run, lately, at_x, deviation) if is_random and not follows_planner else 0.0
    planned = run.planner.likely_gap() if run.planner and not is_settled else 0.0
    if planned == math.inf:
        raise OutOfCalls
    # Newton's steps end quickly, so a late fall is no sign of more to come.
    has_closed_in = follows_planner and planned < NEGLIGIBLE**0.5 * matters

    if -fallen.mean - fallen.doubt > max(tolerance, rounding) and run.constraints.contains(start):
        fall, seen = -fallen.mean, f"F is {-fallen.mean:.2g} worse than at the start"
    elif gain:
        fall, seen = gain, f"a short search found a point where F is {gain:.2g} better"
    elif planned > matters:
        fall, seen = planned, f"the calls so far leave room for F to improve by about {planned:.1g}"
    elif abs(lately.mean) - lately.doubt > UNREST * matters and not (is_settled or has_closed_in):
        way, fall = "improved" if lately.mean > 0 else "worsened", abs(lately.mean)
        seen = f"F still {way} by {fall:.2g} over the last third of the run"
    elif noise > matters:
        fall, seen = noise, f"noise still moves the answer, and may cost F about {noise:.1g}"
    else:
        return Verdict(not (slopeless and np.array_equal(x, start)), named)
    return Verdict(False, [f"not converged: {seen}{_advice(run, fallen, tolerance)}", *named], fall)


def _neighbour(run: Run) -> Floats:
    """A feasible point about one first step from the answer."""
    x, spreads = run.answer, first_spreads(run.answer, run.constraints)[1]
    shift = spreads * np.where(np.arange(run.size) % 2, -1.0, 1.0)
    tried = (run.feasible.project(x + shift), run.feasible.project(x - shift))
    return max(tried, key=lambda y: np.abs((y - x) / spreads).sum())


def _noise_floor(run: Run, lately: Excess, at_x: Floats, deviation: float) -> float:
    """The gap that the run's own noise leaves, by whichever sign shows the largest."""
    spread, t = run.state.spread, max(run.iteration, 1)
    floors = [SHARE_OF_SCATTER * lately.scatter * math.sqrt(run.size / t)]
    if "auto" in run.parameters.options and spread.count:
        jitter = np.sqrt(spread.squares) @ np.sqrt(spread.power)  # It has met every rare push.
        floors.append(SHARE_OF_JITTER * float(jitter) / math.sqrt(spread.count))
    if deviation > RULED_BY_RARE_EVENTS * np.quantile(np.abs(at_x - np.median(at_x)), 0.98):
        floors.append(SHARE_OF_JITTER * deviation / math.sqrt(t))
    return max(floors)


def _draws_noise(run: Run, allowance: Allowance) -> bool:
    if run.state.probing.noise > 0:
        return True
    count = int(np.clip(allowance.left / 10, 2, 5000))
    sample = FixedSample(run, (Purpose.VERDICT, 3), count, allowance)
    return bool(np.ptp(sample.values(run.answer))) or sample.has_failures


def _advice(run: Run, fallen: Excess, tolerance: float) -> str:
    if tolerance:
        against = f", against a tolerance of {run.parameters['tolerance']:g}"
    elif fallen.mean > fallen.error:
        against = f", against a gain of {fallen.mean:.2g} since the start"
    else:
        against = ", with no clear gain since the start" * (fallen.mean + fallen.doubt >= 0)
    if "auto" not in run.parameters.options:
        return f"{against}; {_more(run)}, or choose the AUTO stepsize"
    is_open = not (tolerance or run.parameters.is_rationed)
    return f"{against}; {_more(run)}" + ", or set a tolerance" * is_open


def _more(run: Run) -> str:
    if not run.affordable_iterations:
        return "raise number_of_evaluations"
    return "raise time_limit" if run.is_out_of_time else "run more iterations"
