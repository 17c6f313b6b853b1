"""Probes along turned axes, or on kept rows: the rules give offsets, from a hub with room."""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.auto.axes import add_rows
from sqgpc.engine.interior import ask_room, find_hub, level_move, point_by_hub
from sqgpc.engine.region import Region
from sqgpc.engine.state import Settings, State, Trial
from sqgpc.engine.vectors import clear, clip, copy
from sqgpc.native.jit import inlined, kernel

# A hub away from x biases the slopes, so δ first gives way to a bound, down to this share.
SHORTEST_BY_A_BOUND = 0.05
SHORTEST_ON_KEPT_ROWS = 0.25  # There one variable at its bound shortens every move.
SHORTEST_UNDER_NOISE = 0.5  # So the pair is as long as one that a bound clips.
_RESOLVED = 1e-9  # Of its scale: a shorter δ is lost in the rounding of a row's other terms.
_LIGHTEST = 1e-5  # Of the heaviest variable's weight, so that the projections resolve it.


@inlined
def limits(region: Region, trial: Trial, i: int) -> tuple[float, float]:
    """Of what the rules move."""
    if trial.probes_turned or trial.probes_kept:
        return -math.inf, math.inf
    return region.lower[i], region.upper[i]


@kernel
def from_hub(region: Region, trial: Trial, offsets: Floats) -> Floats:
    x = trial.room
    if trial.probes_kept:
        _level(region, trial, offsets)
        point_by_hub(region.interior, trial.hub, trial.share, x)
        return x
    copy(trial.hub, x)
    add_rows(trial.basis, offsets, x)
    for i in range(x.size):
        x[i] = clip(x[i], region.lower[i], region.upper[i])
    return x


@kernel
def place_hub(settings: Settings, region: Region, trial: Trial) -> None:
    """Make `base` an offset along the axes, from a hub with room for every probe within bounds."""
    x, hub, deltas, margins = trial.base, trial.hub, trial.deltas, trial.room
    lower, upper, n = region.lower, region.upper, x.size
    together = n if settings.spsa or settings.random_search else 1  # Axes in one probe.
    clear(margins)
    for j in range(n):
        axis = trial.basis[j * n : j * n + n]
        least = deltas[j] if trial.is_noisy else SHORTEST_BY_A_BOUND * deltas[j]
        for i in range(n):
            length, slack = together * abs(axis[i]), min(x[i] - lower[i], upper[i] - x[i])
            if deltas[j] * length > slack and lower[i] < upper[i]:
                fitting = min(max(slack / length, least), 0.5 * (upper[i] - lower[i]) / length)
                deltas[j] = min(deltas[j], fitting)
        for i in range(n):
            margins[i] = max(margins[i], together * deltas[j] * abs(axis[i]))
    for i in range(n):
        hub[i] = clip(x[i], lower[i] + margins[i], upper[i] - margins[i])
    clear(x)


@kernel
def weigh_variables(state: State, region: Region, trial: Trial) -> None:
    """Each variable makes up for another's move by its own δ², so one at rest on a bound stays."""
    axes, deltas, metric = state.axes, trial.deltas, region.interior.metric
    n, most = deltas.size, 0.0
    for i in range(n):
        metric[i] = 0.0 if trial.probes_turned else deltas[i]
        for j in range(n if trial.probes_turned else 0):
            metric[i] = max(metric[i], deltas[j] * abs(trial.basis[j * n + i]))
        most = max(most, metric[i] / axes.sizes[i])
    for i in range(n):
        metric[i] = max(metric[i] / most, _LIGHTEST * axes.sizes[i]) ** 2
        deltas[i] = max(deltas[i], _RESOLVED * (1.0 if trial.probes_turned else axes.sizes[i]))


@inlined
def aim_hub(settings: Settings, trial: Trial) -> None:
    """Make `base` an offset. The rule then makes room for each set of probes that it compares."""
    copy(trial.base, trial.wanted_hub)
    clear(trial.base)
    shortest = SHORTEST_UNDER_NOISE if trial.is_noisy else SHORTEST_ON_KEPT_ROWS
    trial.shortest_share = 1.0 if settings.fixed_difference else shortest


@kernel
def make_room_for_pair(region: Region, trial: Trial, offsets: Floats) -> None:
    _level(region, trial, offsets)
    ask_room(region.interior, False)
    _settle_hub(region, trial)


@kernel
def make_room_for_axes(region: Region, trial: Trial, together: bool) -> None:
    """For a move by δ along any one axis, or along all together."""
    offsets = trial.probe
    clear(offsets)
    for i in range(offsets.size):
        offsets[i] = trial.deltas[i]
        _level(region, trial, offsets)
        ask_room(region.interior, together)
        offsets[i] = 0.0
    _settle_hub(region, trial)


@inlined
def _settle_hub(region: Region, trial: Trial) -> None:
    trial.share = find_hub(region.interior, trial.wanted_hub, trial.shortest_share, trial.hub)


@kernel
def _level(region: Region, trial: Trial, offsets: Floats) -> None:
    if trial.probes_turned:
        clear(trial.room)
        add_rows(trial.basis, offsets, trial.room)
    level_move(region.interior, trial.room if trial.probes_turned else offsets)
