"""Differences whose values differ by noise: how wide δ may be, and how far a step may go.

One value can show a rise of several σ, which gives the reach: see `probing`. But an f that is won
or lost never rises so far, nor does one with outliers, within its bounds. So each axis also has a
span, over which the mean of many second differences just stands out from the noise. It widens no
faster than t, for beyond its features a bounded f looks as flat as it does between close points.

AUTO takes a point that moves for one that travels, and on a flat f noise alone would speed it up
without end. So noise may move it only by about δ in all, unless the slopes agree.
"""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.information import AVERAGE_POWER, fading_weight
from sqgpc.engine.region import Region
from sqgpc.engine.state import Settings, Sounding, State, Trial
from sqgpc.native.jit import inlined, kernel

FIRST_SPAN = 0.05  # Of a variable's size.
# The rise over a span, in σ: this over √t, which is several errors of its mean; early on, less.
RISE, EARLY_RISE = 15.0, 0.25
ONE_SIDED_SHARE = 0.25  # Of that. Such a difference is biased by the rise itself.
BATCH_SHARE, SHORTEST_BATCH = 0.25, 4  # Of t; and in iterations.
WIDENING, WIDENING_AFAR = 1.35, 1.1  # For each batch; and once the span is half the scale.
SHORTEST_BY_A_BOUND = 0.25  # Of the span. A pair that a bound clips is not centred on x.
LEASH, LEASH_IN_REACHES = 0.5, 10.0
SURE_RISE, FAR_OFF = 4.0, 20.0  # In σ: what noise seldom gives, and what only an outlier does.
# At first the reach looks for the variable's scale. Later it keeps near the span, or on a bounded
# f it would run off, and meet some rise that has nothing to do with x.
FREE_SEARCH, MOST_SPANS = 128, 32.0
CLEAR_SLOPE = 3.0  # In errors of the mean slope.


@inlined
def usable_span(state: State, region: Region, i: int) -> float:
    span: float = state.sounding.span[i]
    if state.axes.turned:
        return span
    slack: float = min(state.x[i] - region.lower[i], region.upper[i] - state.x[i])
    least = 0.0 if state.sounding.sure_reach[i] > 0.1 * span else SHORTEST_BY_A_BOUND * span
    return min(span, max(slack, least))


@inlined
def longest_step(state: State, deltas: Floats, i: int) -> float:
    """The most for ρRᵢ. With it, noise moves the point by about a leash over √t."""
    sounding, t = state.sounding, state.spread.count + 1
    leash = max(LEASH * deltas[i], LEASH_IN_REACHES * sounding.sure_reach[i])
    agreement = sounding.slopes[i] ** 2 * t / CLEAR_SLOPE**2
    return float(leash * deltas[i] / (_noise(state, i) * math.sqrt(t)) * (1.0 + agreement))


@inlined
def _jolt(sounding: Sounding) -> float:
    """The most that noise may add to one value. σ says little of rare events."""
    return float(min(sounding.widest_gap, 4.0 * sounding.largest_rise))


@inlined
def farthest_reach(state: State, i: int) -> float:
    return MOST_SPANS * state.sounding.span[i] if state.spread.count > FREE_SEARCH else math.inf


@inlined
def confirm_reach(state: State, i: int, rise: float, reach: float) -> bool:
    """Returns whether noise cannot explain the rise. It takes two in a row, for one may be rare."""
    sounding = state.sounding
    is_hit: bool = rise > max(SURE_RISE * state.probing.noise, 1.2 * _jolt(sounding))
    sounding.hits[i] = sounding.hits[i] + 1.0 if is_hit else 0.0
    sure = reach if sounding.hits[i] >= 2.0 else sounding.sure_reach[i] * (1.0 if is_hit else 0.9)
    sounding.sure_reach[i] = sure = min(sure, farthest_reach(state, i))
    if sounding.hits[i] >= 2.0:
        sounding.span[i] = max(sounding.span[i], sure / MOST_SPANS)
    return is_hit


@inlined
def follow_noise(state: State, noise: float, gap: float) -> None:
    """Before σ becomes `noise`. The first outlier may raise it a thousandfold."""
    sounding, span, probing = state.sounding, state.sounding.span, state.probing
    for i in range(span.size):
        if probing.noise == 0.0:
            span[i] = max(span[i], 0.25 * probing.least_deltas[i] * (noise > 0.0))
        elif gap > 10.0 * sounding.widest_gap > 0.0:
            span[i] *= math.sqrt(max(1.0, noise / (3.0 * _noise(state, i))))
            sounding.is_upset = True
    sounding.widest_gap = max(sounding.widest_gap, gap)
    sounding.largest_rise = max(sounding.largest_rise, gap)


@inlined
def _noise(state: State, i: int) -> float:
    """Rare outliers show sooner in a batch than in the few values that measure σ."""
    return float(max(state.probing.noise, min(state.sounding.scatter[i], _jolt(state.sounding))))


@kernel
def sound(settings: Settings, state: State, region: Region, trial: Trial) -> None:
    """Learn from the probes of an iteration that steps."""
    sounding, t = state.sounding, state.spread.count + 1
    centre = state.observation + state.prices.charged if settings.observe else state.probing.level
    weight = fading_weight(t, AVERAGE_POWER)
    wanted = min(EARLY_RISE, RISE / math.sqrt(t))
    wanted *= 1.0 if settings.central_diff or settings.spsa else ONE_SIDED_SHARE
    sounding.largest_rise *= 1.0 - weight
    for i in range(sounding.span.size):
        noise = _noise(state, i)
        slope, rise = trial.single[i] * trial.deltas[i], trial.middles[i] - centre
        if not math.isnan(slope):
            sounding.slopes[i] += weight * (slope / noise - sounding.slopes[i])
        if not math.isnan(rise):
            # A clear fall from one probe to the other tells the way, though it be by steps.
            is_clear = abs(rise) > max(SURE_RISE * noise, _jolt(sounding))
            if not (is_clear and settings.central_diff and abs(rise) < abs(slope) + 2.0 * noise):
                sounding.rises[i] += rise
                sounding.squares[i] += rise * rise
            sounding.largest_rise = max(sounding.largest_rise, abs(rise))
            if settings.observe and abs(rise) > FAR_OFF * max(noise, 0.25 * sounding.widest_gap):
                sounding.puzzled_until = t + t // 2
        sounding.failed_sides[i] += trial.failed_sides[i]
        sounding.counts[i] += 1.0
        if sounding.counts[i] >= SHORTEST_BATCH:
            is_wide = sounding.span[i] > 0.5 * max(state.axes.scale[i], 1.0)
            _fit_span(
                sounding,
                i,
                trial.deltas[i],
                wanted,
                WIDENING_AFAR if is_wide else WIDENING,
                noise,
                t,
            )
            sounding.span[i] = min(sounding.span[i], (region.upper[i] - region.lower[i]) / 2)


@inlined
def _fit_span(
    sounding: Sounding, i: int, delta: float, wanted: float, widening: float, noise: float, t: int
) -> None:
    """At the end of a batch, or as soon as the span is clearly wrong."""
    count = sounding.counts[i]
    rise = abs(sounding.rises[i]) / count
    seen = math.sqrt(max(0.0, sounding.squares[i] / count - rise * rise) / 1.5)
    scatter = max(noise, seen)
    error, wanted = 1.2 * scatter / math.sqrt(count), wanted * scatter
    wanted *= min(1.0, delta / sounding.span[i])
    is_too_narrow = rise + 2.5 * error < wanted and 2.0 * delta < sounding.sure_reach[i]
    # Probes beyond the features of f scatter more than noise does, and evenly, unlike outliers.
    if count >= 32 and max(0.7 * sounding.widest_gap, 0.25 * sounding.largest_rise) < seen:
        rise, error, wanted = seen, 0.0, 0.0
    if count < BATCH_SHARE * t and rise - 4.0 * error < wanted and not is_too_narrow:
        return
    if count >= BATCH_SHARE * t:
        sounding.scatter[i] = max(seen, 0.7 * sounding.scatter[i])
    rise = math.sqrt(max(0.0, rise * rise - 2.0 * error * error))
    factor = min(max(math.sqrt(wanted / rise), 0.25), widening) if rise > 0.0 else widening
    if abs(sounding.failed_sides[i]) > 0.1 * count + 2.0 * math.sqrt(count):
        factor = min(factor, 0.5)
    span = min(
        max(sounding.span[i], min(delta, 2.0 * sounding.span[i])), delta / SHORTEST_BY_A_BOUND
    )
    sounding.span[i] = max(factor * span, 1e-100)
    sounding.counts[i] = sounding.rises[i] = sounding.squares[i] = sounding.failed_sides[i] = 0.0
