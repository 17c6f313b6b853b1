"""The steps of one iteration, and what they add to the spreads and the pushes."""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.information import fading_weight
from sqgpc.engine.sounding import longest_step
from sqgpc.engine.state import State, Trial
from sqgpc.native.jit import inlined, kernel

# sᵢ as a share of the axis's scale: at the least (over t), and at the most.
LEAST_SPREAD = 1e-9
MOST_SPREAD = 1e12

# c is 3 once the centre rests, and far more while it creeps along a flat valley.
CALM_BOLDNESS = 3.0
BOLDNESS_PER_DRIFT = 300.0
# Beyond about √(t/n), noise would feed the spread faster than the slope drains it.
EARLY_BOLDNESS = 3.5
BOLDNESS_RAMP = 1.4
# The hardest recent push may move the point by this many spreads. Without the limit, each bounce
# off a steep wall would throw it further up the gentle slope than the last.
LONGEST_JUMP = 2.8
# At first by more: few of the rare pushes have come, and the point has yet to find its place.
EARLY_JUMP, EARLY_ITERATIONS = 4.2, 1000.0
# What a constraint absorbs stays pressed against it for t over this many iterations. Else noise
# would keep lifting the point off a constraint that binds weakly (Duchi and Ruan, 2021).
PRESSURE_FADING = 30.0

RESOLUTION = 1e-13  # A spread below this share of x would be lost in rounding.
# This share of ξᵢ and of the rows' pull always counts as push, lest rounding noise set pᵢ.
_ABSORBED_SHARE = 1e-3
NO_PUSH = 1e-280


@inlined
def choose_scaling(state: State, direction: Floats, is_leashed: bool, trial: Trial) -> None:
    """Set ρ to the mean of the variables' steps, and R to the axes' steps over it."""
    spread, axes = state.spread, state.axes
    steps, power, pushes, stretch = trial.scaling, trial.power, trial.pushes, axes.stretch
    old_power, reaction, squares = spread.power, spread.reaction, spread.squares
    peak, old_peak = trial.peak_power, spread.peak_power
    t, n = spread.count + 1, steps.size
    weight = fading_weight(t, state.trend.memory)
    ceiling = max(EARLY_BOLDNESS, BOLDNESS_RAMP * math.sqrt(t / n))
    boldness = min(ceiling, CALM_BOLDNESS + BOLDNESS_PER_DRIFT * spread.drift)
    jump = LONGEST_JUMP + (EARLY_JUMP - LONGEST_JUMP) * EARLY_ITERATIONS / (EARLY_ITERATIONS + t)
    of_peak, fading = boldness * boldness / (t * jump * jump), 1.0 - weight
    total, unpushed = 0.0, False
    for i in range(n):
        push, floor = direction[i] - reaction[i], _ABSORBED_SHARE * direction[i]
        pushes[i], trial.squared_slopes[i] = push, direction[i] * direction[i]
        power[i] = old_power[i] + weight * (push * push + floor * floor - old_power[i])
        unpushed |= power[i] < NO_PUSH
        peak[i] = max(fading * old_peak[i], push * push)
        steps[i] = math.sqrt(squares[i] / max(power[i], of_peak * peak[i]))
    if unpushed:
        _step_like_the_others(axes.scale, squares, power, steps)
    if is_leashed:
        _leash(state, trial, math.sqrt(t), boldness)
    for i in range(n):
        total += steps[i] * stretch[i]
    ratio = n / total
    for i in range(n):
        steps[i] *= ratio
    trial.stepsize = boldness / math.sqrt(t) * (total / n)


@kernel
def _leash(state: State, trial: Trial, root: float, boldness: float) -> None:
    steps = trial.scaling
    for i in range(steps.size):
        longest = longest_step(state, trial.deltas, i) * root / boldness
        steps[i] = min(steps[i], longest) if longest > 0.0 else steps[i]


@kernel
def _step_like_the_others(scale: Floats, squares: Floats, power: Floats, steps: Floats) -> None:
    """An axis that was never pushed still needs an R, for the projection may move along it."""
    total = 0.0
    for i in range(power.size):
        total += power[i] * scale[i] * scale[i]
    inverse = 1.0 / total if total > NO_PUSH else 1.0
    for i in range(power.size):
        if power[i] < NO_PUSH:
            steps[i] = scale[i] * math.sqrt(squares[i] * inverse)


@inlined
def update_spread(state: State, trial: Trial, z: Floats, pulls: Floats) -> None:
    """`z` is the new point on the axes, and `trial.y` where the step alone would have led."""
    spread, axes, y, scaling, power = state.spread, state.axes, trial.y, trial.scaling, trial.power
    centre, lagging, variance = spread.centre, spread.lagging_centre, spread.variance
    reaction, old_power, squares = spread.reaction, spread.power, spread.squares
    scale, grain, pushes, sounding = axes.scale, axes.grain, trial.pushes, state.sounding
    spread.count += 1
    t, memory = spread.count + 1, state.trend.memory
    weight, lag_weight = fading_weight(t, memory), fading_weight(t, 2.0 * memory + 1.0)
    # A noisy f tells nothing about moves far below the reach of its differences.
    of_scale, of_reach = LEAST_SPREAD / t, 1.0 / t if state.probing.noise > 0.0 else 0.0
    of_blind, stepsize, drift = 1.0 / t, trial.stepsize, 0.0
    lasting = max(0.0, 1.0 - PRESSURE_FADING / t)
    of_pull = _ABSORBED_SHARE * (1.0 - lasting) / stepsize  # Without the pressure's part in it.
    pressure, lately, slopes = axes.pressure, spread.lately_hardest, trial.squared_slopes
    for i in range(z.size):
        trial.away[i] = away = z[i] - centre[i]
        centre[i] += weight * away
        variance[i] += weight * (away * away - variance[i])
        lagging[i] += lag_weight * (centre[i] - lagging[i])
        held = (z[i] - y[i]) / (stepsize * scaling[i])
        absorbed = held - pressure[i]
        pressure[i] = lasting * held
        reaction[i] += weight * (absorbed - reaction[i])
        old_power[i] = power[i] + weight * (of_pull * pulls[i]) ** 2
        spread.peak_power[i] = trial.peak_power[i]
        lately[i] = max(lately[i], slopes[i])
        least = of_scale * scale[i] + of_blind * state.probing.least_deltas[i]
        if of_reach > 0.0:
            least += of_reach * max(sounding.sure_reach[i], sounding.span[i])
        most, rounding = MOST_SPREAD * max(scale[i], 1.0), RESOLUTION * (abs(centre[i]) + grain[i])
        squares[i] = min(variance[i], most * most) + least * least + rounding * rounding
        drift += (centre[i] - lagging[i]) ** 2 / squares[i]
    spread.drift = drift / z.size
    if axes.covariance.size > 0:
        _add_products(axes.covariance, trial.away, weight)
        _add_products(axes.copower, pushes, fading_weight(t - 1, memory))


@inlined
def _add_products(matrix: Floats, vector: Floats, weight: float) -> None:
    """Below the diagonal only."""
    n = vector.size
    for i in range(1, n):
        row, entry = matrix[i * n : i * n + i], vector[i]
        for j in range(i):
            row[j] += weight * (entry * vector[j] - row[j])
