"""The water problem, and the network's projection, as users of other tools would write them."""

import runpy

import daqp
import jax
import jax.numpy as jnp
import noisyopt
import numba
import numpy as np
import osqp
from scipy import sparse
from scipy.optimize import linprog

from sqgpc.formats.constraints_file import read_constraints
from sqgpc.resources import PROBLEMS

jax.config.update("jax_enable_x64", True)

_water = runpy.run_path(str(PROBLEMS / "water" / "problem.py"))
sample, MEAN, ROOT = _water["sample"], _water["MEAN"], _water["ROOT"]
_set = read_constraints(PROBLEMS / "water" / "jd.con", 5, "projection")
A = sparse.csr_array((_set.coefficients, _set.columns, _set.starts)).toarray()
LOW, HIGH, LOWER, UPPER = _set.row_lower, _set.row_upper, _set.lower, _set.upper
UNIT_ROWS = A / np.linalg.norm(A, axis=1)[:, None]
START = np.array([500.0, 40, 120, 44, 25])
BLOCK = 4096


def value(x, w):
    return x[0] + 100 * max(0.0, (w + 12.7 - x[2:]).max())


def slope(x, w):
    shortfall, v = w + 12.7 - x[2:], np.zeros(5)
    v[0], worst = 1.0, shortfall.argmax()
    if shortfall[worst] > 1e-6:
        v[2 + worst] = -100.0
    return v


@numba.njit
def _numba_block(omegas, first, x, xi, mean_xi, estimates, lengths, carried):
    rho, estimate = carried
    for k in range(len(omegas) // 2):
        s = first + k + 1
        if s > 1:
            rho = min(max(rho, 50.0 / s), 100.0 / s)
        largest, period = 1e-6, -1
        for i in range(3):
            if omegas[2 * k, i] + 12.7 - x[i + 2] > largest:
                largest, period = omegas[2 * k, i] + 12.7 - x[i + 2], i + 2
        squares = 0.0
        for i in range(5):
            xi[i] = 0.98 * xi[i] + 0.02 * (1.0 if i == 0 else -100.0 if i == period else 0.0)
            squares += xi[i] * xi[i]
            mean_xi[i] += (xi[i] - mean_xi[i]) / s
        worst, residual = 0, 0.0
        for j in range(7):
            activity = 0.0
            for i in range(5):
                activity += A[j, i] * x[i]
            excess = activity - min(max(activity, LOW[j]), HIGH[j])
            if abs(excess) > abs(residual):
                worst, residual = j, excess
        length = rho * np.sqrt(squares)
        pull = 5.0 * length * np.sign(residual)
        for i in range(5):
            x[i] = min(max(x[i] - rho * xi[i] - pull * UNIT_ROWS[worst, i], LOWER[i]), UPPER[i])
        largest = 0.0
        for i in range(3):
            largest = max(largest, omegas[2 * k + 1, i] + 12.7 - x[i + 2])
        estimate += (x[0] + 100.0 * largest - estimate) / s
        estimates[s & 31], lengths[s & 31] = estimate, length
        if s % 20 == 0:
            path = 0.0
            for age in range(min(20, s - 1)):
                path += lengths[(s - age) & 31]
            if estimates[max(1, s - 20) & 31] - estimate <= 0.1 * path:
                rho *= 0.5
    carried[0], carried[1] = rho, estimate


def numba_loop(iterations, rng):
    """The 1988 method, in a loop written for this problem alone."""
    x, carried = START.copy(), np.array([4.0, 0.0])
    memory = np.zeros(5), np.zeros(5), np.zeros(32), np.zeros(32)
    for first in range(0, iterations, BLOCK):
        _numba_block(sample(rng, 2 * min(BLOCK, iterations - first)), first, x, *memory, carried)
    return x


def numpy_loop(iterations, rng):
    x, xi, mean_xi, rho, estimate = START.copy(), np.zeros(5), np.zeros(5), 4.0, 0.0
    estimates, lengths = [], []
    for s, (w, fresh) in enumerate(sample(rng, 2 * iterations).reshape(-1, 2, 3), 1):
        rho = min(max(rho, 50 / s), 100 / s) if s > 1 else rho
        xi = 0.98 * xi + 0.02 * slope(x, w)
        activity = A @ x
        excess = activity - np.minimum(np.maximum(activity, LOW), HIGH)
        worst, length = np.abs(excess).argmax(), rho * np.sqrt(xi @ xi)
        y = x - rho * xi - 5 * length * np.sign(excess[worst]) * UNIT_ROWS[worst]
        x = np.minimum(np.maximum(y, LOWER), UPPER)
        estimate += (value(x, fresh) - estimate) / s
        mean_xi += (xi - mean_xi) / s
        estimates.append(estimate)
        lengths.append(length)
        if s % 20 == 0 and estimates[max(0, s - 21)] - estimate <= 0.1 * sum(
            lengths[max(1, s - 20) :]
        ):
            rho *= 0.5
    return x


def _jax_step(carried, given):
    x, xi, mean_xi, rho, estimate, earlier, path = carried
    s, (w, fresh) = given
    rho = jnp.where(s > 1, jnp.clip(rho, 50 / s, 100 / s), rho)
    shortfall = w + 12.7 - x[2:]
    v = jnp.zeros(5).at[0].set(1.0)
    v = v.at[2 + shortfall.argmax()].set(jnp.where(shortfall.max() > 1e-6, -100.0, 0.0))
    xi = 0.98 * xi + 0.02 * v
    activity = A @ x
    excess = activity - jnp.clip(activity, LOW, HIGH)
    worst, length = jnp.abs(excess).argmax(), rho * jnp.linalg.norm(xi)
    pull = 5 * length * jnp.sign(excess[worst]) * jnp.asarray(UNIT_ROWS)[worst]
    x = jnp.clip(x - rho * xi - pull, LOWER, UPPER)
    estimate += (x[0] + 100 * jnp.maximum(0, (fresh + 12.7 - x[2:]).max()) - estimate) / s
    path, revise = path + length, s % 20 == 0
    rho = jnp.where(revise & (earlier - estimate <= 0.1 * path), rho / 2, rho)
    anew = revise | (s == 1)
    earlier, path = jnp.where(anew, estimate, earlier), jnp.where(anew, 0.0, path)
    return (x, xi, mean_xi + (xi - mean_xi) / s, rho, estimate, earlier, path), None


@jax.jit
def _jax_scan(omegas):
    first = (jnp.asarray(START), jnp.zeros(5), jnp.zeros(5), 4.0, 0.0, 0.0, 0.0)
    return jax.lax.scan(_jax_step, first, (jnp.arange(1, len(omegas) + 1), omegas))[0][0]


def jax_loop(iterations, rng):
    return np.asarray(_jax_scan(sample(rng, 2 * iterations).reshape(-1, 2, 3)))


_IDENTITY = np.eye(5)
_ALL_HIGH = np.minimum(np.concatenate([UPPER, HIGH]), 1e30)
_ALL_LOW = np.maximum(np.concatenate([LOWER, LOW]), -1e30)


def daqp_projection(y):
    return daqp.solve(_IDENTITY, -y, A, _ALL_HIGH, _ALL_LOW)[0]


def daqp_loop(iterations, rng):
    """Distance over gradients with an average point, and the same estimates that we keep."""
    x = first = daqp_projection(START)
    average, mean_v, distance, squares, estimate = x.copy(), np.zeros(5), 1e-2, 0.0, 0.0
    for s, (w, fresh) in enumerate(sample(rng, 2 * iterations).reshape(-1, 2, 3), 1):
        v = slope(x, w)
        squares += v @ v
        x = daqp_projection(x - distance / np.sqrt(squares) * v)
        distance = max(distance, np.linalg.norm(x - first))
        average += 9 / (s + 8) * (x - average)
        estimate += 0.01 * (value(x, fresh) - estimate)
        mean_v += 0.01 * (v - mean_v)
    return average


def sampled_program(scenarios, rng):
    """The linear program over a sample, with one shortfall variable for each scenario."""
    demands = sample(rng, scenarios) + 12.7
    releases = sparse.kron(np.ones((scenarios, 1)), sparse.eye(3, 5, 2))
    shortfalls = sparse.kron(sparse.eye(scenarios), np.ones((3, 1)))
    upper = np.isfinite(HIGH)
    fixed = sparse.csr_array(np.where(upper[:, None], A, -A))
    return linprog(
        np.concatenate([[1, 0, 0, 0, 0], np.full(scenarios, 100 / scenarios)]),
        sparse.block_array([[fixed, None], [-releases, -shortfalls]], format="csr"),
        np.concatenate([np.where(upper, HIGH, -LOW), -demands.ravel()]),
        bounds=np.vstack([np.column_stack([LOWER, UPPER]), np.tile([0, np.inf], (scenarios, 1))]),
    ).x[:5]


def noisyopt_spsa(values, seed):
    """Both values of a pair share their ω, through noisyopt's `seed` argument."""
    omegas = sample(np.random.default_rng(seed), values)
    np.random.seed(seed)

    def projected_value(x, seed=0):
        return value(daqp_projection(x), omegas[int(np.ravel(seed)[0]) % values])

    found = noisyopt.minimizeSPSA(
        projected_value, START.copy(), bounds=np.column_stack([LOWER, UPPER]), niter=values // 2
    )
    return daqp_projection(found.x)


def osqp_projector(constraints, tolerance=1e-8):
    """A function that projects, warm-started by the call before it."""
    n, solver = constraints.size, osqp.OSQP()
    rows = sparse.csr_matrix(
        (constraints.coefficients, constraints.columns, constraints.starts), (constraints.rows, n)
    )
    solver.setup(
        sparse.identity(n, format="csc"),
        np.zeros(n),
        sparse.vstack([rows, sparse.identity(n)], format="csc"),
        np.concatenate([constraints.row_lower, constraints.lower]),
        np.concatenate([constraints.row_upper, constraints.upper]),
        eps_abs=tolerance,
        eps_rel=tolerance,
        verbose=False,
    )

    def project(y):
        solver.update(q=-y)
        return solver.solve().x

    return project
