"""The least of f's quadratic with the gauges within their limits, the walls and a radius.

A limit that is out of reach is passed at a steep cost, so there always is a solution, and it goes
towards the least violation. SLSQP solves it, with every function scaled to change by about 1.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from sqgpc.arrays import Floats
from sqgpc.solver.model.gauges import Gauge
from sqgpc.solver.model.space import Walls, nonnegative_fit

STEEP = 100.0  # So scaled, multipliers are about 1.
FARTHEST = 3.0  # So scaled, a violation beyond this is surely out of reach.
_TIGHT = 1e-6

# The gauges' rises from the centre to a point, and their slopes there.
Rises = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Solution:
    z: Floats
    multipliers: Floats  # Of each gauge; negative at its lower limit.
    is_steep: NDArray[np.bool_]  # For each gauge: it holds against one that is out of reach.
    is_out_of_reach: bool
    is_cut: bool


def solve(
    slope: Floats,
    hessian: Floats,
    gauges: Sequence[Gauge],
    rises: Rises,
    walls: Walls,
    radius: float,
) -> Solution:
    size = len(slope)
    slope, hessian = radius * slope, radius**2 * hessian
    unit = float(np.linalg.norm(slope) + np.linalg.norm(hessian) / math.sqrt(size)) or 1.0
    slope, hessian = slope / unit, hessian / unit
    limits, rooms = _limits(gauges, radius)
    lengths = radius * np.linalg.norm(walls.normals, axis=1)
    near = walls.room < lengths
    normals, room = (
        radius * walls.normals[near] / lengths[near, None],
        walls.room[near] / lengths[near],
    )
    count, latest = len(rooms), dict[bytes, tuple[Floats, Floats]]()
    ball = count + len(room)

    def spare(v: Floats) -> tuple[Floats, Floats]:
        """v holds z in radii, and then how far each limit is passed."""
        if (key := v.tobytes()) not in latest:
            u, passed = v[:size], v[size:]
            risen, slopes = rises(radius * u)
            jacobian = np.zeros((count + len(room) + 1 + count, len(v)))
            jacobian[: ball + 1, :size] = -np.vstack([radius * limits @ slopes, normals, u])
            jacobian[:count, size:] = jacobian[ball + 1 :, size:] = np.eye(count)
            left = [rooms - limits @ risen + passed, room - normals @ u, [(1 - u @ u) / 2], passed]
            latest.clear()
            latest[key] = np.concatenate(left), jacobian
        return latest[key]

    def cost(v: Floats) -> tuple[float, Floats]:
        u, passed = v[:size], v[size:]
        value = u @ (slope + hessian @ u / 2) + STEEP * passed @ (1 + passed / 2)
        return value / STEEP**0.5, np.append(slope + hessian @ u, STEEP * (1 + passed)) / STEEP**0.5

    start = np.append(np.zeros(size), np.maximum(-rooms, 0.0))
    found = minimize(
        cost,
        start,
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda v: spare(v)[0], "jac": lambda v: spare(v)[1]},
        options={"ftol": 1e-10, "maxiter": 100},
    ).x
    found = found if np.isfinite(found).all() else start
    left, jacobian = (each[: ball + 1] for each in spare(found))
    passed, is_tight = found[size:], left < _TIGHT
    multipliers = np.zeros(len(left))
    multipliers[:count] = np.where(passed > _TIGHT, STEEP * (1 + passed), 0.0)
    is_tight &= multipliers == 0
    if is_tight.any():
        pull = slope + hessian @ found[:size] - multipliers @ jacobian[:, :size]
        multipliers[is_tight] = nonnegative_fit(jacobian[is_tight, :size].T, pull)
    z = radius * found[:size] / max(1.0, float(np.linalg.norm(found[:size])))
    return Solution(
        walls.nearest(z),
        unit * multipliers[:count].clip(max=STEEP * (1 + FARTHEST)) @ limits,
        is_steep=(multipliers[:count] > STEEP / 10) @ (limits != 0),
        is_out_of_reach=bool((passed > _TIGHT).any()),
        is_cut=bool(left[ball] < _TIGHT),
    )


def _limits(gauges: Sequence[Gauge], radius: float) -> tuple[Floats, Floats]:
    """limits @ rises ≤ rooms, for those that may be met within the radius."""
    limits, rooms = [], []
    for row, gauge in zip(np.eye(len(gauges)), gauges, strict=True):
        model = gauge.model
        blur = 1e3 * model.rounding + 1e-9 * max(gauge.violation(model.level), 0.0)
        scale = model.reach(radius) + blur
        for sign, room in ((1, gauge.upper - model.level), (-1, model.level - gauge.lower)):
            if room < 10 * FARTHEST * scale and not gauge.is_constant:
                limits.append(sign * row / scale)
                rooms.append(max(room / scale, -FARTHEST))
    return np.reshape(limits, (len(rooms), len(gauges))), np.array(rooms)
