"""Random sets that are known not to be empty, with every kind of awkward row."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from sqgpc.problem.scipy_forms import read_constraints


def random_set(rng, n, m, density=None, row_scales=3):
    """The set as `Constraints`, its dense matrix, and a point inside it."""
    whole = rng.random() < 0.5  # Small whole numbers make exact ties and dependencies likely.
    inside = rng.integers(-3, 4, n).astype(float) if whole else rng.normal(size=n)
    matrix = rng.integers(-2, 3, (m, n)).astype(float) if whole else rng.normal(size=(m, n))
    matrix *= rng.random((m, n)) < (density or rng.uniform(0.2, 1))
    for j in range(1, m):
        first, second = matrix[rng.integers(j, size=2)]
        odd = {0: first, 1: -first, 2: first + second, 3: 0 * first}
        matrix[j] = odd.get(int(rng.integers(12)), matrix[j])
    matrix *= 10.0 ** rng.integers(-row_scales, row_scales + 1, (m, 1))

    tight = rng.choice([0.1, 0.5, 1.0])  # The share of limits that pass through `inside`.

    def limits(middle, sizes):
        room = (
            sizes * rng.exponential(size=(2, len(middle))) * (rng.random((2, len(middle))) > tight)
        )
        room[rng.random(room.shape) < 0.45] = np.inf
        return middle - room[0], middle + room[1]

    rows = LinearConstraint(matrix, *limits(matrix @ inside, np.abs(matrix).max(axis=1)))
    return read_constraints(Bounds(*limits(inside, 2.0)), rows, n), matrix, inside
