"""The compiled loop, with the work in between that NumPy does better."""

import contextlib
import functools
from collections.abc import Callable

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints
from sqgpc.engine import loop
from sqgpc.engine.auto.review import review
from sqgpc.engine.auto.turning import constraints_on_axes
from sqgpc.engine.region import build_region

LANDMARK_RATIO = 1.3  # So the earlier one lies at 60% to 77% of the run.

Foreseeing = Callable[[Callable[[], None]], contextlib.AbstractContextManager[None]]


def iterate(
    machine: loop.Machine,
    enforced: Constraints,
    until: int,
    automatic: bool,
    rows: Floats,
    foreseeing: Foreseeing | None = None,
) -> int:
    """As `loop.advance`, with a row of `rows` for each displayed iteration.

    `foreseeing` is entered around each iteration, with a way to rehearse its direction.
    """
    settings, state, written = machine.settings, machine.state, 0
    while (first := state.iteration) < until:
        spread = state.spread
        pause = state.landmarks.next_at
        if settings.auto:
            pause = min(pause, first + spread.next_review - spread.count)
        pause = min(max(pause, first + 1), until)
        if foreseeing is None:
            written += loop.advance(machine, pause, automatic, rows[written:].reshape(-1))
        else:
            pause = first + 1
            with foreseeing(functools.partial(_rehearse, machine, automatic)):
                written += loop.advance(machine, pause, automatic, rows[written:].reshape(-1))
        if state.iteration < pause:
            break
        pass_landmark(machine)
        if settings.auto and spread.count >= spread.next_review:
            # GENERAL LINEAR pulls along the variables' own axes.
            review(state, enforced, may_turn=not settings.general_linear)
            follow_axes(machine, enforced)
    return written


def _rehearse(machine: loop.Machine, automatic: bool) -> None:
    machine.rehearsing = True
    try:
        loop.advance(machine, machine.state.iteration + 1, automatic, np.zeros(0))
    finally:
        machine.rehearsing = False


def follow_axes(machine: loop.Machine, enforced: Constraints) -> None:
    """Derive from AUTO's axes what a checkpoint does not hold."""
    axes, trial = machine.state.axes, machine.trial
    if axes.turned:
        turned = constraints_on_axes(axes, enforced)
        machine.turned_region = region = build_region(turned, projects=turned.rows > 0)
        trial.turned_multipliers = np.zeros(region.projector.multipliers.size)
        trial.basis = axes.basis


def pass_landmark(machine: loop.Machine) -> None:
    state, landmarks = machine.state, machine.state.landmarks
    if state.iteration < landmarks.next_at:
        return
    answer = state.average if machine.settings.average_point else state.x
    landmarks.earlier, landmarks.latest = landmarks.latest, answer.copy()
    landmarks.next_at = int(LANDMARK_RATIO * state.iteration) + 1
