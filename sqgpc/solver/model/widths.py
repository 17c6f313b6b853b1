"""What the requirements ask of the next ellipsoid, beyond what the Lagrangian does."""

from collections.abc import Sequence

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.solver.model.gauges import Gauge
from sqgpc.solver.model.space import Walls
from sqgpc.solver.model.steps import RADIUS, Step

# Over a radius. Wider probes see more misses, but the log odds are then no quadratic.
ODDS_SLOPE, ODDS_CURVATURE = 2.0, 1.5
MOST_SQUEEZE = 3.0
WIDENING, STRETCH = 1.3, 1.4
TO_THE_ROOM = 0.7  # At the most, a design.
AT_A_WALL = 0.02  # Radii. There the ellipsoid stays wide, so that the centre can leave again.
NEAR_ITS_LIMIT = 3.0  # Radii.


def is_near_a_hinge(gauges: Sequence[Gauge]) -> bool:
    """One that is about met is flat on one side, so its fit says little beyond the probes."""
    for gauge in gauges:
        reach = gauge.model.reach()
        is_about_met = (
            gauge.model.level < max(0, gauge.upper) if gauge.odds_sign else gauge.excess < reach
        )
        if (
            (gauge.is_censored or gauge.is_rough)
            and is_about_met
            and gauge.excess > -NEAR_ITS_LIMIT * reach
        ):
            return True
    return False


def suited(
    into: Floats, gauges: Sequence[Gauge], multipliers: Floats, step: Step, walls: Walls
) -> Floats:
    """`into` takes the unit ball to the next ellipsoid, in units of the last."""
    binding = [each for each, m in zip(gauges, multipliers, strict=True) if m and each.odds_sign]
    is_faint = bool(binding) and all(each.is_faint for each in binding)
    if is_faint and not step.has_failed:
        into = WIDENING * np.eye(len(into))
    if step.is_cut and not step.has_failed and step.z.any():
        into = _scaled_along(into, np.linalg.solve(into, step.z).astype(np.float64), STRETCH)
    for gauge in gauges:
        if gauge.is_mixed and not gauge.is_faint:
            into = _within_the_odds(into, gauge, step.z)
    if is_near_a_hinge(gauges) and not is_faint:
        # Probes that a wall cuts short would hide how steep it is on that side.
        for normal, room in zip(walls.normals, walls.room - walls.normals @ step.z, strict=True):
            old, new = np.linalg.norm(normal), np.linalg.norm(normal @ into)
            most = max(room, TO_THE_ROOM * old) if room > AT_A_WALL * old else old
            if new > most:
                into = _scaled_along(into, normal @ into, float(most / new))
    return _between_walls(into, walls) if any(each.is_mixed for each in gauges) else into


def _between_walls(into: Floats, walls: Walls) -> Floats:
    """Radii beyond the feasible set widen no probe, and make the odds' curvature look unlikely."""
    lengths = np.linalg.norm(walls.normals, axis=1) + 1e-300
    normals, room = walls.normals / lengths[:, None], walls.room / lengths
    for a, b in np.argwhere(np.triu(normals @ normals.T < 1e-12 - 1)):
        most, radius = (room[a] + room[b]) / 2, np.linalg.norm(normals[a] @ into)
        if radius > most > 0:
            into = _scaled_along(into, normals[a] @ into, float(most / radius))
    return into


def _within_the_odds(into: Floats, gauge: Gauge, z: Floats) -> Floats:
    model = gauge.model
    away = abs(gauge.excess_after(model.rise(z))) / RADIUS
    slope = (model.slope + model.hessian @ z) @ into / max(ODDS_SLOPE, away)
    bends, axes = np.linalg.eigh(into.T @ model.hessian @ into)
    bend = (axes * np.abs(bends)) @ axes.T / max(ODDS_CURVATURE, away)
    squares, axes = np.linalg.eigh(np.outer(slope, slope) + bend)
    return np.asarray(into @ (axes / np.sqrt(squares.clip(1, MOST_SQUEEZE**2))) @ axes.T)


def _scaled_along(into: Floats, direction: Floats, factor: float) -> Floats:
    change = np.outer(into @ direction, direction) / (direction @ direction)
    return np.asarray(into + (factor - 1) * change)
