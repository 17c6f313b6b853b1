"""An output that moves in steps, or not at all where x is, shows a slope only from afar.

f has one all the same, so `blindness` does not notice.
"""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.state import Charges, Prices, State
from sqgpc.engine.vectors import clip
from sqgpc.native.jit import kernel

WIDENING, WIDEST = 1.5, 1000.0  # Of δ. It may always grow to the variable's size.
# Each iteration that violates a limit and shows no slope adds 1 to the blindness. One that keeps it
# takes 2 off, and one with a slope 5. δ widens with what exceeds the patience.
FORGIVEN, CURED, PATIENCE, MOST_BLINDNESS = 2.0, 5.0, 20.0, 100.0
FAR_OFF = 0.1  # The share of the violation's mean size that is room, at the most.
CATCHING_UP = 5.0  # Times the par.
SOME_LEEWAY = 0.05  # With more, the average point is safe, and x only jitters.


@kernel
def widen_deltas(state: State, deltas: Floats) -> None:
    factor = WIDENING**state.prices.widenings
    for i in range(deltas.size):
        widest = max(state.axes.scale[i], WIDEST * deltas[i])
        deltas[i] = min(deltas[i] * factor, widest)


@kernel
def follow_blindness(prices: Prices, charges: Charges, outputs: Floats) -> None:
    prices.widenings = 0.0
    for j in range(prices.blindness.size):
        par, has_slope = prices.pars[j], charges.rises[j + 1] > 0.0
        for k in range(2 * j, 2 * j + 2):
            if prices.rooms[k] >= FAR_OFF * prices.sizes[k] or prices.leeways[k] > SOME_LEEWAY:
                continue
            if prices.blindness[j] > 0.0:
                # Seen from ever farther, a step looks ever less steep, and x would outrun λ.
                prices.multipliers[k] = max(prices.multipliers[k], CATCHING_UP * par)
            if outputs[j + 1] == math.floor(outputs[j + 1]):
                has_slope = False  # It counts something, and may have none along one axis.
        change = -CURED if has_slope else 1.0 if charges.failures[j] > 0.0 else -FORGIVEN
        prices.blindness[j] = clip(prices.blindness[j] + change, 0.0, MOST_BLINDNESS)
        prices.widenings = max(prices.widenings, prices.blindness[j] - PATIENCE * (par > 0.0))
