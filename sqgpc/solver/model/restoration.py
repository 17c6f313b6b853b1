"""Back onto the exact requirements, by Newton's method on their free calls."""

from collections.abc import Callable

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.solver.model.space import Walls

MOST_STEPS, HALVINGS = 50, 20
_CLOSE = 1e-11  # Radii.

Exact = Callable[[Floats], tuple[Floats, Floats] | None]


def restored(z: Floats, exact: Exact, lower: Floats, upper: Floats, walls: Walls) -> Floats:
    """A point near z that meets them, or else one that comes nearer to it."""
    if (found := exact(z)) is None:
        return z
    for _ in range(MOST_STEPS):
        values, slopes = found
        lengths = np.linalg.norm(slopes, axis=1)
        lengths[lengths == 0] = np.inf

        def distance(values: Floats, lengths: Floats = lengths) -> float:
            return float(np.linalg.norm((values - values.clip(lower, upper)) / lengths))

        if (before := distance(values)) <= _CLOSE:
            break
        room = np.append(upper - values, values - lower)
        counts = np.isfinite(room) & np.isfinite(both := np.tile(lengths, 2))
        normals = np.vstack([slopes, -slopes])[counts] / both[counts, None]
        # The hair's breadth keeps the two sides of an equality from excluding each other.
        linear = Walls(normals, room[counts] / both[counts] + 1e-6 * before)
        step = (linear + Walls(walls.normals, walls.room - walls.normals @ z)).nearest(0 * z)
        for _ in range(HALVINGS if step.any() else 0):
            if (found := exact(z + step)) is not None and distance(found[0]) < before:
                break
            step = step / 2
        else:
            break
        z = z + step
    return z
