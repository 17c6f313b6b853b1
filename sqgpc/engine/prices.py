"""Finding the weights of the charges, from the outputs of each iteration's observation.

With z the violation of a limit over its recent root mean square, and λ the limit's multiplier,

    μ = λ · max(0, 1 + κz/2)²,    log λ ← log λ + ηz,    η = t^−0.6.

It is the method of multipliers with no units: z has none, and λ moves by factors. The first factor
keeps x near the limit, and the second makes z vanish on average.

But the point jitters, and under a convex limit its average is safer than it is. So z is less a
leeway, which grows while the average point has room to spare.
"""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.charges import RAMP_HEIGHT, excess, fails
from sqgpc.engine.information import AVERAGE_POWER, fading_weight
from sqgpc.engine.oracle import Oracle, new_omega
from sqgpc.engine.outputs import outputs_at
from sqgpc.engine.region import Region
from sqgpc.engine.state import Charges, Prices, Settings, State, Trial
from sqgpc.engine.vectors import clip, copy
from sqgpc.native.jit import inlined, kernel

STIFFNESS = 3.0  # κ
RATE_POWER = 0.6
# Rare violations give small z. Still λ must settle within about t/30, and no one may move it far.
RARE_RATE, RARE_DELAY = 60.0, 200.0
# λ stays within these factors of the one at which the charge is as steep as f: 1/t, and
# 10 + (t/30)² up to a million. So it neither winds up on the way from a far start, nor overflows.
FIRST_CEILING, CEILING_PERIOD, HIGHEST_CEILING = 10.0, 30.0, 1e6
BINDING = 10.0  # Times that floor.

# The aim lies so many standard errors within the limit, times 1 + log of the number that bind: each
# of them may be missed by chance, while their costs average out.
MARGIN = 0.5
LEEWAY_RATE, MOST_LEEWAY = 2.0, 0.5  # Over t. A higher rate would pass on more noise.

# Rarity is the mean square of the violation over its squared mean size: π/2 for normal noise. Rare
# violations are smoothed, or each would make the next push ten times as hard.
PLAIN_RARITY, WINDOW_PER_RARITY, WINDOWS_PER_T = 1.6, 20.0, 300.0
OUTLIER, TREND_WEIGHT = 1.5, 0.25
# Rare pushes let the centre wander. A drift below this is that, and is no reason for long steps.
WANDERING = 0.04

# The ramp spans a share of the failures, which falls as their number to the power −⅓.
RAMP_SHARE, WIDEST_SHARE = 1.8, 0.6
RAMP_RATE = 4.0  # Over the number of failures.
UNLIKELY_STREAK = 12.0  # −log of its probability, beyond log t.

QUICK_POWER = 9.0
REVIEWS_PER_T = 8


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
        _review(prices)
    weight = fading_weight(t, AVERAGE_POWER)
    for j in range(prices.levels.size):
        output, level = outputs[j + 1], charges.at_average[j + 1]
        if charges.tails[j] > 0.0:
            level = 1.0 - fails(charges, j, level)
            price = _weigh_probability(prices, charges, j, output, level)
        else:
            price = _weigh_mean(prices, charges, j, output, level)
        prices.levels[j] += weight * (level - prices.levels[j])
        prices.prices[j] += weight * (price - prices.prices[j])
    if charges.has_probability:
        _note_danger(state, charges, outputs, weight)


@inlined
def _review(prices: Prices) -> None:
    t, binding = prices.count, 0
    for k in range(prices.squares.size):
        # Fading cannot keep up with a violation that falls by decades.
        prices.squares[k] = min(prices.squares[k], prices.largest_squares[k])
        prices.sizes[k] = min(prices.sizes[k], math.sqrt(prices.squares[k]))
        prices.largest_squares[k] = 0.0
        binding += prices.multipliers[k] > BINDING * prices.pars[k // 2] / t
    prices.margin = MARGIN * (1.0 + math.log(max(binding, 1)))
    prices.next_review = t + max(10, t // REVIEWS_PER_T)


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
        weight += _weigh(prices, 2 * j, output - upper, level - upper, 0.0, par, room)
    if lower > -math.inf:
        weight -= _weigh(prices, 2 * j + 1, lower - output, lower - level, 0.0, par, room)
    multipliers = prices.multipliers  # What both limits have only adds noise.
    common = min(multipliers[2 * j], multipliers[2 * j + 1]) / (prices.count + 1)
    multipliers[2 * j] -= common
    multipliers[2 * j + 1] -= common
    prices.weights[j] = weight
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
    weight = _weigh(prices, 2 * j, failing - tail, 1.0 - level - tail, square, par, 1.0) / share
    prices.weights[j] = weight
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


@kernel
def _weigh(
    prices: Prices,
    k: int,
    violation: float,
    of_average: float,
    known_square: float,
    par: float,
    room: float,
) -> float:
    """μ for limit k. `known_square` is the violation's variance at the limit, or 0."""
    t, square = prices.count, violation * violation
    weight = fading_weight(t, AVERAGE_POWER)
    prices.squares[k] += weight * (square - prices.squares[k])
    prices.largest_squares[k] = max(prices.largest_squares[k], square)
    prices.sizes[k] += weight * (abs(violation) - prices.sizes[k])
    prices.rooms[k] += weight * (max(-violation, 0.0) - prices.rooms[k])
    square = max(prices.squares[k], known_square)
    if square == 0.0:
        return float(prices.multipliers[k])
    size = math.sqrt(square)
    rarity = (
        0.25 / square if known_square > 0.0 else (size / max(prices.sizes[k], 1e-9 * size)) ** 2
    )

    margin = min(prices.margin * size / math.sqrt(t), 0.5 * prices.rooms[k], room)
    leeway = prices.leeways[k]  # It fades as 1/t, as the jitter's variance does.
    leeway -= (LEEWAY_RATE * (of_average + margin) / size + leeway) / (t + 10.0)
    prices.leeways[k] = clip(leeway, 0.0, MOST_LEEWAY)
    z = (violation + margin) / size - prices.leeways[k]

    rate = max(t**-RATE_POWER, RARE_RATE * math.sqrt(rarity) / (t + RARE_DELAY * rarity))
    multiplier = prices.multipliers[k] if prices.multipliers[k] > 0.0 else par
    multiplier = max(multiplier * math.exp(rate * z), min(multiplier, par / t))
    ceiling = min(FIRST_CEILING + (t / CEILING_PERIOD) ** 2, HIGHEST_CEILING)
    prices.multipliers[k] = multiplier = min(multiplier, par * ceiling)
    return float(multiplier * max(0.0, 1.0 + 0.5 * STIFFNESS * _steady(prices, k, z, rarity)) ** 2)


@inlined
def _steady(prices: Prices, k: int, z: float, rarity: float) -> float:
    window = 1.0 + clip(
        WINDOW_PER_RARITY * (rarity - PLAIN_RARITY), 0.0, prices.count / WINDOWS_PER_T
    )
    trend, reach = prices.trends[k], OUTLIER * window
    prices.smoothed[k] += (clip(z, trend - reach, trend + reach) - prices.smoothed[k]) / window
    prices.trends[k] += TREND_WEIGHT * (prices.smoothed[k] - trend)
    return float(prices.smoothed[k])
