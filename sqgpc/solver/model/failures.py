"""Calls that failed: filling their gaps in a design, and keeping away from where they happen."""

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.solver.model.designs import Design, new_design
from sqgpc.solver.model.space import Walls, nonnegative_fit

_SUM_WEIGHT = 100.0  # Makes a least-squares row as good as an equality.
_APART = 1e-3  # Radii. Hulls that are nearer may overlap.


def without_gaps(design: Design, values: Floats) -> tuple[Design, Floats, Floats]:
    """The design, its values with a row for each ω that worked, and the points that never did.

    A new design moves such points onto its first good one.
    """
    values = values[~np.isnan(values).all(axis=1)]
    missing = np.isnan(values)
    if not missing.any():
        return design, values, design.points[:0]
    failing, usual = design.points[:0], design.means
    if not design.count:
        never = missing.all(axis=0)
        kept = np.where(never, never.argmin(), np.arange(missing.shape[1]))
        failing, design = design.points[never], new_design(design.points[kept])
        values = values[:, kept]
        usual = np.nanmean(values - np.nanmean(values, axis=1, keepdims=True), axis=0)
    levels = np.nanmean(values - usual, axis=1, keepdims=True)
    return design, np.where(np.isnan(values), levels + usual, values), failing


def edge(good: Floats, failing: Floats) -> Walls:
    """A wall between the points where f worked, 0 among them, and the latest where it did not.

    Failures amid good points are chance, and give no wall.
    """
    while len(failing):
        is_good = np.arange(len(good) + len(failing)) < len(good)
        points = np.vstack([-good, failing])
        system = np.vstack([points.T, _SUM_WEIGHT * is_good, _SUM_WEIGHT * ~is_good])
        target = np.append(np.zeros(good.shape[1]), [_SUM_WEIGHT, _SUM_WEIGHT])
        normal = nonnegative_fit(system, target) @ points  # Between the two hulls.
        if (distance := np.linalg.norm(normal)) > _APART:
            normal /= distance
            inner, outer = (good @ normal).max(), (failing @ normal).min()
            if inner < outer:
                return Walls(normal[None], np.array([(inner + outer) / 2]))
        failing = failing[-(-len(failing) // 2) :]
    return Walls(failing, np.zeros(0))
