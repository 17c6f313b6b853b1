"""The step δ of the differences: as the user set it, or fitted to the problem's scale and noise.

Under AUTO with `finite_difference: auto`, δᵢ follows the spread of xᵢ. Where the values of one
direction do not share their ω, it must also stand out from the noise. Now and then, two iterations
therefore measure in place of stepping: one repeats f at x, which gives the noise σ, and the next
tunes each variable's reach, the distance over which f changes by several σ.
"""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.blindness import SCREENING_SHARE, is_screening_due, screen, widen_where_blind
from sqgpc.engine.region import Region
from sqgpc.engine.sounding import confirm_reach, farthest_reach, follow_noise, sound, usable_span
from sqgpc.engine.state import Settings, State, Trial
from sqgpc.engine.vectors import norm
from sqgpc.native.jit import inlined, kernel

STEPPING, REPEATING, REACHING, SCREENING = 0, 1, 2, 3
FAILED = 4  # Too many of its calls were skipped to learn anything.

FIXED_SHARE = 0.01  # Of a variable's scale: δ without AUTO, and the first reach.
EXACT_SHARE = 0.01  # Of its spread, where f has no noise. Wider steps straddle kinks.
RISE_IN_SIGMAS = 8.0
MOST_REACH = 1e9  # Times the scale, for a variable that f ignores.
_RESOLUTION = 1e-11  # Of x: the difference keeps about five digits.


@inlined
def fits_deltas(settings: Settings) -> bool:
    open_delta = settings.finite_difference == 0.0 and not settings.fixed_difference
    return settings.auto and open_delta and not settings.gradient


@inlined
def choose_deltas(settings: Settings, state: State, region: Region, trial: Trial) -> None:
    deltas = trial.deltas
    if settings.finite_difference > 0.0:
        factor = 1.0 if settings.fixed_difference else trial.stepsize
        for i in range(deltas.size):
            deltas[i] = settings.finite_difference * factor
    elif fits_deltas(settings):
        if settings.own_noise:
            trial.purpose = _purpose(state)
        elif is_screening_due(state):
            trial.purpose = SCREENING
        _fit_deltas(settings, state, region, trial.purpose, deltas)
    else:
        for i in range(deltas.size):
            deltas[i] = FIXED_SHARE * state.spread.scale[i]


@inlined
def _purpose(state: State) -> int:
    probing, count = state.probing, state.spread.count
    noisy = probing.noise > 0.0
    calm_period = 16 if count < 4096 else 256  # Noise may be rare, so the search goes on.
    period = (8 if count < state.sounding.puzzled_until else 32) if noisy else calm_period
    if count < 100 and (noisy or norm(probing.least_deltas) > 0.0):
        period = 4  # Values that are won or lost are often equal, and seem to have no noise.
    phase = count % period
    return REPEATING if phase == 0 else REACHING if phase == 1 and noisy else STEPPING


@kernel
def _fit_deltas(
    settings: Settings, state: State, region: Region, purpose: int, deltas: Floats
) -> None:
    spread, axes, probing = state.spread, state.axes, state.probing
    for i in range(deltas.size):
        deltas[i] = math.sqrt(spread.squares[i])
    if settings.spsa:
        _even_out(axes.scale, deltas)
        for i in range(deltas.size if state.footing.narrowings > 0.0 else 0):
            deltas[i] *= 0.5**state.footing.narrowings
    # Kiefer and Wolfowitz's balance of bias and variance: δ falls slowly as t grows.
    narrowing = 0.5 / (spread.count + 1) ** 0.25 if probing.noise > 0.0 else 0.0
    for i in range(deltas.size):
        if purpose == REACHING:
            deltas[i] = probing.reach[i]
        elif settings.own_noise:
            deltas[i] *= EXACT_SHARE
            if probing.noise > 0.0:
                by_reach = narrowing * state.sounding.sure_reach[i]
                deltas[i] = max(deltas[i], by_reach, usable_span(state, region, i))
        size = axes.grain[i] + abs(axes.z[i]) if axes.turned else abs(state.x[i])
        deltas[i] = max(deltas[i], probing.least_deltas[i])
        deltas[i] = max(
            deltas[i] * (SCREENING_SHARE if purpose == SCREENING else 1.0), _RESOLUTION * size
        )


@inlined
def _even_out(scale: Floats, deltas: Floats) -> None:
    """SPSA divides one rise by every δᵢ, so a tiny δᵢ would drown in the others' effects."""
    mean_share = 0.0
    for i in range(deltas.size):
        mean_share += deltas[i] / scale[i] / deltas.size
    for i in range(deltas.size):
        deltas[i] = math.sqrt(deltas[i] * mean_share * scale[i])


@kernel
def notice_noise(state: State, observation: float) -> None:
    """Two observations at one point may show it first, as when a game is nearly always won."""
    gap = abs(observation - state.observation)
    for i in range(state.x.size):
        if state.x[i] != state.previous_x[i]:
            return
    if gap > 0.0 and state.spread.count > 0:
        follow_noise(state, 0.5 * gap, gap)
        state.probing.noise = 0.5 * gap


@kernel
def learn_from_probes(settings: Settings, state: State, region: Region, trial: Trial) -> None:
    probing, count = state.probing, trial.probe_count
    if trial.purpose == STEPPING:
        widen_where_blind(settings, state, trial)
        if probing.noise > 0.0:
            sound(settings, state, region, trial)
    elif trial.purpose == FAILED and probing.noise > 0.0 and state.footing.is_found:
        sound(settings, state, region, trial)
    elif trial.purpose == SCREENING:
        screen(state, trial)
    elif trial.purpose == REPEATING and count > 1:
        probing.level = trial.probe_sum / count
        noise = 0.0
        if trial.probe_squares > 0.0:
            squares = trial.probe_squares - count * (probing.level - trial.first_probe) ** 2
            noise = math.sqrt(max(squares, 0.0) / (count - 1))
        weight = min(0.25, 128.0 / state.spread.count) if probing.noise > 0.0 else 1.0
        noise = math.hypot(math.sqrt(1.0 - weight) * probing.noise, math.sqrt(weight) * noise)
        follow_noise(state, noise, trial.probe_gap)
        probing.noise = noise
    elif trial.purpose == REACHING:
        # f grows as the square of the distance from a minimum; later, single values count less.
        exponent = 0.5 if state.spread.count < 1000 else 0.2
        for i in range(probing.reach.size):
            rise = max(abs(trial.peaks[i] - probing.level) / probing.noise, 1.0)
            factor = max((RISE_IN_SIGMAS / rise) ** exponent, 0.01)
            if math.isnan(trial.peaks[i]):
                rise, factor = 0.0, 0.5
            if confirm_reach(state, i, rise * probing.noise, trial.deltas[i] * factor):
                factor = min(factor, 1.0)  # A bounded f may rise no further.
            room = min(MOST_REACH * state.axes.scale[i], (region.upper[i] - region.lower[i]) / 2)
            if trial.probes_turned and trial.deltas[i] < probing.reach[i]:
                room = trial.deltas[i]  # The bounds cut it short.
            probing.reach[i] = min(probing.reach[i] * factor, room, farthest_reach(state, i))
