"""Convex problems whose valleys are slanted, each with its exact F and its statistical limit.

Solving a problem exactly on N observations leaves a mean gap of tr(H⁻¹Σ)/2N, with H the Hessian and
Σ the gradient's covariance along the constraints that bind.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import LinearConstraint, linprog
from scipy.stats import norm

from tests.referees.convex import Case, solve_qp

N = 100_000


def slanted(n, condition, seed=0):
    """M, with MᵀM of this condition and turned at random."""
    basis = np.linalg.qr(np.random.default_rng(seed).normal(size=(n, n)))[0]
    return np.geomspace(1, condition**-0.5, n)[:, None] * basis.T


def _limit(root, noise_root):
    """For H = rootᵀroot and Σ = noise_rootᵀnoise_root."""
    return np.sum((noise_root @ np.linalg.pinv(root, 0)) ** 2) / 2


def quadratic(n, condition, noise="shaped", box=np.inf, rows=0, seed=0):
    """½‖M(x − c)‖² + w·(x − c), with w shaped like the Hessian, or alike in all directions."""
    rng, root = np.random.default_rng(seed + 1), slanted(n, condition, seed)
    centre = rng.normal(0, 3, n)
    if box == np.inf and not rows:
        centre = np.linalg.solve(root, centre)  # So that every direction has its share of the gap.
    noise_root = root if noise == "shaped" else np.eye(n) * condition**-0.5
    transposed = root.T.copy()

    def objective(x, w):
        return np.sum((root @ (x - centre)) ** 2) / 2 + w @ (x - centre)

    def gradient(x, w):
        return transposed @ (root @ (x - centre)) + w

    arguments = {"objective": objective, "gradient": gradient, "x0": np.zeros(n)}
    arguments["sample"] = lambda rng, count: rng.standard_normal((count, n)) @ noise_root
    matrix = rng.normal(size=(rows, n))
    if box < np.inf:
        arguments["bounds"] = [(-box, box)] * n
    if rows:
        arguments["constraints"] = LinearConstraint(matrix, ub=1)

    def value(x):
        return np.sum((root @ (x - centre)) ** 2) / 2

    if box == np.inf and not rows:
        return Case(arguments, value, 0.0, _limit(root, noise_root))

    def solved(w):
        hessian, sides = root.T @ root, (np.full(n, -box), np.full(n, box))
        return solve_qp(hessian, w - hessian @ centre, *sides, matrix, [-np.inf] * rows, [1] * rows)

    # Whether a constraint binds can depend on the sample, so the formula does not hold.
    optimum, means = value(solved(0)), arguments["sample"](rng, 100) / np.sqrt(N)
    return Case(
        arguments, value, optimum, N * (np.mean([value(solved(w)) for w in means]) - optimum)
    )


def changed(case, condition, seed=7):
    """The same problem in y, with x = My. Bounds become rows."""
    given = case.arguments
    f, g, n = given["objective"], given["gradient"], len(given["x0"])
    change = slanted(n, 1, seed + 1) @ slanted(n, condition, seed)
    transposed = change.T.copy()
    arguments = {key: given[key] for key in given.keys() & {"sample"}}
    arguments["objective"] = lambda y, w: f(change @ y, w)
    arguments["gradient"] = lambda y, w: transposed @ g(change @ y, w)
    arguments["x0"], arguments["constraints"] = np.linalg.solve(change, given["x0"]), []
    if "bounds" in given:
        arguments["constraints"].append(LinearConstraint(change, *np.transpose(given["bounds"])))
    if rows := given.get("constraints"):
        arguments["constraints"].append(LinearConstraint(rows.A @ change, rows.lb, rows.ub))
    return replace(case, arguments=arguments, value=lambda y: case.value(change @ y))


def regression(table, truth, quantile=None, noise=1.0):
    """A linear fit to random rows of `table` with normal errors, by squares or for a quantile."""
    n, level = table.shape[1], quantile or 0.0
    best = truth + np.eye(n)[0] * (noise * norm.ppf(quantile) if quantile else 0.0)

    def objective(x, w):
        error = w[n] - w[:n] @ x
        return error * (level - (error < 0)) if level else error**2

    def gradient(x, w):
        error = w[n] - w[:n] @ x
        return ((error < 0) - level if level else -2 * error) * w[:n]

    def sample(rng, count):
        rows = table[rng.integers(len(table), size=count)]
        return np.column_stack([rows, rows @ truth + noise * rng.standard_normal(count)])

    def value(x):
        z = table @ (truth - x) / noise
        if quantile:
            return noise * np.mean(z * (quantile - norm.cdf(-z)) + norm.pdf(z))
        return noise**2 * (1 + np.mean(z**2))

    limit = n * noise**2
    if quantile:
        limit = n * noise * quantile * (1 - quantile) / (2 * norm.pdf(norm.ppf(quantile)))
    arguments = {"objective": objective, "gradient": gradient, "sample": sample, "x0": np.zeros(n)}
    return Case(arguments, value, value(best), limit)


def sales(quantile=None):
    """An intercept beside a year and two prices."""
    rng = np.random.default_rng(8)
    price = rng.lognormal(5, 0.2, 2000)
    columns = [rng.integers(1995, 2025, 2000), price, price * rng.normal(1.1, 0.03, 2000)]
    table = np.column_stack([np.ones(2000), *columns])
    return regression(table, np.array([-3900, 2, -0.3, 0.2]), quantile, noise=5.0)


def powers(degree=5):
    table = np.linspace(0, 10, 500)[:, None] ** np.arange(degree + 1)
    return regression(
        table, np.random.default_rng(9).normal(size=degree + 1) / table.std(0).clip(5) * 20
    )


def like_assets(n=8, own_risk=0.003):
    """−w·x + 5(w·x)² for assets that move almost as one, on a budget row."""
    means = 0.06 + 0.02 * own_risk * np.random.default_rng(10).normal(size=n)
    factors = np.vstack([0.2 * np.linspace(0.99, 1.01, n), own_risk * np.eye(n)])
    root = np.sqrt(10) * np.vstack([factors, means])

    def sample(rng, count):
        return means + rng.standard_normal((count, n + 1)) @ factors

    def value(x):
        return np.sum((root @ x) ** 2) / 2 - means @ x

    arguments = {"objective": lambda x, w: 5 * (w @ x) ** 2 - w @ x, "sample": sample}
    arguments["gradient"] = lambda x, w: (10 * (w @ x) - 1) * w
    arguments |= {"x0": np.eye(n)[0], "constraints": LinearConstraint(np.ones((1, n)), 1, 1)}
    free = np.full(n, np.inf)
    best = solve_qp(root.T @ root, -means, -free, free, np.ones((1, n)), [1], [1])
    returns = sample(np.random.default_rng(0), 20_000)
    slopes = (10 * returns @ best - 1)[:, None] * returns
    noise_root = (slopes - slopes.mean(axis=0)) / np.sqrt(len(slopes))
    plane = null_space(np.ones((1, n)))
    return Case(arguments, value, value(best), _limit(root @ plane, noise_root @ plane))


def kinked(n, condition, loss="sum", pieces=1, seed=0):
    """The sum or the largest of |aⱼ·Mx − bⱼ|, with no noise."""
    rng, summed = np.random.default_rng(seed + 1), loss == "sum"
    mixing = np.eye(n) if pieces == 1 else rng.normal(size=(pieces * n, n))
    rows = mixing @ slanted(n, condition, seed)
    targets = mixing @ rng.normal(0, 3, n) + rng.normal(size=len(rows))
    transposed = rows.T.copy()

    def objective(x, w):
        errors = np.abs(rows @ x - targets)
        return errors.sum() if summed else errors.max()

    def gradient(x, w):
        errors = rows @ x - targets
        worst = np.abs(errors).argmax()
        return transposed @ np.sign(errors) if summed else np.sign(errors[worst]) * rows[worst]

    slack = np.eye(len(rows)) if summed else np.ones((len(rows), 1))
    costs = np.concatenate([np.zeros(n), np.ones(slack.shape[1])])
    sides = np.block([[mixing, -slack], [-mixing, -slack]])
    best = linprog(costs, sides, np.concatenate([targets, -targets]), bounds=(None, None))
    arguments = {"objective": objective, "gradient": gradient, "x0": np.zeros(n)}
    return Case(arguments, lambda x: objective(x, None), best.fun)


def steep_wall(steepness, noise=0.0, n=4):
    """½‖x − w‖², with a penalty beyond a slanted wall that cuts off the centre."""
    normal = np.arange(1.0, n + 1) / np.linalg.norm(np.arange(1.0, n + 1))
    centre = np.array([4.0, -2.0, 3.0, 1.0] * n)[:n]
    level = normal @ centre - 1

    def objective(x, w):
        return np.sum((x - w) ** 2) / 2 + steepness * max(normal @ x - level, 0.0)

    def gradient(x, w):
        return x - w + steepness * (normal @ x > level) * normal

    arguments = {"objective": objective, "gradient": gradient, "x0": np.zeros(n)}
    arguments["sample"] = lambda rng, count: rng.normal(centre, noise, (count, n))
    return Case(arguments, lambda x: objective(x, centre), 0.5, noise**2 * (n - 1) / 2 or None)


SMOOTH = {
    "sales on a year and prices": sales,
    "the same, 90% quantile": lambda: sales(0.9),
    "raw powers of t": powers,
    "condition 1e6": lambda: quadratic(10, 1e6),
    "condition 1e6, even noise": lambda: quadratic(10, 1e6, "even"),
    "condition 1e12": lambda: quadratic(10, 1e12),
    "condition 1e12, even noise": lambda: quadratic(10, 1e12, "even"),
    "condition 1e5, bounds": lambda: quadratic(10, 1e5, box=3),
    "condition 1e4, rows, changed by 1e12": lambda: changed(quadratic(8, 1e4, rows=6), 1e12),
    "like assets": like_assets,
    "50 variables, condition 1e12": lambda: quadratic(50, 1e12),
    "50 variables, condition 1e6, even noise": lambda: quadratic(50, 1e6, "even"),
    "30 variables, condition 1e6, bounds": lambda: quadratic(30, 1e6, box=3),
}
KINKED = {
    "absolute values, condition 1e6": lambda: kinked(10, 1e6),
    "L1 fit, condition 1e12": lambda: kinked(10, 1e12, pieces=3),
    "minimax fit, condition 1e6": lambda: kinked(10, 1e6, "max", pieces=3),
    "absolute values, 30 variables": lambda: kinked(30, 1e8),
    "a wall 3,000 times as steep": lambda: steep_wall(3000.0),
}
