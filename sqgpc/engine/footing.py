"""Under `on_failure: skip`: keeping the point where the functions work.

A step whose observation fails is not taken, and the next is half as long, along a random half of
the axes: so the point slides along the edge of a failing region. Without a direction it goes half
the way back to where it last had one; or, if it never had, it searches ever farther afield.
"""

import math

from sqgpc.engine.oracle import Oracle, uniform
from sqgpc.engine.probing import FAILED
from sqgpc.engine.state import Footing, State, Trial
from sqgpc.engine.vectors import clip, copy
from sqgpc.native.jit import inlined, kernel

MOST_HALVINGS, MOST_NARROWINGS = 50, 10.0
_RECOVERY = 0.25  # So about one pair in five has a probe that fails.
# The search begins at a hundredth of each variable's size, and begins again at 20 sizes.
_NEAREST, _WIDENING, _SEARCH_LENGTH = 0.01, 1.5, 20


@inlined
def is_lost(footing: Footing) -> bool:
    """Whether f seems to fail at the start, so that probes around it would be wasted."""
    return not footing.is_found and footing.halvings > 1


@kernel
def choose_caution(state: State, oracle: Oracle, trial: Trial) -> None:
    """Set the share of its step that each axis takes, and a detour beside that."""
    footing, axes, x, n = state.footing, state.axes, state.x, state.x.size
    away = trial.room if axes.turned else trial.detour
    reach = _NEAREST * _WIDENING ** (footing.idle % _SEARCH_LENGTH)
    for i in range(n):
        trial.shares[i], away[i] = 0.5**footing.halvings, 0.0
        if trial.purpose == FAILED and footing.is_found:
            away[i] = 0.5 * (footing.anchor[i] - x[i])
        elif trial.purpose == FAILED:
            away[i] = reach * axes.sizes[i] * (2.0 * uniform(oracle) - 1.0)
        elif footing.halvings > 0 and n > 1 and uniform(oracle) < 0.5:
            trial.shares[i] = 0.0
    for j in range(n if axes.turned else 0):
        trial.detour[j] = 0.0
        for i in range(n):
            trial.detour[j] += axes.inverse[j * n + i] * away[i]


@kernel
def judge_step(state: State, trial: Trial, observation: float) -> None:
    """Take the trial's step back if f failed there."""
    footing, axes = state.footing, state.axes
    has_worked, had_direction = not math.isnan(observation), trial.purpose != FAILED
    if has_worked and not footing.has_landed:
        footing.has_landed = True
        copy(trial.x, footing.landing)
    if had_direction:
        copy(state.x, footing.anchor)
        footing.is_found |= has_worked or state.history.count > 0
    change = 1.0 if trial.failed_sides[0] != 0.0 else -_RECOVERY
    footing.narrowings = clip(footing.narrowings + change, 0.0, MOST_NARROWINGS)
    footing.idle = 0 if had_direction and footing.is_found else footing.idle + 1
    if has_worked:
        footing.halvings = max(0, footing.halvings - 1) if footing.is_found else 0
        return
    footing.halvings = min(footing.halvings + 1, MOST_HALVINGS)
    trial.length = 0.0
    copy(state.x, trial.x)
    if axes.turned:
        copy(axes.z, trial.z)
    here = trial.z if axes.turned else trial.x
    for i in range(here.size):  # AUTO is to see that the constraints hold what they held.
        trial.y[i] = here[i] - trial.stepsize * trial.scaling[i] * axes.pressure[i]
