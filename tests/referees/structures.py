"""Large sets with the structures of real models. Each takes a rough number of variables."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint


def transport(n, rng):
    """Balanced supplies and demands, so one equality depends on the others."""
    k = round(n**0.5)
    rows = sparse.vstack(
        [sparse.kron(sparse.eye(k), np.ones((1, k))), sparse.kron(np.ones((1, k)), sparse.eye(k))]
    )
    totals = rows @ rng.uniform(0, 1, k * k)
    return Bounds(0, np.inf), LinearConstraint(rows, totals, totals)


def flow(n, rng):
    """Conservation at each node of a graph with mostly short arcs."""
    nodes = n // 5
    tails = rng.integers(nodes, size=n)
    heads = (tails + rng.integers(1, 12, n)) % nodes
    entries = (np.repeat([1.0, -1.0], n), (np.r_[tails, heads], np.tile(np.arange(n), 2)))
    rows = sparse.coo_array(entries, shape=(nodes, n))
    balances = rows @ rng.integers(0, 3, n)
    return Bounds(0, 2), LinearConstraint(rows, balances, balances)


def storage(n, rng):
    """Stock carried from period to period, and a budget over all purchases."""
    periods = n // 2
    balance = sparse.hstack([sparse.eye(periods), sparse.eye(periods, k=-1) - sparse.eye(periods)])
    demands = rng.uniform(0, 1.5, periods)
    budget = LinearConstraint(np.repeat([[1.0, 0.0]], periods, axis=1), ub=demands.sum() + 1)
    return Bounds(0, 2), [LinearConstraint(balance, demands, demands), budget]


def ordered(n, rng):
    """x₁ ≤ x₂ ≤ …"""
    return Bounds(0, 2), LinearConstraint(sparse.eye(n - 1, n) - sparse.eye(n - 1, n, k=1), ub=0)


def scattered(n, rng):
    """Rows with no pattern, of all three types."""
    m = n // 5
    rows = sparse.coo_array(
        (rng.normal(size=2 * n), (rng.integers(m, size=2 * n), rng.integers(n, size=2 * n))), (m, n)
    )
    middle, kind = rows @ rng.uniform(0, 2, n), rng.integers(3, size=m)
    low, high = np.where(kind == 1, -np.inf, middle), np.where(kind == 2, np.inf, middle)
    return Bounds(0, 2), LinearConstraint(rows, low, high)


def ceiling(n, rng):
    """One variable in every row: xᵢ ≤ x₀ for a fifth of the others."""
    rows = sparse.hstack([-np.ones((n // 5, 1)), sparse.eye(n // 5, n - 1)])
    return Bounds(0, 2), LinearConstraint(rows, ub=0)


def coupled(n, rng, rows=2 / 3, inequalities=0.0, dependent=0.0, at_bounds=0.0):
    """Rows of 5 random entries, through a point of [0, 10]ⁿ; their factor is all but dense.

    `rows` is for each variable. The others are shares: of the rows, and of the point's entries.
    """
    m = round(rows * n)
    columns = np.concatenate([rng.choice(n, 5, replace=False) for _ in range(m)])
    matrix = sparse.csr_array((rng.normal(size=5 * m), columns, 5 * np.arange(m + 1)), (m, n))
    first, second = rng.integers(m, size=(2, round(dependent * m)))
    matrix = sparse.vstack([matrix, matrix[first] + 0.3 * matrix[second]])
    high = matrix @ (rng.uniform(0, 10, n) * (rng.random(n) >= at_bounds))
    low = np.where(rng.random(len(high)) < inequalities, -np.inf, high)
    return Bounds(0, 10), LinearConstraint(matrix, low, high)


STRUCTURES = (transport, flow, storage, ordered, scattered, ceiling)
