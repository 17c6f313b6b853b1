"""Whether there is evidence that F can still fall by more than matters. It needs no convexity.

The words that the user reads suit `maximize` too.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Allowance, CutShort, OutOfCalls, Watcher
from sqgpc.assessment.evidence import FEWEST_PAIRS, Evidence
from sqgpc.assessment.fixed_sample import FixedSample
from sqgpc.assessment.flats import flat_variables
from sqgpc.assessment.intervals import Estimate
from sqgpc.assessment.misses import miss_warnings
from sqgpc.assessment.pairs import Excess
from sqgpc.assessment.plateaus import explore, plateau_warnings, slopeless_variables
from sqgpc.assessment.surroundings import Surroundings, look_around
from sqgpc.assessment.verdict_streams import Check
from sqgpc.engine.loop import TOLERANCE_OUT_OF_REACH
from sqgpc.errors import InputError, RunError
from sqgpc.formats.numbers import roughly
from sqgpc.solver.budget import FEWEST_FOR_VERDICT, VERDICT_SHARE, reserve
from sqgpc.solver.requirement_notices import observations_so_far, too_rare
from sqgpc.solver.run import Run

SHARE_OF_CALLS = 0.1
RUNAWAY = 1e12  # Times the size that a variable's start and bounds suggest.
_FEWEST_POINTS = 5  # That the pairs meet, with a start that fails.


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
    run: Run, watcher: Watcher, *, may_call: bool = True, found: Estimate | None = None
) -> Verdict:
    """`found` is the estimate at the answer, if there is one."""
    ending, tolerance, plain = run.tolerance_ending, run.parameters["tolerance"], plain_verdict(run)
    if warnings := plain.warnings + (miss_warnings(run, found, _more(run)) if found else []):
        return Verdict(False, warnings)
    if ending == TOLERANCE_OUT_OF_REACH:
        least = run.state.looks.least_gap
        seen = f"the checks stayed near a gap of {roughly(least)}"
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
        verdict = judge(run, allowance, tolerance, found=found)
    warnings = [*near.edges, *verdict.warnings, *near.rounding]
    return Verdict(False if near.edges else verdict.converged, warnings, verdict.possible_fall)


def judge(
    run: Run, allowance: Allowance, tolerance: float, look: int = 0, found: Estimate | None = None
) -> Verdict:
    if (plain := plain_verdict(run)).warnings:
        return plain
    allowance.watcher.show("checking the answer")
    try:
        with np.errstate(all="ignore"):
            return _judge(run, allowance, tolerance, look, found)
    except OutOfCalls:
        text = f"{run.evaluations:,} calls are too few to tell whether F has stopped improving"
        slopeless = plateau_warnings(run, slopeless_variables(run))
        return Verdict(False, [f"not converged: {text}; {_more(run)}", *slopeless])
    except CutShort:
        return Verdict()
    except InputError as error:  # From a projection.
        return Verdict(None, [f"the answer could not be checked: {error}"])
    except RunError as error:
        return Verdict(None, [f"the answer could not be checked: a call failed {error}"])
    finally:
        run.reseed_own_noise()


def verdict_allowance(run: Run, watcher: Watcher, affordable: float) -> Allowance:
    calls = int(SHARE_OF_CALLS * run.evaluations)
    if run.parameters["time_limit"]:
        calls = min(calls, max(int(VERDICT_SHARE * run.evaluations), FEWEST_FOR_VERDICT))
    return Allowance(watcher, min(calls, max(0, affordable)))


def _judge(
    run: Run, allowance: Allowance, tolerance: float, look: int, found: Estimate | None
) -> Verdict:
    has_varied = found is not None and any(each.deviation > 0 for each in (found, *found.levels))
    is_random = run.problem.sample is not None or has_varied or _draws_noise(run, allowance)
    slopeless, rivals = _plateaus(run, allowance, is_random=is_random)
    named = plateau_warnings(run, slopeless)
    evidence = Evidence(run, allowance, look, rivals, found, is_random=is_random)
    if missed := miss_warnings(run, evidence.found, _more(run)):
        return Verdict(False, missed)
    if finding := evidence.against_answer(tolerance):
        advice = _advice(run, evidence.fallen, tolerance)
        return Verdict(False, [f"not converged: {finding.seen}{advice}", *named], finding.fall)
    if too_rare(run, observations_so_far(run)):  # The run's own notice says why.
        return Verdict(False, named)
    return Verdict(not (slopeless and np.array_equal(run.answer, evidence.start)), named)


def _plateaus(run: Run, allowance: Allowance, *, is_random: bool) -> tuple[list[int], list[Floats]]:
    """The variables that f seems to ignore, and the lowest point that moving one gave."""
    slopeless = slopeless_variables(run)
    if run.planner:
        spare = _FEWEST_POINTS * (FEWEST_PAIRS if is_random else 1)
        with allowance.share(1.0, spare=spare) as part:
            slopeless = flat_variables(run, part)
    if not slopeless:
        return [], []
    with allowance.share(1 / 3) as part:
        return explore(run, slopeless, part, is_random=is_random)


def _draws_noise(run: Run, allowance: Allowance) -> bool:
    if run.state.probing.noise > 0:
        return True
    count = int(np.clip(allowance.left / 10, 2, 5000))
    sample = FixedSample(run, Check.NOISE.key(), count, allowance)
    return (
        bool(np.ptp(sample.values(run.answer)) or np.ptp(sample.latest_levels, axis=0).any())
        or sample.has_failures
    )


def _advice(run: Run, fallen: Excess, tolerance: float) -> str:
    if tolerance:
        against = f", against a tolerance of {run.parameters['tolerance']:g}"
    elif fallen.mean > fallen.error:
        against = f", against a gain of {roughly(fallen.mean)} since the start"
    elif run.requirements:
        against = ""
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
