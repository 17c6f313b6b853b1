"""AUTO: a step for each variable, from how far it has lately moved and how hard it was pushed.

    ρRᵢ = c · sᵢ / (pᵢ √t)

sᵢ is the spread of xᵢ about its recent centre, and pᵢ the root mean square of its push: ξᵢ less the
part that the constraints absorb. Both forget the past as the average point does. This is distance
over gradients (Ivgi, Hinder and Carmon, 2023) with a distance that can shrink. A variable that
travels gains speed; one that jitters about a minimum of curvature h settles near ρRᵢ = c²/(2ht).

No term has the units of f, and xᵢ's enter only through the first guess at sᵢ.
"""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.state import Spread, State, Trial
from sqgpc.native.jit import inlined, kernel

# sᵢ as a share of the variable's scale: at first, at the least (over t), and at the most.
FIRST_SPREAD = 1e-4
LEAST_SPREAD = 1e-9
MOST_SPREAD = 1e12

# c is 3 once the centre rests, and far more while it creeps along a flat valley.
CALM_BOLDNESS = 3.0
BOLDNESS_PER_DRIFT = 300.0
# Beyond about √(t/n), noise would feed the spread faster than the slope drains it.
EARLY_BOLDNESS = 3.5
BOLDNESS_RAMP = 1.4
# The hardest recent push may move a variable by this many spreads. Without the limit, each bounce
# off a steep wall would throw it further up the gentle slope than the last.
LONGEST_JUMP = 3.0

_RESOLUTION = 1e-13  # A spread below this share of x would be lost in rounding.
# This share of ξᵢ and of the rows' pull always counts as push, lest rounding noise set pᵢ.
_ABSORBED_SHARE = 1e-3
_OUTLIER = 300.0  # Times the hardest push of the last fifth of the run.
_POLE = 1e4  # Times the hardest ordinary push of the whole run.
_POLE_DAMPING = 20.0  # A bounce off a pole is this many times shorter than the longest jump.
_NO_PUSH = 1e-280


@inlined
def _weight(count: int, power: float) -> float:
    """Of the newest term, in a mean where term k weighs about k^power."""
    return (power + 1.0) / (count + power)


@inlined
def _squared_spread(variance: float, centre: float, scale: float, least: float) -> float:
    most, rounding = MOST_SPREAD * scale, _RESOLUTION * centre
    return min(variance, most * most) + least * least + rounding * rounding


@inlined
def choose_scaling(spread: Spread, direction: Floats, trial: Trial) -> None:
    """Set ρ to the mean of the variables' steps, and R to their ratios to it."""
    steps, power = trial.scaling, trial.power
    old_power, reaction, squares = spread.power, spread.reaction, spread.squares
    peak, old_peak = trial.peak_power, spread.peak_power
    t, n = spread.count + 1, steps.size
    weight = _weight(t, 3.0)
    ceiling = max(EARLY_BOLDNESS, BOLDNESS_RAMP * math.sqrt(t / n))
    boldness = min(ceiling, CALM_BOLDNESS + BOLDNESS_PER_DRIFT * spread.drift)
    of_peak, fading = boldness * boldness / (t * LONGEST_JUMP**2), 1.0 - weight
    total, unpushed = 0.0, False
    for i in range(n):
        push, floor = direction[i] - reaction[i], _ABSORBED_SHARE * direction[i]
        trial.pushes[i] = square = push * push + floor * floor
        power[i] = old_power[i] + weight * (square - old_power[i])
        unpushed |= power[i] < _NO_PUSH
        # A bounce off a pole is kept short, so that each return to it is slower than the last.
        is_pole = push * push > _POLE * _POLE * spread.hardest[i] > 0.0
        peak[i] = max(fading * old_peak[i], (_POLE_DAMPING**2 if is_pole else 1.0) * push * push)
        steps[i] = math.sqrt(squares[i] / max(power[i], of_peak * peak[i]))
    if unpushed:
        _step_like_the_others(spread, power, steps)
    for i in range(n):
        total += steps[i]
    ratio = n / total
    for i in range(n):
        steps[i] *= ratio
    trial.stepsize = boldness / math.sqrt(t) * (total / n)


@inlined
def _step_like_the_others(spread: Spread, power: Floats, steps: Floats) -> None:
    """A variable that was never pushed still needs an R, for the projection may move it."""
    scale, squares = spread.scale, spread.squares
    total = 0.0
    for i in range(power.size):
        total += power[i] * scale[i] * scale[i]
    inverse = 1.0 / total if total > _NO_PUSH else 1.0
    for i in range(power.size):
        if power[i] < _NO_PUSH:
            steps[i] = scale[i] * math.sqrt(squares[i] * inverse)


@inlined
def update_spread(state: State, trial: Trial, pulls: Floats) -> None:
    spread, x, y, scaling, power = state.spread, state.x, trial.y, trial.scaling, trial.power
    centre, lagging, variance = spread.centre, spread.lagging_centre, spread.variance
    reaction, old_power, squares = spread.reaction, spread.power, spread.squares
    scale, reach = spread.scale, state.probing.reach
    spread.count += 1
    t = spread.count + 1
    weight, lag_weight = _weight(t, 3.0), _weight(t, 7.0)
    # A noisy f tells nothing about moves far below the reach of its differences.
    of_scale, of_reach = LEAST_SPREAD / t, 1.0 / t if state.probing.noise > 0.0 else 0.0
    of_blind, stepsize, drift = 1.0 / t, trial.stepsize, 0.0
    of_pull = _ABSORBED_SHARE / stepsize
    for i in range(x.size):
        away = x[i] - centre[i]
        centre[i] += weight * away
        variance[i] += weight * (away * away - variance[i])
        lagging[i] += lag_weight * (centre[i] - lagging[i])
        absorbed = (x[i] - y[i]) / (stepsize * scaling[i])
        reaction[i] += weight * (absorbed - reaction[i])
        old_power[i] = power[i] + weight * (of_pull * pulls[i]) ** 2
        spread.peak_power[i] = trial.peak_power[i]
        _note_push(spread, i, trial.pushes[i])
        least = of_scale * scale[i] + of_reach * reach[i] + of_blind * state.probing.least_deltas[i]
        squares[i] = _squared_spread(variance[i], centre[i], scale[i], least)
        drift += (centre[i] - lagging[i]) ** 2 / squares[i]
    spread.drift = drift / x.size
    if t >= spread.next_review:
        _drop_outliers(spread)
        spread.next_review = t + t // 4 + 10


@inlined
def _note_push(spread: Spread, i: int, square: float) -> None:
    hardest = spread.hardest[i]
    is_pole = square > _POLE * _POLE * hardest > 0.0
    # A pole that keeps coming back becomes ordinary by degrees.
    spread.hardest[i] = 10.0 * hardest if is_pole else max(hardest, square)
    spread.lately_hardest[i] = max(spread.lately_hardest[i], square)


@kernel
def _drop_outliers(spread: Spread) -> None:
    """Fading cannot forget a push from next to a pole, and the variable would freeze."""
    for i in range(spread.power.size):
        most = _OUTLIER * _OUTLIER * spread.lately_hardest[i]
        if most > 0.0:
            spread.power[i] = min(spread.power[i], most)
            spread.peak_power[i] = min(spread.peak_power[i], most)
        spread.lately_hardest[i] = 0.0
