"""Finding the weights of the charges, from the outputs of each iteration's observation.

With z the violation of a limit over its recent root mean square, and λ the limit's multiplier,

    μ = λ · max(0, 1 + κz/2)²,    log λ ← log λ + ηz,    η = t^−0.6.

It is the method of multipliers with no units: z has none, and λ moves by factors. The first factor
keeps x near the limit, and the second makes the violation 0 on average.
"""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.charges import RAMP_HEIGHT, excess
from sqgpc.engine.information import AVERAGE_POWER, fading_weight
from sqgpc.engine.state import Charges, Prices
from sqgpc.engine.vectors import clip
from sqgpc.native.jit import inlined, kernel


@kernel
def update_prices(prices: Prices, charges: Charges, outputs: Floats) -> None:
    prices.count += 1
    t = prices.count
    K = charges.knobs
    weight, quick = fading_weight(t, AVERAGE_POWER), fading_weight(t, K[0])
    prices.rise += quick * (charges.rises[0] - prices.rise)
    for j in range(prices.levels.size):
        prices.rises[j] += quick * (charges.rises[j + 1] - prices.rises[j])
        output, tail = outputs[j + 1], charges.tails[j]
        if tail > 0.0:
            beyond = excess(charges, j, output)
            has_failed = 1.0 if beyond > 0.0 else 0.0
            share = min(0.5, K[1] * (1.0 + tail * t) ** -0.25)
            if beyond > 0.0:
                _fit_width(prices, j, beyond, share, min(0.5, K[2] / (tail * t)))
            natural = _natural(prices, j) * share
            least_square = tail * (1.0 - tail)
            mu = _weigh(K, prices, 2 * j, has_failed - tail, least_square, natural, 1.0) / share
            level, price = 1.0 - has_failed, mu * RAMP_HEIGHT * prices.widths[j] / (1.0 - share)
        else:
            mu, lower, upper = 0.0, charges.lower[j], charges.upper[j]
            natural, room = _natural(prices, j), 0.5 * (upper - lower)
            if upper < math.inf:
                mu += _weigh(K, prices, 2 * j, output - upper, 0.0, natural, room)
            if lower > -math.inf:
                mu -= _weigh(K, prices, 2 * j + 1, lower - output, 0.0, natural, room)
            common = min(prices.multipliers[2 * j], prices.multipliers[2 * j + 1]) * K[3] / (t + 1)
            prices.multipliers[2 * j] -= common
            prices.multipliers[2 * j + 1] -= common
            level, price = output, -mu
        prices.weights[j] = mu
        prices.levels[j] += weight * (level - prices.levels[j])
        prices.prices[j] += weight * (price - prices.prices[j])
    if t >= prices.next_review:
        for k in range(prices.squares.size):
            prices.squares[k] = min(prices.squares[k], prices.largest_squares[k])
            prices.largest_squares[k] = 0.0
        prices.next_review = t + max(10, int(t / K[4]))


@inlined
def _natural(prices: Prices, j: int) -> float:
    rise: float = prices.rises[j]
    return (prices.rise if prices.rise > 0.0 else 1.0) / rise if rise > 1e-200 else 0.0


@inlined
def _fit_width(prices: Prices, j: int, beyond: float, share: float, rate: float) -> None:
    width = prices.widths[j]
    step = rate * (1.0 - 1.0 / share) if beyond < width else rate
    prices.widths[j] = width * math.exp(step) if width > 0.0 else beyond


@kernel
def _weigh(
    K: Floats,
    prices: Prices,
    k: int,
    violation: float,
    least_square: float,
    natural: float,
    room: float,
) -> float:
    t, square = prices.count, violation * violation
    weight = fading_weight(t, AVERAGE_POWER)
    prices.squares[k] += weight * (square - prices.squares[k])
    prices.largest_squares[k] = max(prices.largest_squares[k], square)
    prices.rooms[k] += weight * (max(-violation, 0.0) - prices.rooms[k])
    size = math.sqrt(max(prices.squares[k], least_square))
    margin = min(K[5] * size / math.sqrt(t), 0.5 * prices.rooms[k], room)
    z = (violation + margin) / size if size > 0.0 else 0.0
    steady = clip(z, prices.trends[k] - K[6], prices.trends[k] + K[6])
    prices.trends[k] += K[7] * (steady - prices.trends[k])
    multiplier = prices.multipliers[k] if prices.multipliers[k] > 0.0 else natural
    least = min(multiplier, natural / t ** K[13])
    multiplier = max(multiplier * math.exp(K[8] * z / t ** K[9]), least)
    prices.multipliers[k] = multiplier = min(multiplier, natural * (K[10] + (t / K[11]) ** 2))
    return float(multiplier * max(0.0, 1.0 + 0.5 * K[12] * steady) ** 2)
