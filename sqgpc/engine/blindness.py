"""Differences that see no change of f: it rounds, or counts, or is flat, or the variable is tiny.

Where f has no noise, δ doubles until it sees one. At one ω, though, f may be truly flat, and a
wide δ would bias the rare slopes. So some iterations screen: they take far shorter differences,
and do not step. An axis that shows a slope in those is smooth. Along any other f moves in steps,
and δ is kept so wide that a share of the differences meet one.
"""

import math

from sqgpc.engine.auto.axes import add_rows
from sqgpc.engine.oracle import Oracle, uniform
from sqgpc.engine.state import Settings, State, Trial
from sqgpc.native.jit import inlined, kernel

SCREENING_SHARE = 1e-5  # Of δ.
_NO_STEP = 1e-2  # Of the usual change over δ. A screening that finds more has met a step.
# The share of differences that are to meet a step is this over t^¼, so that δ still falls where
# the steps lie elsewhere for each ω; and at most half.
_HITS = 1.5
_NARROWING = 0.9
_WIDEST, _RESTART, _GOLDEN = 16.0, 1e-3, 0.618
_SURELY_CALM = 256  # Iterations. A game that is nearly always won seems to have no noise at first.


@inlined
def is_screening_due(state: State) -> bool:
    count, least = state.spread.count, state.probing.least_deltas
    if count % (8 if count < 4096 else 64) != 2:
        return False
    is_due = False
    for i in range(least.size):
        is_due |= least[i] > 0.0 and state.spread.power[i] > 0.0 and state.screen.smooth[i] == 0.0
    return is_due


@kernel
def shift_screening(oracle: Oracle, trial: Trial) -> None:
    """To the ends of the usual differences. They meet changes, which at x may be too rare."""
    shift = trial.room
    for i in range(shift.size):
        shift[i] = math.copysign(trial.deltas[i] / SCREENING_SHARE, uniform(oracle) - 0.5)
        if not trial.probes_turned:
            trial.base[i] += shift[i]
    if trial.probes_turned:
        add_rows(trial.basis, shift, trial.base)


@kernel
def screen(state: State, trial: Trial) -> None:
    rounding = 1e-14 * abs(trial.first_probe)
    for i in range(trial.single.size):
        slope = abs(trial.single[i])
        steepest = _NO_STEP / SCREENING_SHARE * math.sqrt(state.spread.peak_power[i])
        if slope * trial.deltas[i] > rounding and slope < steepest:
            state.screen.smooth[i] = 1.0


@inlined
def widen_where_blind(settings: Settings, state: State, trial: Trial) -> None:
    least, rounding = state.probing.least_deltas, 1e-14 * abs(trial.first_probe)
    # With no noise, two equal values may also lie to both sides of a minimum.
    knows_centre = settings.own_noise and settings.observe and not settings.has_requirements
    knows_centre &= not (trial.probes_turned or trial.probes_kept or settings.randomization)
    for i in range(least.size):
        widening = 0.0
        if abs(trial.single[i]) * trial.deltas[i] <= rounding and state.probing.noise == 0.0:
            if state.spread.power[i] == 0.0 or settings.own_noise:
                is_cupped = knows_centre and abs(trial.middles[i] - state.observation) > rounding
                widening = 0.0 if is_cupped else 2.0
            elif state.screen.smooth[i] == 0.0:
                hits = min(0.5, _HITS / (state.spread.count + 1) ** 0.25)
                widening = _NARROWING ** (-hits / (1.0 - hits))
        if widening > 0.0:
            widest = _widest(settings, state, i)
            least[i] = min(widening * trial.deltas[i], widest)
            if trial.deltas[i] >= widest and not settings.own_noise:
                # The probes may have passed over a narrow dip. Each sweep tries other distances.
                least[i] = _RESTART * widest * 2.0 ** (_GOLDEN * state.spread.count % 1.0)
        else:
            least[i] = _NARROWING * least[i] if least[i] > 1e-100 else 0.0


@inlined
def _widest(settings: Settings, state: State, i: int) -> float:
    """Bounds or a start may tell the scale. A start of 0 does not, and the model may count tens."""
    scale: float = state.axes.scale[i]
    may_be_noisy = settings.own_noise and state.spread.count < _SURELY_CALM
    return max(scale, 1.0 if state.axes.turned or may_be_noisy else _WIDEST)
