"""The weights on planes and rows that give the nearest point at a level, or prove that none is."""

import math

import numpy as np
from numpy.typing import NDArray

from sqgpc.arrays import Floats


def refined(weights: Floats, normals: Floats, planes: int) -> Floats:
    """Weights that cancel the normals in the metric, made to do so in each variable."""
    used = np.flatnonzero(weights)
    terms = normals[used].T * weights[used]
    sizes = np.abs(terms).sum(axis=1)
    terms = terms[sizes > 0] / sizes[sizes > 0, None]
    shares = weights[used] * (used < planes)
    if not (shares.any() and np.isfinite(terms).all()):
        return weights
    equations = np.vstack([terms, shares / shares.sum()])
    changes = np.linalg.lstsq(equations, np.append(-terms.sum(axis=1), 0.0))[0]
    refined = weights.copy()
    refined[used] *= np.maximum(1 + changes, 0.0)
    return refined


def shortest_move(normals: Floats, room: Floats) -> tuple[Floats | None, Floats]:
    """The least u with normals·u ≤ room, or None, and the rows' weights (Lawson and Hanson)."""
    from scipy.optimize import lsq_linear, nnls

    lengths, weights = np.linalg.norm(normals, axis=1), np.zeros(len(room))
    if (level := (lengths == 0) & (room < 0)).any():
        return None, level.astype(float)
    lengths[lengths == 0] = 1.0
    distances = room / lengths
    unit = -float(distances.min())
    if not (0 < unit < math.inf and np.isfinite(lengths).all()):
        return None, weights
    near = (distances < 1e10 * unit) & normals.any(axis=1)
    matrix = -np.vstack([normals[near].T / lengths[near], distances[near] / unit])
    sizes = np.linalg.norm(matrix, axis=0)
    target = np.eye(len(matrix))[-1]
    try:
        solution = nnls(matrix / sizes, target, maxiter=30 * len(sizes))[0] / sizes
    except (RuntimeError, np.linalg.LinAlgError):
        solution = lsq_linear(matrix / sizes, target, (0, np.inf), "bvls", 1e-15).x / sizes
    weights[near] = solution / lengths[near]
    rest = matrix @ solution - target
    squares = float(rest @ rest)  # It equals −rest[-1], but does not cancel.
    return (unit * rest[:-1] / squares if squares > 1e-26 and rest[:-1].any() else None), weights


def spoiling_plane(
    shares: Floats,
    slopes: Floats,
    errors: list[Floats | None],
    rows: Floats,
    cancelled: NDArray[np.bool_],
) -> int | None:
    """The plane most to blame if the true slopes might not cancel, whatever their weights.

    Slopes with errors can seem to surround a minimum where a long, gentle way leads on down. They
    truly do if every error can be made up for by weights that stay positive.
    """
    used = np.flatnonzero(shares)
    inexact = {k: error[:, cancelled] for k in used.tolist() if (error := errors[k]) is not None}
    if not (inexact and cancelled.any()):
        return None
    terms = (slopes[used].T * shares[used])[cancelled]
    sizes = np.abs(terms).sum(axis=1) + np.abs(rows[:, cancelled]).sum(axis=0) * np.abs(terms).max()
    sizes[sizes == 0] = 1.0
    pulls = rows[:, cancelled].T / sizes[:, None]
    pulls /= np.maximum(np.linalg.norm(pulls, axis=0), 1e-300)
    equations = np.block([[terms / sizes[:, None], pulls], [shares[used], np.zeros(len(rows))]])
    changes = np.linalg.pinv(equations, 1e-11)[: len(used), :-1] / sizes
    parts = np.array([shares[k] * np.abs(changes @ e.T).sum(axis=1) for k, e in inexact.items()])
    worst = int(parts.sum(axis=0).argmax())
    return None if parts[:, worst].sum() < 1 else list(inexact)[int(parts[:, worst].argmax())]
