"""Between iterations, now and then: forget what is over, and choose the axes."""

import math

import numpy as np

from sqgpc.constraints import Constraints
from sqgpc.engine.auto.steps import NO_PUSH
from sqgpc.engine.auto.turning import choose_axes
from sqgpc.engine.information import AVERAGE_POWER
from sqgpc.engine.state import Spread, State, Trend

SHORTEST_PERIOD = 10
# A period is t over this. A turn gains a bounded factor, so a narrow valley needs dozens.
REVIEWS_PER_T, TURNS_PER_T = 4, 8
TURNS_FROM = 4  # Times n: fewer iterations say nothing of the correlations.

# Noise lets the spreads fall as 1/√t. Where they fall far faster, the past holds the answer back.
STEADY_SHRINKING = 1.3
MEMORY_PER_SHRINKING = 6.0
SHORTEST_MEMORY = 7.0
TREND_HORIZON = 0.7  # In log t.

RAREST = 300.0  # Times the steepest slope of the last period: a harder push was from a pole.


def review(state: State, constraints: Constraints, *, may_turn: bool) -> None:
    spread, n = state.spread, state.x.size
    t, may_turn = spread.count, may_turn and state.axes.covariance.size > 0
    with np.errstate(all="ignore"):
        _fit_memory(spread, state.trend)
        _forget_pushes_that_are_over(state)
        if may_turn and t >= TURNS_FROM * n:
            choose_axes(state, constraints)
    period = t // (TURNS_PER_T if state.axes.turned else REVIEWS_PER_T)
    spread.next_review = t + max(SHORTEST_PERIOD, period, n if may_turn else 0)
    spread.lately_hardest[:] = 0.0
    state.trend.reviewed_at, state.trend.squares = t, spread.squares.copy()


def _fit_memory(spread: Spread, trend: Trend) -> None:
    """Each axis counts by sᵢpᵢ, its part in the gap."""
    parts = np.sqrt(spread.power) * np.sqrt(spread.squares)
    if 0 < trend.reviewed_at < spread.count and 0 < parts.sum() < math.inf:
        span = math.log(spread.count / trend.reviewed_at)
        falls = 0.5 * np.log(trend.squares / spread.squares) / span
        # A point that gathers speed says nothing of how it will settle.
        rate = max(float(np.average(falls, weights=parts)), -1.0)
        trend.shrinking += min(1.0, span / TREND_HORIZON) * (rate - trend.shrinking)
    excess = max(0.0, trend.shrinking - STEADY_SHRINKING)
    trend.memory = min(AVERAGE_POWER + MEMORY_PER_SHRINKING * excess, SHORTEST_MEMORY)


def _forget_pushes_that_are_over(state: State) -> None:
    """Fading cannot keep up with a slope that falls by decades, and the point would freeze.

    Pushes that were steady and have ceased are over. Rare ones may come back, and stay longer.
    """
    spread, axes = state.spread, state.axes
    rarity = np.clip(spread.peak_power / np.maximum(spread.power, NO_PUSH), 1.0, RAREST)
    most = rarity**2 * spread.lately_hardest
    over = (most > 0) & (most < spread.power)
    if not over.any():
        return
    kept = np.where(over, most / spread.power, 1.0)
    spread.power *= kept
    spread.peak_power *= kept
    for absorbed in (spread.reaction, axes.pressure):
        np.clip(absorbed, -np.sqrt(most), np.sqrt(most), out=absorbed, where=over)
    if axes.copower.size:
        axes.copower *= np.outer(np.sqrt(kept), np.sqrt(kept)).ravel()
