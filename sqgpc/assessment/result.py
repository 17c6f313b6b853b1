"""What a run ends with."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment import certificate
from sqgpc.assessment.estimation import final_estimate
from sqgpc.assessment.intervals import Estimate
from sqgpc.errors import RunError
from sqgpc.solver.run import Run

RUNAWAY = 1e12  # Times the size that a variable's start and bounds suggest.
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
        self.fun_interval = list(estimate.interval) if estimate.interval else None
        self.warnings += [estimate.warning] if estimate.warning else []

    def plain(self) -> dict[str, Any]:
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in self.public().items()}


def conclude(
    run: Run, *, certify: bool = False, cancelled: Callable[[], bool] = lambda: False
) -> Result:
    """The result as the run stands. Unless it failed, F is estimated from a fresh sample."""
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
        parameters=run.parameters.plain(),
        names=run.names,
        failure=run.failure,
    )
    if not run.constraints.contains(x):
        result.warnings.append(
            f"the answer is infeasible: it violates the constraints by {result.violation:.4g}"
        )
    try:
        if run.failure is None:
            if estimate := final_estimate(run, cancelled):
                result.take_estimate(estimate)
            if certify:
                _add_certificate(result, run, cancelled)
    except RunError as error:
        result.failure = error
    except KeyboardInterrupt:
        if not cancelled():
            raise
    if result.failure is not None:
        result.success, result.message = False, str(result.failure)
    noisy = result.fun_interval is not None and result.fun_interval[0] < result.fun_interval[1]
    result.warnings += [*map(str, run.known_failures(noisy=noisy)), *_signs_of_trouble(run)]
    return result


def _add_certificate(result: Result, run: Run, cancelled: Callable[[], bool]) -> None:
    found = certificate.certify(run, result.x, cancelled)
    result.gap_bound, result.gap_message = found.bound, found.message
    result.warnings += [found.message] if found.bound is None else []


def _signs_of_trouble(run: Run) -> list[str]:
    state = run.state
    still = np.array_equal(state.x, state.previous_x) and not state.gradient_estimate.any()
    if run.iteration > 2 and still and np.allclose(state.x, run.start, rtol=1e-12, atol=0):
        return [
            "every direction was zero, so x never moved: the start is a stationary point, "
            "f is flat there (set finite_difference), or the gradient is wrong (see sqgpc check)"
        ]
    far = np.abs(state.x) > RUNAWAY * np.maximum(state.spread.scale, np.abs(run.start)).clip(
        min=1.0
    )
    if far.any():
        i = int(far.argmax())
        return [
            f"x({i + 1}) ran away to {state.x[i]:.3g}: F may have no minimum, or not depend on it, "
            "or the steps are too long; give it bounds"
        ]
    return []
