"""Probes that stay on the kept rows.

A move d first loses its part across the equalities, by a linear map P. The probes are then
hub ± Pd, about the nearest hub that has room for them. So even at a vertex a difference measures
the slope along Pd, and the rules find Pᵀ∇f: the gradient, less what the projection would absorb.
"""

from dataclasses import replace

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints
from sqgpc.engine.projection.project import project
from sqgpc.engine.projection.projector import Projector, build_projector
from sqgpc.engine.room import room_at_centre
from sqgpc.engine.vectors import clear, clip, copy
from sqgpc.native.jit import inlined, kernel
from sqgpc.native.struct import Struct

_USED_ROOM = 0.9  # So that the hubs are never just one point, which rounding could lose.

TINY_SHARE = 1e-100  # Without a hub the probes coincide, and find no slope.


class Interior(Struct):
    """`low`, `high`, `room` and the margins are for the variables, and then for `hubs`' rows."""

    is_kept: bool
    moves: Projector  # Onto those that keep the equalities.
    hubs: Projector  # Its limits are drawn in by the margins.
    low: Floats
    high: Floats
    room: Floats
    margins: Floats
    metric: Floats
    move: Floats
    multipliers: Floats
    move_multipliers: Floats


def build_interior(constraints: Constraints) -> Interior:
    if not constraints.keeps_rows:
        return Interior()
    kept, n = constraints.callable_set(), constraints.size
    hubs = build_projector(replace(kept, lower=kept.lower.copy(), upper=kept.upper.copy()))
    scaled = Constraints(**{name: getattr(hubs, name) for name in kept.arrays()})
    room = room_at_centre(scaled)
    free = np.where(room > 0, np.inf, 0.0)
    moves = build_projector(
        replace(scaled, lower=-free[:n], upper=free[:n], row_lower=-free[n:], row_upper=free[n:])
    )
    return Interior(
        is_kept=True,
        moves=moves,
        hubs=hubs,
        low=np.r_[scaled.lower, scaled.row_lower],
        high=np.r_[scaled.upper, scaled.row_upper],
        room=_USED_ROOM * room,
        margins=np.zeros(len(room)),
        metric=np.ones(n),
        move=np.zeros(n),
        multipliers=np.zeros(scaled.rows),
        move_multipliers=np.zeros(moves.multipliers.size),
    )


@kernel
def level_move(interior: Interior, move: Floats) -> None:
    """Put P·move into `interior.move`; or 0, should rounding defeat the projection."""
    multipliers = interior.move_multipliers
    clear(multipliers)
    if not project(interior.moves, move, interior.metric, multipliers, interior.move):
        clear(interior.move)


@inlined
def _activity(hubs: Projector, j: int, x: Floats) -> float:
    if j < x.size:
        return float(x[j])
    total = 0.0
    for k in range(hubs.starts[j - x.size], hubs.starts[j - x.size + 1]):
        total += hubs.coefficients[k] * x[hubs.columns[k]]
    return total


@kernel
def ask_room(interior: Interior, adds_up: bool) -> None:
    """For `interior.move`: on top of the moves asked for so far, or in place of any of them."""
    margins = interior.margins
    for j in range(margins.size):
        if interior.room[j] > 0.0:
            need = abs(_activity(interior.hubs, j, interior.move))
            margins[j] = margins[j] + need if adds_up else max(margins[j], need)


@kernel
def find_hub(interior: Interior, x: Floats, shortest: float, hub: Floats) -> float:
    """Returns the share of the moves that fits around it, and forgets them.

    A hub away from x biases the slopes, so the moves first shorten, to `shortest` of their length.
    """
    hubs, margins, low, high, n = (
        interior.hubs,
        interior.margins,
        interior.low,
        interior.high,
        x.size,
    )
    at_x, at_centre = 1.0, 1.0
    for j in range(margins.size):
        if margins[j] > 0.0:
            activity = _activity(hubs, j, x)
            at_x = min(at_x, min(activity - low[j], high[j] - activity) / margins[j])
            at_centre = min(at_centre, interior.room[j] / margins[j])
    share = max(at_x, min(shortest, at_centre))
    for j in range(margins.size):
        lower, upper = (hubs.lower, hubs.upper) if j < n else (hubs.row_lower, hubs.row_upper)
        k = j if j < n else j - n
        lower[k] = min(low[j] + share * margins[j], high[j])
        upper[k] = max(high[j] - share * margins[j], lower[k])
    clear(margins)
    if at_x >= share:
        copy(x, hub)
        return share
    if _nearest_within(interior, x, hub):
        return share
    copy(x, hub)
    return max(at_x, TINY_SHARE)


@kernel
def _nearest_within(interior: Interior, x: Floats, nearest: Floats) -> bool:
    clear(interior.multipliers)
    return project(interior.hubs, x, interior.metric, interior.multipliers, nearest)


@kernel
def admit_shifted(interior: Interior, x: Floats, shifted: Floats) -> None:
    """Project `shifted` onto the kept rows, on which x lies."""
    find_hub(interior, x, 1.0, interior.move)  # With no margins, this restores the limits.
    copy(shifted, interior.move)
    if not _nearest_within(interior, interior.move, shifted):
        copy(x, shifted)


@inlined
def point_by_hub(interior: Interior, hub: Floats, share: float, x: Floats) -> None:
    for i in range(x.size):
        x[i] = clip(hub[i] + share * interior.move[i], interior.low[i], interior.high[i])
