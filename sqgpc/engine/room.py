"""How much room each bound and row leaves around one point deep within the set."""

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints

_ROUNDS = 8  # Each frees the sides that are not the tightest from the tightest ones' slack.
_KEPT_SLACK = 0.9
_NONE = 1e-9  # Of a side's size.
_NO_LIMIT = 1e15


def room_at_centre(box: Constraints) -> Floats:
    """For the variables, and then the rows. It is 0 where the set allows only one value.

    Linear programs raise the least slack, hold the sides that limit it, and go on with the rest.
    """
    from scipy.optimize import linprog
    from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack

    origin = np.clip(0.0, box.lower, box.upper)
    rows = csr_array((box.coefficients, box.columns, box.starts), (box.rows, box.size))
    both = vstack([eye_array(box.size), rows], format="csr")
    low, high = np.r_[box.lower, box.row_lower], np.r_[box.upper, box.row_upper]
    normals = vstack([-both, both], format="csr")
    limits = np.r_[-low, high] - normals @ origin
    normals = normals @ diags_array(_units(box, origin))
    sizes = abs(normals).max(axis=1).toarray().ravel()
    normals, limits = (diags_array(1 / sizes) @ normals).tocsr(), limits / sizes

    is_tied = np.r_[np.bincount(box.columns, minlength=box.size) > 0, np.ones(box.rows, bool)]
    sides = np.flatnonzero(np.tile(is_tied, 2) & (limits < _NO_LIMIT))
    normals, limits = normals[sides], limits[sides]
    is_open, is_shut = np.tile(low < high, 2)[sides], np.tile(low == high, 2)[sides]
    held, slacks, rounds = np.zeros(len(sides)), np.zeros(len(sides)), 0
    while is_open.any() and rounds < _ROUNDS:
        matrix = hstack([normals, csr_array(is_open[:, None].astype(float))])
        aim = np.r_[np.zeros(box.size), -1.0]
        found = linprog(aim, matrix, limits - held, bounds=(None, None))
        if found.status == 3:  # Unbounded.
            slacks[is_open] = np.inf
        if found.status != 0:
            break
        least, slacks = found.x[-1], limits - normals @ found.x[:-1]
        pulls = -found.ineqlin.marginals * is_open
        tightest = pulls >= 1e-9 * pulls.max()
        if least > _NONE:
            held[tightest], rounds = _KEPT_SLACK * least, rounds + 1
        else:
            is_shut |= tightest
        is_open &= ~tightest
    with np.errstate(over="ignore"):
        room = np.tile(np.where(is_tied, np.inf, (high - low) / 2), 2)
    room[sides] = np.where(is_shut, 0.0, slacks.clip(0.0)) * sizes[sides]
    return np.asarray(room.reshape(2, -1).min(axis=0))


def _units(box: Constraints, origin: Floats) -> Floats:
    """The variables' sizes, as far as the limits tell them: the solver's tolerance is absolute."""
    limits = np.array([box.row_lower, box.row_upper])
    needs = np.abs(limits - box.row_sums(box.coefficients * origin[box.columns]))
    needs = np.where(needs < _NO_LIMIT, needs, 0.0).max(axis=0)
    with np.errstate(over="ignore"):
        widths = box.upper - box.lower
    sizes, units = np.abs(box.coefficients), np.zeros(box.size)
    for _ in range(_ROUNDS):
        guesses = np.zeros(box.size)
        np.maximum.at(guesses, box.columns, needs[box.entry_rows] / sizes)
        units = np.where(units > 0, units, np.minimum(guesses, widths))
        # A row such as x ≤ y passes the size of one variable on to the other.
        known = np.where(units > 0, units, np.where(widths < _NO_LIMIT, widths, 0.0))
        np.maximum.at(needs, box.entry_rows, sizes * known[box.columns])
    return np.where(known > 0, known, 1.0)
