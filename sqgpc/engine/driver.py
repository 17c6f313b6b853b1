"""The compiled loop, with the work in between that NumPy does better."""

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints
from sqgpc.engine import loop
from sqgpc.engine.auto.review import review
from sqgpc.engine.auto.turning import constraints_on_axes
from sqgpc.engine.region import build_region


def iterate(
    machine: loop.Machine, enforced: Constraints, until: int, automatic: bool, rows: Floats
) -> int:
    """As `loop.advance`, with a row of `rows` for each displayed iteration."""
    settings, state, written = machine.settings, machine.state, 0
    while True:
        pause, spread = until, state.spread
        if settings.auto and state.iteration < until:
            if spread.count >= spread.next_review:
                # GENERAL LINEAR pulls along the variables' own axes.
                review(state, enforced, may_turn=not settings.general_linear)
                follow_axes(machine, enforced)
            pause = min(until, state.iteration + spread.next_review - spread.count)
        written += loop.advance(machine, pause, automatic, rows[written:].reshape(-1))
        if state.iteration < pause or pause == until:
            return written


def follow_axes(machine: loop.Machine, enforced: Constraints) -> None:
    """Derive from AUTO's axes what a checkpoint does not hold."""
    axes, trial = machine.state.axes, machine.trial
    if axes.turned:
        turned = constraints_on_axes(axes, enforced)
        machine.turned_region = region = build_region(turned, projects=turned.rows > 0)
        trial.turned_multipliers = np.zeros(region.projector.multipliers.size)
        trial.basis = axes.basis
