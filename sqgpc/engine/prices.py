"""Keeping the weights of the charges, and the levels and prices that the user sees, up to date."""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.charges import RAMP_HEIGHT, charge_on, excess, fails
from sqgpc.engine.information import AVERAGE_POWER, fading_weight
from sqgpc.engine.multipliers import review_limits, weigh
from sqgpc.engine.oracle import Oracle, new_omega
from sqgpc.engine.outputs import outputs_at
from sqgpc.engine.probing import STEPPING
from sqgpc.engine.region import Region
from sqgpc.engine.state import Charges, Prices, Settings, State, Trial
from sqgpc.engine.vectors import clip, copy
from sqgpc.engine.widening import follow_blindness
from sqgpc.native.jit import inlined, kernel

# Rare pushes let the centre wander. A drift below this is that, and is no reason for long steps.
WANDERING = 0.04

# The ramp spans a share of the failures, which falls as their number to the power −⅓.
RAMP_SHARE, WIDEST_SHARE = 1.8, 0.6
RAMP_RATE = 4.0  # Over the number of failures.
UNLIKELY_STREAK = 12.0  # −log of its probability, beyond log t.

QUICK_POWER = 9.0


@kernel
def observe_levels(
    settings: Settings, state: State, oracle: Oracle, region: Region, trial: Trial
) -> float:
    """The iteration's observation, and the outputs at the average point for the same ω."""
    new_omega(oracle)
    has_average = settings.average_point and state.average_count > 0 and not settings.planned
    if has_average:
        for i in range(trial.probe.size):
            trial.probe[i] = clip(state.average[i], region.lower[i], region.upper[i])
        has_average = not math.isnan(outputs_at(oracle, trial.probe))
        copy(oracle.value, trial.charges.at_average)
    observation = outputs_at(oracle, trial.x)
    if not has_average:
        copy(oracle.value, trial.charges.at_average)
    return observation


@kernel
def update_prices(state: State, trial: Trial, outputs: Floats) -> None:
    prices, charges, drift = state.prices, trial.charges, state.spread.drift
    trial.probe_sum -= charges.total  # USE DIRECTION estimates F alone.
    state.spread.drift = drift * drift * drift / (drift * drift + WANDERING * WANDERING)
    if math.isnan(outputs[0]):
        return
    prices.count += 1
    t = prices.count
    _follow_slopes(prices, charges)
    if t >= prices.next_review:
        review_limits(prices)
    if trial.purpose == STEPPING and charges.calls > 0:
        follow_blindness(prices, charges, outputs)
    weight = fading_weight(t, AVERAGE_POWER)
    # Where noise is not shared, δ is fitted to that of the charged f, by its distance from the
    # observation. So the weights must move slowly, and not with that observation's own noise.
    prices.is_slow = state.probing.noise > 0.0
    for j in range(prices.levels.size):
        if prices.is_slow:
            prices.weights[j] = prices.later_weights[j]
        output, level = outputs[j + 1], charges.at_average[j + 1]
        if charges.tails[j] > 0.0:
            level = 1.0 - fails(charges, j, level)
            price = _weigh_probability(prices, charges, j, output, level)
        else:
            price = _weigh_mean(prices, charges, j, output, level)
        if not prices.is_slow:
            prices.weights[j] = prices.later_weights[j]
        prices.levels[j] += weight * (level - prices.levels[j])
        prices.prices[j] += weight * (price * (prices.rises[0] > 0.0) - prices.prices[j])
    if charges.has_probability:
        _note_danger(state, charges, outputs, weight)
    if prices.is_slow:
        prices.charged = charge_on(state, charges, outputs)


@inlined
def _follow_slopes(prices: Prices, charges: Charges) -> None:
    """Only iterations with a slope count, since many outputs have none within their limits."""
    for j in range(prices.rises.size):
        if charges.rises[j] > 0.0:
            prices.rise_counts[j] += 1.0
            weight = fading_weight(int(prices.rise_counts[j]), QUICK_POWER)
            prices.rises[j] += weight * (charges.rises[j] - prices.rises[j])
            if j > 0:
                prices.scales[j - 1] += weight * (charges.scales[j] - prices.scales[j - 1])
    of_f = prices.rises[0] if prices.rises[0] > 0.0 else 1.0
    for j in range(prices.pars.size):
        prices.pars[j] = of_f / prices.rises[j + 1] if prices.rises[j + 1] > 1e-200 else 0.0


@inlined
def _note_danger(state: State, charges: Charges, outputs: Floats, weight: float) -> None:
    prices, change = state.prices, 0.0
    for j in range(charges.tails.size):
        if charges.tails[j] > 0.0:
            here, there = outputs[j + 1], charges.at_average[j + 1]
            change += (fails(charges, j, here) - fails(charges, j, there)) / charges.tails[j]
    prices.crossings += weight * (abs(change) - prices.crossings)
    for i in range(prices.danger.size):
        prices.danger[i] += weight * (change * (state.x[i] - state.average[i]) - prices.danger[i])


@inlined
def _weigh_mean(prices: Prices, charges: Charges, j: int, output: float, level: float) -> float:
    """Set the weight of the charge, and return the price."""
    lower, upper, par, weight = charges.lower[j], charges.upper[j], prices.pars[j], 0.0
    room = 0.5 * (upper - lower)
    if upper < math.inf:
        weight += weigh(prices, 2 * j, output - upper, level - upper, 0.0, par, room)
    if lower > -math.inf:
        weight -= weigh(prices, 2 * j + 1, lower - output, lower - level, 0.0, par, room)
    multipliers = prices.multipliers  # What both limits have only adds noise.
    common = min(multipliers[2 * j], multipliers[2 * j + 1]) / (prices.count + 1)
    multipliers[2 * j] -= common
    multipliers[2 * j + 1] -= common
    prices.later_weights[j] = weight
    return -weight


@inlined
def _weigh_probability(
    prices: Prices, charges: Charges, j: int, output: float, level: float
) -> float:
    t, tail, leeway = prices.count, charges.tails[j], prices.leeways[2 * j]
    # While jitter blurs the limit, a narrow ramp would gain nothing.
    share = RAMP_SHARE / (1.0 + tail * t) ** (1 / 3) + 0.5 * leeway / (leeway + math.sqrt(tail))
    share = min(share, WIDEST_SHARE)
    _fit_width(prices, j, excess(charges, j, output), tail, share)
    failing = fails(charges, j, output)
    if charges.calls > 0:
        failing = 0.5 * (failing + charges.failures[j] / charges.calls)
    par, square = prices.pars[j] * share, tail * (1.0 - tail)
    weight = weigh(prices, 2 * j, failing - tail, 1.0 - level - tail, square, par, 1.0) / share
    prices.later_weights[j] = weight
    # Failures thin out along the ramp.
    return float(weight * RAMP_HEIGHT * prices.widths[j] * (1.0 - 0.5 * share))


@inlined
def _fit_width(prices: Prices, j: int, beyond: float, tail: float, share: float) -> None:
    """Towards the `share` quantile of the excesses. If x runs off, the ramp must follow at once."""
    t, width = prices.count, prices.widths[j]
    prices.streaks[j] = prices.streaks[j] - math.log(tail) if beyond > 0.0 else 0.0
    if width == 0.0 or prices.streaks[j] > UNLIKELY_STREAK + math.log(t):
        prices.widths[j] = max(width, beyond)
    elif beyond > 0.0:
        rate = min(0.5, RAMP_RATE / (tail * t))
        prices.widths[j] *= math.exp(rate * (1.0 - 1.0 / share) if beyond < width else rate)
