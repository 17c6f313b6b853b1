"""Turning the axes until neither the spreads nor the pushes are correlated, where that pays."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints
from sqgpc.engine.auto.steps import NO_PUSH
from sqgpc.engine.state import Axes, Sounding, State

# A turned iteration costs n², and as much again for every n rows.
MOST_VARIABLES = 100
MOST_ROW_ENTRIES = 20_000

# Of the least eigenvalue of the variables' correlations. Above it, their own axes do as well, cost
# less, and are not misled by rare pushes.
TURN_BELOW, TURN_BACK_ABOVE = 0.05, 0.15
# One review sees about two independent points, so the spreads' correlations are averaged over
# several. For a turn they are shrunk, lest it squeeze a direction that was still by chance.
CORRELATION_WEIGHT = 0.2
SPREAD_SHRINKAGE = 0.1
LEAST_PUSH_SHRINKAGE = 0.01  # Every iteration gives a push, so theirs falls to this as n/t does.
BINDING_SPREADS = 3.0
# Axes any nearer to parallel would lose the slopes in rounding.
MOST_SKEW = 1e13


def can_turn(constraints: Constraints) -> bool:
    n = constraints.size
    return 1 < n <= MOST_VARIABLES and n * constraints.rows <= MOST_ROW_ENTRIES


def axis_vectors(axes: Axes) -> Floats:
    """A column for each axis."""
    n = axes.sizes.size
    return axes.transposed.reshape(n, n) if axes.turned else np.eye(n)


def valley_width(state: State, constraints: Constraints) -> float:
    """The least eigenvalue of the pushes' correlations, as the turned axes show it; else 1."""
    axes, power, n = state.axes, state.spread.power, state.x.size
    if not axes.turned:
        return 1.0
    vectors = axes.inverse.reshape(n, n).T * np.sqrt(np.maximum(power, NO_PUSH))
    return _least_among_pushes(state, constraints, vectors, np.eye(n))


def choose_axes(state: State, constraints: Constraints) -> None:
    spread, axes, n = state.spread, state.axes, state.x.size
    pushed = spread.power > NO_PUSH  # The others keep their axes.
    spreads, pushes = np.sqrt(spread.squares), np.sqrt(np.where(pushed, spread.power, NO_PUSH))
    of_spreads = _correlations(axes.covariance, np.maximum(spread.variance**0.5, spreads), pushed)
    of_pushes = _correlations(axes.copower, pushes, pushed)
    if not np.isfinite([of_spreads, of_pushes]).all() or not np.isfinite(spreads * pushes).all():
        return
    inverse = axes.inverse.reshape(n, n) if axes.turned else np.eye(n)
    least = min(
        _least_among_spreads(state, constraints, axis_vectors(axes) * spreads, of_spreads),
        _least_among_pushes(state, constraints, inverse.T * pushes, of_pushes),
    )
    turns = least < (TURN_BACK_ABOVE if axes.turned else TURN_BELOW)
    if state.sounding.is_upset:
        turns, state.sounding.is_upset, axes.correlations = False, False, np.eye(n)
    if not (turns or axes.turned):
        return
    shrinkage = min(SPREAD_SHRINKAGE, LEAST_PUSH_SHRINKAGE + n / spread.count)
    spread_root = spreads[:, None] * _shrunk_root(of_spreads, SPREAD_SHRINKAGE)
    push_root = pushes[:, None] * _shrunk_root(of_pushes, shrinkage)
    if turns:
        rotation, among = np.eye(n), np.ix_(pushed, pushed)
        rotation[among] = np.linalg.svd((push_root.T @ spread_root)[among])[2].T
        _turn(state, spread_root @ rotation, spread_root, push_root)
    else:
        _carry_over(state, inverse, state.x, spread_root, push_root)
        axes.turned, axes.scale = False, axes.sizes.copy()
        axes.grain, axes.stretch = np.zeros(n), np.ones(n)


def constraints_on_axes(axes: Axes, constraints: Constraints) -> Constraints:
    """The bounds become rows too."""
    rows, lower, upper = constraints.dense()
    at, n = np.clip(rows @ axes.origin, lower, upper), constraints.size
    return replace(
        Constraints.none(n),
        starts=n * np.arange(len(rows) + 1),
        columns=np.tile(np.arange(n), len(rows)),
        coefficients=(rows @ axis_vectors(axes)).ravel(),
        row_lower=lower - at,
        row_upper=upper - at,
    )


def _correlations(below: Floats, roots: Floats, counted: NDArray[np.bool_]) -> Floats:
    inverse = counted / roots
    lower = below.reshape(len(roots), -1) * inverse * inverse[:, None]
    return lower + lower.T + np.eye(len(roots))


def _among_variables(vectors: Floats, correlations: Floats) -> tuple[Floats, Floats]:
    """The correlations and the deviations of x, where the columns of `vectors` have these."""
    sizes = np.abs(vectors).max(axis=1)
    vectors = vectors / sizes[:, None]
    covariance = vectors @ correlations @ vectors.T
    roots = np.sqrt(np.maximum(np.diag(covariance), 1e-14))
    return covariance / roots / roots[:, None], sizes * roots


def _least_among_pushes(
    state: State, constraints: Constraints, vectors: Floats, correlations: Floats
) -> float:
    # Differences find no slope across a kept equality, which makes no valley.
    unseen = 0 if state.gradients_taken else constraints.kept_equalities
    values = np.linalg.eigvalsh(_among_variables(vectors, correlations)[0])
    return float(values[min(unseen, len(values) - 1)])


def _least_among_spreads(
    state: State, constraints: Constraints, vectors: Floats, correlations: Floats
) -> float:
    latest, deviations = _among_variables(vectors, correlations)
    mean = state.axes.correlations.reshape(latest.shape)
    mean += CORRELATION_WEIGHT * (latest - mean)
    # The point cannot spread across a constraint that binds, which makes no valley.
    rows, lower, upper = constraints.dense()
    at, normals = rows @ state.x, rows * deviations
    lengths = np.linalg.norm(normals, axis=1)
    binding = (np.minimum(at - lower, upper - at) < BINDING_SPREADS * lengths) & (lengths > 0)
    normals = normals[binding] / lengths[binding, None]
    across = np.linalg.pinv(normals) @ normals if len(normals) else 0.0
    return float(np.linalg.eigvalsh(mean + across)[0])


def _shrunk_root(correlations: Floats, shrinkage: float) -> Floats:
    shrunk = (1 - shrinkage) * correlations + shrinkage * np.eye(len(correlations))
    return np.asarray(np.linalg.cholesky(shrunk), np.float64)


def _turn(state: State, change: Floats, spread_root: Floats, push_root: Floats) -> None:
    """Each new axis is as long as moves some variable by its size, so the scale along it is 1."""
    spread, axes, n = state.spread, state.axes, state.x.size
    sizes = np.maximum(axes.sizes, np.abs(state.x))
    relative = axis_vectors(axes) @ change / sizes[:, None]
    lengths = np.abs(relative).max(axis=0)
    if not np.linalg.cond(relative / lengths) < MOST_SKEW:
        return
    _carry_over(state, change / lengths, np.zeros(n), spread_root, push_root)
    basis, inverse = sizes[:, None] * relative / lengths, np.linalg.inv(relative / lengths) / sizes
    axes.turned, axes.origin, axes.z = True, state.x.copy(), np.zeros(n)
    axes.basis, axes.transposed, axes.inverse = basis.T, basis, inverse
    axes.scale, axes.stretch = np.ones(n), (basis**2).sum(axis=0)
    axes.grain = np.abs(inverse) @ np.abs(state.x)
    power = np.where(spread.power > NO_PUSH, spread.power, spread.power.max())
    metric = basis**2 @ np.sqrt(spread.squares / power)
    axes.metric = metric / metric.max()


def _carry_over(
    state: State, change: Floats, new_z: Floats, spread_root: Floats, push_root: Floats
) -> None:
    """Restate all that is measured along the axes. The columns of `change` are the new ones."""
    spread, axes, probing = state.spread, state.axes, state.probing
    # Inverted in units of the spreads, where it is well conditioned.
    spreads = np.sqrt(spread.squares)
    lengths = np.linalg.norm(change / spreads[:, None], axis=0)
    back = np.linalg.inv(change / spreads[:, None] / lengths) / spreads / lengths[:, None]
    z = axes.z if axes.turned else state.x
    spread.centre = new_z + back @ (spread.centre - z)
    spread.lagging_centre = new_z + back @ (spread.lagging_centre - z)
    spread.variance = ((back @ spread_root) ** 2).sum(axis=1)
    spread.squares = spread.variance.copy()

    mixture, had_push = change.T**2, spread.power > NO_PUSH
    mixed_power, mixed_peak = mixture @ (had_push * spread.power), mixture @ spread.peak_power
    spread.power = ((change.T @ (had_push[:, None] * push_root)) ** 2).sum(axis=1)
    spread.peak_power = spread.power * np.where(mixed_power > 0, mixed_peak / mixed_power, 0.0)
    spread.reaction, axes.pressure = change.T @ spread.reaction, change.T @ axes.pressure

    probing.reach = _carried(probing.reach, change)
    _carry_soundings(state.sounding, change)
    state.screen.smooth[:] = state.screen.smooth.min()
    probing.least_deltas = np.linalg.norm(back * probing.least_deltas, axis=1)
    axes.covariance[:] = axes.copower[:] = axes.multipliers[:] = 0.0


def _carried(lengths: Floats, change: Floats) -> Floats:
    """The radii, along the new axes, of the ellipsoid with these along the old."""
    return np.asarray(1 / np.linalg.norm(change / np.maximum(lengths, 1e-100)[:, None], axis=0))


def _carry_soundings(sounding: Sounding, change: Floats) -> None:
    old, span = sounding.span, _carried(sounding.span, change)
    # The spans keep their volume, as turns come faster than they could win it back.
    span *= np.exp(-np.linalg.slogdet(change / old[:, None] * span)[1] / len(span))
    sounding.slopes = change.T @ (sounding.slopes / old) * span
    sounding.span, sounding.sure_reach = span, _carried(sounding.sure_reach, change)
    sounding.hits[:], sounding.failed_sides[:] = sounding.hits.min(), 0.0
    shares = (change / old[:, None]).T ** 2
    shares /= shares.sum(axis=1, keepdims=True)
    for sums in (sounding.counts, sounding.rises, sounding.squares):
        sums[:] = shares @ sums
