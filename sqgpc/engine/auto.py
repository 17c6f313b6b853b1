"""AUTO (prototype)."""

import math

from sqgpc.engine.jit import inlined, kernel
from sqgpc.engine.state import Settings, Spread, State, Trial
from sqgpc.engine.struct import Floats


@inlined
def choose_scaling(spread: Spread, trial: Trial) -> None:
    t = spread.count + 1.0
    weight = 4.0 / (t + 3.0)
    direction, steps, power = trial.direction, trial.scaling, trial.power
    total = 0.0
    for i in range(steps.size):
        push = direction[i] - spread.reaction[i]
        power[i] = (1.0 - weight) * spread.power[i] + weight * (
            push * push + 1e-6 * direction[i] ** 2
        )
        steps[i] = (
            2.0 * math.sqrt((spread.variance[i] + 1e-20) / (t * power[i])) if power[i] > 0 else 1.0
        )
        total += steps[i]
    trial.stepsize = total / steps.size
    for i in range(steps.size):
        steps[i] /= trial.stepsize


@inlined
def update_spread(settings: Settings, state: State, trial: Trial) -> None:
    spread = state.spread
    spread.count += 1
    weight = 4.0 / (spread.count + 4.0)
    for i in range(state.x.size):
        away = state.x[i] - spread.centre[i]
        spread.centre[i] += weight * away
        spread.variance[i] += weight * (away * away - spread.variance[i])
        spread.power[i] = trial.power[i]


@kernel
def choose_deltas(settings: Settings, state: State, deltas: Floats) -> None:
    for i in range(deltas.size):
        deltas[i] = math.sqrt(state.spread.variance[i])
