"""Searching on from a point, apart from the user's run and without touching it."""

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.assessment.allowance import Allowance
from sqgpc.engine.auto.steps import NO_PUSH
from sqgpc.engine.auto.turning import axis_vectors
from sqgpc.parameters.files import default_parameters
from sqgpc.solver.evaluator import raise_if_interrupt
from sqgpc.solver.run import Run
from sqgpc.solver.scales import first_spreads

_ODDEST_AXIS = 100.0  # Times the typical one. An axis that a constraint pins is far thinner.


def helper_run(run: Run, x: Floats, key: tuple[int, ...]) -> Run:
    """The defaults from x, on the streams of `key`."""
    kept = {name: run.parameters[name] for name in ("seed", "constraints_file", "on_failure")}
    if run.feasible.option == "one_linear":
        kept["constraint"] = "one_linear"  # It settles how a file of two numbers is read.
    parameters = default_parameters().updated(kept | {"observe": False})
    return Run(run.problem, parameters, start=x, streams=key, calls=run.calls)


def advance_helper(helper: Run, until: int, allowance: Allowance) -> None:
    while helper.iteration < until:
        allowance.heed_watcher()
        before = helper.evaluations
        helper.advance(until, collect=False)
        allowance.spent += helper.evaluations - before
        raise_failure(helper)


def raise_failure(helper: Run) -> None:
    """As a sample would: KeyboardInterrupt for Ctrl+C, and else RunError."""
    if helper.failure:
        raise_if_interrupt(helper.failure)
        raise helper.failure


def first_steps(run: Run, x: Floats) -> Floats:
    """Columns that span the variables that are not fixed: shaped like AUTO's steps, if it ran."""
    spread, free = run.state.spread, run.constraints.free
    if "auto" in run.parameters.options and (pushed := spread.power > NO_PUSH).any():
        spreads = np.sqrt(spread.squares)
        parts = spreads * np.sqrt(spread.power)
        typical = parts.max() / _ODDEST_AXIS
        steps = axis_vectors(run.state.axes) * spreads
        steps *= np.sqrt(typical / np.where(pushed, parts, typical))
        sizes = np.abs(steps[free]).max(axis=1, keepdims=True)
        square = np.zeros((run.size, len(sizes)))
        square[free] = sizes * np.linalg.qr((steps[free] / sizes).T).R.T
        if np.isfinite(square).all() and np.diag(square[free]).all():
            return square
    return np.diag(first_spreads(x, run.constraints)[1])[:, free]
