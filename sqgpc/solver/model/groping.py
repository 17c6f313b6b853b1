"""Where to go when a requirement is missed, and no call nearby shows a way to meet it."""

from collections.abc import Sequence

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.solver.model.designs import CURVATURES
from sqgpc.solver.model.gauges import CLEAR, Gauge
from sqgpc.solver.model.knowledge import Knowledge
from sqgpc.solver.model.space import Walls
from sqgpc.solver.model.steps import RADIUS, SHARE_OF_ROOM

FLAT_DESIGNS = 2
SIGNIFICANT = 2.5  # Times the squared slope that chance gives.
NOISES_REACH = 8.0  # Times the noise. A fit to noise alone reaches about 6.
BLIND_DESIGNS = 15  # Each doubles the ellipsoid.


def groping_step(
    known: Knowledge, gauges: Sequence[Gauge], slope: Floats, walls: Walls
) -> Floats | None:
    """None if there is no need, or no hope. `slope` is f's."""
    for j, gauge in enumerate(gauges):
        means = np.array([each.columns[j].means for each in known.readings])
        is_missed = gauge.excess > 0 and not (gauge.odds_sign and gauge.model.level <= 0)
        if not is_missed:
            continue
        sign = np.copysign(1, gauge.gain) if gauge.model.level > gauge.upper else -1
        gains = sign * (means[-1, 0] - means)
        if not np.ptp(means[-FLAT_DESIGNS:]) and gains.max() > 0:  # Back to where it was better.
            points = np.array([design.points for design in known.designs])
            back = np.average(points[gains > 0], 0, gains[gains > 0]) - known.centre
            return np.linalg.solve(known.shape, back).astype(np.float64)
        if known.designs_begun <= BLIND_DESIGNS and (gauge.is_constant or _is_all_noise(gauge)):
            # A requirement is worth stating only if it costs something, so it is met uphill.
            uphill = RADIUS * slope / (np.linalg.norm(slope) or 1.0)
            return walls.narrowed(SHARE_OF_ROOM).nearest(uphill)
    return None


def _is_all_noise(gauge: Gauge) -> bool:
    """It is clearly missed, and noise hides how it changes within the ellipsoid."""
    column, is_far = gauge.column, gauge.excess > CLEAR * gauge.error or gauge.odds_sign
    of_slopes = slice(1, column.size + 1)
    chance = np.trace(column.covariance[of_slopes, of_slopes])
    has_no_slope = np.sum(column.coefficients[of_slopes] ** 2) < SIGNIFICANT * chance
    is_drowned = column.reach() < NOISES_REACH * column.noise[CURVATURES]
    return bool(is_far and has_no_slope and is_drowned and not gauge.is_censored)
