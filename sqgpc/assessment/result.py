"""What a run ends with."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment import certificate, two_stage
from sqgpc.assessment.allowance import UNWATCHED, Watcher
from sqgpc.assessment.certificate import Certificate
from sqgpc.assessment.estimation import final_estimate
from sqgpc.assessment.intervals import Estimate
from sqgpc.assessment.landing import land
from sqgpc.assessment.misses import priceless
from sqgpc.assessment.point_standings import level_warnings
from sqgpc.assessment.standings import requirement_fields
from sqgpc.assessment.verdict import Verdict, final_verdict, plain_verdict
from sqgpc.engine.loop import WITHIN_TOLERANCE
from sqgpc.errors import RunError
from sqgpc.problem.requirements import Requirement
from sqgpc.problem.two_stage.problem import TwoStageProblem
from sqgpc.solver.failure_watch import failure_warnings
from sqgpc.solver.run import Run

_PRIVATE = {"private": True}


@dataclass
class Result:
    x: Floats
    x_last: Floats
    violation: float
    nit: int
    nfev: int
    njev: int
    success: bool
    message: str
    warnings: list[str]
    compiled: bool
    seconds: float
    seed: int
    parameters: dict[str, Any]
    fun: float | None = None
    fun_interval: list[float] | None = None
    gap_bound: float | None = None
    gap_message: str | None = None
    names: tuple[str, ...] | None = None
    converged: bool | None = None
    nfail: int = 0
    remarks: list[str] = field(default_factory=list)
    requirements: list[dict[str, Any]] = field(default_factory=list)
    required: tuple[Requirement, ...] = field(default=(), metadata=_PRIVATE)
    exact_over: str = field(default="", metadata=_PRIVATE)
    # The warnings that say that this very answer may be wrong.
    doubts: list[str] = field(default_factory=list, metadata=_PRIVATE)
    samples: int = field(default=0, metadata=_PRIVATE)
    failure: RunError | None = field(default=None, metadata=_PRIVATE)

    @classmethod
    def public_names(cls) -> list[str]:
        """The fields that the Python result and `--json` share."""
        return [part.name for part in fields(cls) if not part.metadata]

    def public(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.public_names()}

    def take_estimate(self, estimate: Estimate) -> None:
        self.fun, self.samples = estimate.mean, estimate.samples
        self.exact_over = estimate.exact_over
        self.fun_interval = list(estimate.interval) if estimate.interval else None
        self.warnings += [estimate.warning] if estimate.warning else []

    def take_verdict(self, verdict: Verdict) -> None:
        self.converged, self.doubts = verdict.converged, verdict.warnings
        self.warnings[:0] = verdict.warnings

    def take_certificate(self, certificate: Certificate) -> None:
        self.gap_bound, self.gap_message = certificate.bound, certificate.message
        self.warnings += [certificate.message] if certificate.bound is None else []

    def plain(self) -> dict[str, Any]:
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in self.public().items()}


def conclude(
    run: Run,
    *,
    certify: bool = False,
    checked: bool = False,
    found: Estimate | None = None,
    watcher: Watcher = UNWATCHED,
) -> Result:
    """The result as the run stands. Unless it failed, fresh samples estimate F and check it.

    With `checked`, it gets its verdict, and F is left to the caller, who may have `found` it.
    """
    result, verdict = _unchecked_result(run), plain_verdict(run)
    try:
        if run.failure is None:
            watcher.show("estimating F at the answer")
            if isinstance(run.problem, TwoStageProblem):
                verdict = two_stage.assess(run, result, watcher, checked=checked)
            else:
                verdict = _assess(run, result, watcher, found, checked=checked)
            if certify and result.gap_bound is None and not watcher.cancelled():
                result.take_certificate(certificate.certify(run, result.x, watcher))
    except RunError as error:
        result.failure = error
    except KeyboardInterrupt:
        if not watcher.cancelled():
            raise
    if result.failure is not None:
        result.success, result.message = False, str(result.failure)
    result.take_verdict(verdict)
    _add_warnings_of_calls(run, result)
    return result


def _unchecked_result(run: Run) -> Result:
    x, reason = run.answer, run.stop_reason
    result = Result(
        x=x,
        x_last=run.x,
        violation=run.constraints.violation(x),
        nit=run.iteration,
        nfev=run.state.values_taken,
        njev=run.state.gradients_taken,
        success=reason is not None,
        message=reason or "stopped before a stop criterion was met",
        warnings=[],
        compiled=run.compiled,
        seconds=run.seconds,
        seed=run.parameters["seed"],
        parameters=run.parameters.as_used(),
        names=run.names,
        remarks=list(run.problem.remarks),
        requirements=requirement_fields(run, None),
        required=run.requirements,
        failure=run.failure,
    )
    if run.tolerance_ending == WITHIN_TOLERANCE:
        result.take_certificate(
            Certificate(run.state.looks.bound, is_of_gain=run.parameters["maximize"])
        )
    return result


def _assess(
    run: Run, result: Result, watcher: Watcher, found: Estimate | None, *, checked: bool
) -> Verdict:
    """The rest goes into `result`. The final sample may move the answer."""
    if estimate := None if checked else final_estimate(run, watcher.cancelled):
        estimate = land(run, estimate, watcher.cancelled)
        result.x, result.violation = run.answer, run.constraints.violation(run.answer)
        result.take_estimate(estimate)
    if estimate := estimate or found:
        result.requirements = requirement_fields(run, estimate)
        for j in priceless(run, estimate):
            result.requirements[j]["price"] = None
        result.remarks += level_warnings(run, estimate)
    return final_verdict(run, watcher, may_call=checked or bool(estimate), found=estimate)


def _add_warnings_of_calls(run: Run, result: Result) -> None:
    hazards, drift = run.calls.warnings(), run.problem.functions.drift_warnings()
    result.doubts = drift + result.doubts + hazards
    result.warnings += hazards
    result.nfail = run.calls.failed
    if result.failure is None:
        result.warnings += failure_warnings(run.calls)
    noisy = result.fun_interval is not None and result.fun_interval[0] < result.fun_interval[1]
    result.warnings += map(str, run.known_failures(noisy=noisy))
    result.warnings += run.problem.own_state.warnings() + drift
