"""Convex problems of many kinds, each with its exact F and its exact optimum.

They keep the defaults honest: unbounded, nonsmooth, noise-free, badly scaled, in odd units.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import daqp
import numpy as np
from scipy.optimize import LinearConstraint, linprog
from scipy.stats import norm


@dataclass(frozen=True)
class Case:
    arguments: dict  # For `minimize`. The start is feasible.
    value: Callable
    optimum: float
    limit: float | None = None  # N times the mean gap of the exact answer on N observations.

    def gap(self, x):
        return self.value(np.asarray(x)) - self.optimum

    def over_limit(self, x, observations):
        return self.gap(x) * observations / self.limit

    def relative_gap(self, x):
        return self.gap(x) / self.gap(np.asarray(self.arguments["x0"], float))

    def without_gradient(self):
        return replace(self, arguments=self.arguments | {"gradient": None})


def solve_qp(hessian, linear, lower, upper, rows=None, row_lower=(), row_upper=()):
    """daqp's minimiser of ½xᵀHx + linear·x."""
    rows = np.zeros((0, len(linear))) if rows is None else np.array(rows, float)
    low = np.maximum(np.concatenate([lower, row_lower]), -1e30)
    high = np.minimum(np.concatenate([upper, row_upper]), 1e30)
    x, _, flag, _ = daqp.solve(
        np.array(hessian), np.array(linear), rows, high, low, primal_tol=1e-11, iter_limit=100_000
    )
    return x if flag > 0 else None


def _rotated(n, condition, seed):
    basis = np.linalg.qr(np.random.default_rng(seed).normal(size=(n, n)))[0]
    return basis @ np.diag(np.geomspace(1, 1 / condition, n)) @ basis.T


def quadratic(n, condition=10.0, noise=1.0, box=np.inf, budget=None, freedom=None, seed=0):
    """½(x − w)ᵀH(x − w), with w scattered around a centre a few units from the start."""
    hessian = _rotated(n, condition, seed)
    centre = np.random.default_rng(seed + 1).normal(2, 3, n)

    def objective(x, w):
        total = 0.0
        for i in range(n):
            for j in range(n):
                total += (x[i] - centre[i] - w[i]) * hessian[i, j] * (x[j] - centre[j] - w[j])
        return total / 2

    def gradient(x, w, out):
        for i in range(n):
            for j in range(n):
                out[i] += hessian[i, j] * (x[j] - centre[j] - w[j])

    def sample(rng, count):
        if freedom:
            return noise * rng.standard_t(freedom, (count, n))
        return noise * rng.standard_normal((count, n)) if noise else np.zeros((count, n))

    def value(x):
        return (x - centre) @ hessian @ (x - centre) / 2

    arguments = {"objective": objective, "gradient": gradient, "sample": sample, "x0": np.zeros(n)}
    if box < np.inf:
        arguments["bounds"] = [(-box, box)] * n
    rows = ()
    if budget is not None:
        arguments["constraints"] = LinearConstraint(np.ones((1, n)), ub=budget)
        rows = (np.ones((1, n)), [-np.inf], [budget])
    best = solve_qp(hessian, -hessian @ centre, np.full(n, -box), np.full(n, box), *rows)
    return Case(arguments, value, value(best))


def in_units(case, units, value_unit=1.0, shift=0.0):
    """The same problem with x′ = units·x + shift and f′ = value_unit·f."""
    given, units = case.arguments, np.asarray(units, float)
    f, g = given["objective"], given["gradient"]

    def objective(x, w):
        return value_unit * f((x - shift) / units, w)

    def gradient(x, w, out):
        g((x - shift) / units, w, out)
        for i in range(len(out)):
            out[i] *= value_unit / units[i]

    arguments = given | {"objective": objective, "gradient": gradient}
    arguments["x0"] = units * given["x0"] + shift
    if "bounds" in given:
        arguments["bounds"] = units[:, None] * np.array(given["bounds"], float) + shift
    if "constraints" in given:
        rows = given["constraints"]
        moved = (rows.A / units).sum(axis=1) * shift
        arguments["constraints"] = LinearConstraint(
            rows.A / units, rows.lb + moved, rows.ub + moved
        )
    return Case(
        arguments, lambda x: value_unit * case.value((x - shift) / units), value_unit * case.optimum
    )


def regression(n, loss, noise=1.0, condition=100.0):
    """A linear fit to correlated normal features, by squares or by absolute values."""
    covariance, truth = _rotated(n, condition, 3), np.random.default_rng(4).normal(0, 3, n)
    root, squares = np.linalg.cholesky(covariance), loss == "squares"

    def residual(x, w):
        total = -w[n]
        for i in range(n):
            total += w[i] * x[i]
        return total

    def objective(x, w):
        return residual(x, w) ** 2 if squares else abs(residual(x, w))

    def gradient(x, w, out):
        slope = 2 * residual(x, w) if squares else np.sign(residual(x, w))
        for i in range(n):
            out[i] = slope * w[i]

    def sample(rng, count):
        features = rng.standard_normal((count, n)) @ root.T
        return np.column_stack([features, features @ truth + noise * rng.standard_normal(count)])

    def value(x):
        variance = (x - truth) @ covariance @ (x - truth) + noise**2
        return variance if squares else np.sqrt(2 * variance / np.pi)

    arguments = {"objective": objective, "gradient": gradient, "sample": sample, "x0": np.zeros(n)}
    return Case(arguments, value, value(truth))


def polyhedral(n, pieces, loss):
    """The sum or the largest of |aⱼ·x − bⱼ|, with no noise."""
    rng, summed = np.random.default_rng(5), loss == "sum"
    rows = rng.normal(size=(pieces, n))
    targets = rows @ rng.normal(0, 5, n) + rng.normal(size=pieces)

    def objective(x, w):
        errors = np.abs(rows @ x - targets)
        return errors.sum() if summed else errors.max()

    def gradient(x, w, out):
        errors = rows @ x - targets
        worst = np.abs(errors).argmax()
        out[:] = np.sign(errors) @ rows if summed else np.sign(errors[worst]) * rows[worst]

    slack = np.eye(pieces) if summed else np.ones((pieces, 1))
    best = linprog(
        np.concatenate([np.zeros(n), np.ones(slack.shape[1])]),
        np.block([[rows, -slack], [-rows, -slack]]),
        np.concatenate([targets, -targets]),
        bounds=(None, None),
    )
    arguments = {"objective": objective, "gradient": gradient, "x0": np.zeros(n)}
    return Case(arguments, lambda x: objective(x, None), best.fun)


def poisson():
    """Σ exp(xᵢ) − wᵢxᵢ, which overflows after one bold step."""
    rates = np.array([0.2, 3.0, 40.0, 500.0])

    def objective(x, w):
        return np.sum(np.exp(x) - w * x)

    def gradient(x, w, out):
        out[:] = np.exp(x) - w

    def sample(rng, count):
        return rng.poisson(rates, (count, 4))

    arguments = {"objective": objective, "gradient": gradient, "sample": sample, "x0": np.zeros(4)}
    return Case(arguments, lambda x: objective(x, rates), objective(np.log(rates), rates))


def newsvendors(means=(2.0, 150.0, 9e3, 4e5), ratios=(1, 4, 20, 200)):
    """Normal demands, with no upper bounds. A shortage costs `ratios` times a surplus."""
    means = np.array(means)
    deviations, overage, underage = means / 4, 100 / means, np.array(ratios) * 100 / means

    def objective(x, w):
        return np.maximum(overage * (x - w), underage * (w - x)).sum()

    def gradient(x, w, out):
        for i in range(4):
            out[i] = overage[i] if x[i] > w[i] else -underage[i]

    def value(x):
        z = (x - means) / deviations
        shortage = deviations * (norm.pdf(z) - z * norm.sf(z))
        return np.sum(overage * (x - means) + (overage + underage) * shortage)

    arguments = {"objective": objective, "gradient": gradient, "x0": np.zeros(4)}
    arguments["sample"] = lambda rng, count: rng.normal(means, deviations, (count, 4))
    arguments["bounds"] = [(0, np.inf)] * 4
    best = means + deviations * norm.ppf(underage / (overage + underage))
    return Case(arguments, value, value(best))


def exact_penalty(steepness=100.0):
    """Σxᵢ, with steep walls at xᵢ ≥ i and at x₁ + x₂ ≥ 10, from a start above them."""
    walls = np.arange(1.0, 4.0)

    def objective(x, w):
        return x.sum() + steepness * (np.maximum(walls - x, 0).sum() + max(10 - x[0] - x[1], 0))

    def gradient(x, w, out):
        out[:] = 1 - steepness * (x < walls)
        out[:2] -= steepness * (x[0] + x[1] < 10)

    arguments = {"objective": objective, "gradient": gradient, "x0": np.full(3, 50.0)}
    return Case(arguments, lambda x: objective(x, None), 13.0)


def linear_program(noise, n=12, rows=8):
    """Noisy costs over a polytope: the optimum is a vertex."""
    rng = np.random.default_rng(6)
    matrix, costs = rng.uniform(0, 1, (rows, n)), -rng.uniform(1, 2, n)
    limits = rng.uniform(10, 20, rows)

    def objective(x, w):
        return np.sum(w * x)

    def gradient(x, w, out):
        out[:] = w

    arguments = {"objective": objective, "gradient": gradient, "x0": np.zeros(n)}
    arguments["sample"] = lambda rng, count: rng.normal(costs, noise, (count, n))
    arguments["bounds"] = [(0, np.inf)] * n
    arguments["constraints"] = LinearConstraint(matrix, ub=limits)
    return Case(arguments, lambda x: costs @ x, linprog(costs, matrix, limits).fun)


def mean_variance(n=30):
    """−w·x + 5(w·x)² over the simplex, from a corner."""
    rng = np.random.default_rng(7)
    means, deviations = rng.uniform(0.02, 0.12, n), rng.uniform(0.1, 0.3, n)
    hessian = 10 * (np.diag(deviations**2) + np.outer(means, means))

    def objective(x, w):
        return 5 * np.sum(w * x) ** 2 - np.sum(w * x)

    def gradient(x, w, out):
        out[:] = (10 * np.sum(w * x) - 1) * w

    def value(x):
        return x @ hessian @ x / 2 - means @ x

    arguments = {"objective": objective, "gradient": gradient, "x0": np.eye(n)[0]}
    arguments["sample"] = lambda rng, count: rng.normal(means, deviations, (count, n))
    arguments["bounds"] = [(0, 1)] * n
    arguments["constraints"] = LinearConstraint(np.ones((1, n)), 1, 1)
    best = solve_qp(hessian, -means, np.zeros(n), np.ones(n), np.ones((1, n)), [1], [1])
    return Case(arguments, value, value(best))


def own_noise_quadratic(share=0.01, **shape):
    """An `objective(x)` that adds noise of this share of the starting gap, with no gradient."""
    exact = quadratic(5, noise=0, **shape)
    f, calm = exact.arguments["objective"], np.zeros(5)
    deviation = share * (exact.value(exact.arguments["x0"]) - exact.optimum)

    def objective(x):
        return f(x, calm) + deviation * np.random.standard_normal()

    changes = {"objective": objective, "gradient": None, "sample": None}
    return replace(exact, arguments=exact.arguments | changes)


ODD_UNITS = [1e-4, 1e-2, 1.0, 1e3, 1e6]

WITH_GRADIENT = {
    "quadratic, unbounded": lambda: quadratic(5),
    "quadratic, 60 variables": lambda: quadratic(60),
    "quadratic, condition 1e4": lambda: quadratic(10, 1e4),
    "quadratic, heavy tails": lambda: quadratic(5, freedom=2.5),
    "quadratic, box and budget": lambda: quadratic(10, box=3, budget=4),
    "quadratic, box of 1e6": lambda: quadratic(5, box=1e6),
    "quadratic, no noise": lambda: quadratic(10, 1e3, noise=0),
    "quadratic, no noise, budget": lambda: quadratic(10, 100, noise=0, box=3, budget=4),
    "odd units, unbounded": lambda: in_units(quadratic(5), ODD_UNITS, 1e-9),
    "odd units, budget": lambda: in_units(quadratic(5, budget=1), ODD_UNITS, 1e7),
    "odd units, no noise": lambda: in_units(quadratic(5, 100, noise=0), ODD_UNITS),
    "far from the origin": lambda: in_units(quadratic(5), np.ones(5), shift=1e6),
    "least squares": lambda: regression(20, "squares"),
    "least absolute errors": lambda: regression(10, "absolute"),
    "sum of absolute values, no noise": lambda: polyhedral(10, 30, "sum"),
    "largest absolute value, no noise": lambda: polyhedral(10, 30, "max"),
    "exponential": poisson,
    "newsvendors, odd sizes": newsvendors,
    "newsvendors, steep penalty": lambda: newsvendors([100.0] * 4, [100, 100, 2000, 2000]),
    "exact penalty, no noise": exact_penalty,
    "linear program": lambda: linear_program(0.5),
    "linear program, no noise": lambda: linear_program(0.0),
    "mean and variance": mean_variance,
}
