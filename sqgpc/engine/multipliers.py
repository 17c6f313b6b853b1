"""The weight μ that one limit gets, from its violation in each iteration.

With z the violation of a limit over its recent root mean square, and λ the limit's multiplier,

    μ = λ · max(0, 1 + κz/2)²,    log λ ← log λ + ηz,    η = t^−0.6.

It is the method of multipliers with no units: z has none, and λ moves by factors. The first factor
keeps x near the limit, and the second makes z vanish on average.

But the point jitters, and under a convex limit its average is safer than it is. So z is less a
leeway, which grows while the average point has room to spare.
"""

import math

from sqgpc.engine.information import AVERAGE_POWER, fading_weight
from sqgpc.engine.state import Prices
from sqgpc.engine.vectors import clip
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
REVIEWS_PER_T = 8


@kernel
def weigh(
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
    # By factors alone, a limit that begins to bind late would take too long to gain any weight.
    change = math.expm1(rate * z) * max(multiplier, par / math.sqrt(t))
    multiplier = max(multiplier + change, min(multiplier, par / t))
    ceiling = min(FIRST_CEILING + (t / CEILING_PERIOD) ** 2, HIGHEST_CEILING)
    prices.multipliers[k] = multiplier = min(multiplier, par * ceiling)
    return float(multiplier * max(0.0, 1.0 + 0.5 * STIFFNESS * _steady(prices, k, z, rarity)) ** 2)


@inlined
def _steady(prices: Prices, k: int, z: float, rarity: float) -> float:
    wanted = math.inf if prices.is_slow else WINDOW_PER_RARITY * (rarity - PLAIN_RARITY)
    window = 1.0 + clip(wanted, 0.0, prices.count / WINDOWS_PER_T)
    trend, reach = prices.trends[k], OUTLIER * window
    prices.smoothed[k] += (clip(z, trend - reach, trend + reach) - prices.smoothed[k]) / window
    prices.trends[k] += TREND_WEIGHT * (prices.smoothed[k] - trend)
    return float(prices.smoothed[k])


@kernel
def review_limits(prices: Prices) -> None:
    t, binding = prices.count, 0
    for k in range(prices.squares.size):
        # Fading cannot keep up with a violation that falls by decades.
        prices.squares[k] = min(prices.squares[k], prices.largest_squares[k])
        prices.sizes[k] = min(prices.sizes[k], math.sqrt(prices.squares[k]))
        prices.largest_squares[k] = 0.0
        binding += prices.multipliers[k] > BINDING * prices.pars[k // 2] / t
    prices.margin = MARGIN * (1.0 + math.log(max(binding, 1)))
    prices.next_review = t + max(10, t // REVIEWS_PER_T)
