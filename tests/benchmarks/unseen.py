"""The second set: problems that played no part in choosing any constant. Keep it so.

The nonsmooth functions are convex ones of Lukšan and Vlček's collection (2000), with their starts
and least values. The tables are statsmodels' data sets as they come; a row is an observation.
"""

import importlib

import numpy as np
from scipy.optimize import linprog
from scipy.special import expit

from tests.referees.convex import Case

N = 100_000


def largest(pieces, start, least):
    """The largest of smooth pieces. A complex step gives its gradient exactly."""

    def objective(x):
        return np.max(pieces(x))

    def gradient(x, w, out):
        worst = np.argmax(pieces(x))
        for i in range(len(x)):
            moved = x + 0j
            moved[i] += 1e-30j
            out[i] = pieces(moved)[worst].imag * 1e30

    start = np.array(start, float)
    return Case({"objective": objective, "gradient": gradient, "x0": start}, objective, least)


def cb3(x):
    bowl = (2 - x[0]) ** 2 + (2 - x[1]) ** 2
    return np.array([(x[0] * x[0]) ** 2 + x[1] ** 2, bowl, 2 * np.exp(x[1] - x[0])])


def dem(x):
    return np.array([5 * x[0] + x[1], x[1] - 5 * x[0], np.sum(x * x) + 4 * x[1]])


def ql(x):
    return np.sum(x * x) + 10 * np.array([0 * x[0], 4 - 4 * x[0] - x[1], 6 - x[0] - 2 * x[1]])


def lq(x):
    return np.array([0 * x[0], np.sum(x * x) - 1]) - np.sum(x)


def mifflin_1(x):
    return 20 * np.array([0 * x[0], np.sum(x * x) - 1]) - x[0]


def rosen_suzuki(x):
    a, b, c, d = x[0], x[1], x[2], x[3]
    squares = np.sum(x * x)
    first = squares + a - b + c - d - 8
    second = squares + b * b + d * d - a - d - 10
    third = squares - d * d + 2 * a - b - d - 5
    return (
        squares
        + c * c
        - 5 * (a + b)
        - 21 * c
        + 7 * d
        + 10 * np.array([0 * a, first, second, third])
    )


def hilbert(summed):
    matrix = 1 / (1 + np.add.outer(np.arange(50.0), np.arange(50.0)))

    def objective(x):
        return np.abs(matrix @ x).sum() if summed else np.abs(matrix @ x).max()

    def gradient(x):
        signs, worst = np.sign(matrix @ x), np.abs(matrix @ x).argmax()
        return matrix @ signs if summed else signs[worst] * matrix[worst]

    return Case({"objective": objective, "gradient": gradient, "x0": np.ones(50)}, objective, 0.0)


def table_fit(name, loss):
    """The data set's own response on its other columns and an intercept."""
    data = importlib.import_module(f"statsmodels.datasets.{name}").load_pandas()
    rows, y = np.column_stack([np.ones(len(data.exog)), data.exog]), np.array(data.endog, float)
    y = 1.0 * (y > np.median(y)) if loss == "logistic" else y
    table, n = np.column_stack([rows, y]), rows.shape[1]
    of_fit, slope = LOSSES[loss]
    arguments = {
        "objective": lambda x, w: of_fit(w[:n] @ x, w[n]),
        "gradient": lambda x, w: slope(w[:n] @ x, w[n]) * w[:n],
        "sample": lambda rng, count: table[rng.integers(len(table), size=count)],
        "x0": np.zeros(n),
    }

    def value(x):
        return np.mean(of_fit(rows @ x, y))

    rng, even = np.random.default_rng(0), np.full(len(y), 1 / len(y))
    least = value(_exact_fit(rows, y, even, loss))
    resampled = [value(_exact_fit(rows, y, rng.multinomial(N, even) / N, loss)) for _ in range(40)]
    return Case(arguments, value, least, N * (np.mean(resampled) - least))


def _exact_fit(rows, y, weights, loss):
    if loss == "absolute":
        bounds = np.column_stack([-weights, weights]) * len(y)
        return -linprog(-y, A_eq=rows.T, b_eq=0 * rows[0], bounds=bounds).eqlin.marginals
    x, sizes = np.zeros(rows.shape[1]), np.abs(rows).max(axis=0)
    for _ in range(1 if loss == "squares" else 15):  # Newton's method.
        fit = expit(rows @ x) if loss == "logistic" else rows @ x
        curvature = fit * (1 - fit) if loss == "logistic" else 1.0
        root = np.sqrt(weights * curvature)
        x += np.linalg.lstsq(rows / sizes * root[:, None], root * (y - fit) / curvature)[0] / sizes
    return x


LOSSES = {
    "squares": (lambda fit, y: (fit - y) ** 2, lambda fit, y: 2 * (fit - y)),
    "absolute": (lambda fit, y: np.abs(fit - y), lambda fit, y: np.sign(fit - y)),
    "logistic": (
        lambda fit, y: np.logaddexp(0.0, fit) - y * fit,
        lambda fit, y: 0.5 + 0.5 * np.tanh(fit / 2) - y,
    ),
}
_ZIGZAG = np.arange(1, 21) * np.repeat([1, -1], 10)

TABLES = {
    f"{name}, {loss}": lambda name=name, loss=loss: table_fit(name, loss)
    for name, loss in [
        *((name, "squares") for name in ("longley", "copper", "ccard", "scotland", "randhie")),
        *((name, "logistic") for name in ("anes96", "fair")),
        *((name, "absolute") for name in ("engel", "statecrime")),
    ]
}
NONSMOOTH = {
    "CB3": lambda: largest(cb3, [2, 2], 2.0),
    "DEM": lambda: largest(dem, [1, 1], -3.0),
    "QL": lambda: largest(ql, [-1, 5], 7.2),
    "LQ": lambda: largest(lq, [-0.5, -0.5], -np.sqrt(2)),
    "Mifflin 1": lambda: largest(mifflin_1, [0.8, 0.6], -1.0),
    "Rosen-Suzuki": lambda: largest(rosen_suzuki, [0, 0, 0, 0], -44.0),
    "Maxq": lambda: largest(lambda x: x * x, _ZIGZAG, 0.0),
    "Maxl": lambda: largest(lambda x: np.concatenate((x, -x)), _ZIGZAG, 0.0),
    "Goffin": lambda: largest(lambda x: 50 * x - np.sum(x), np.arange(1, 51) - 25.5, 0.0),
    "MXHILB": lambda: hilbert(summed=False),
    "L1HILB": lambda: hilbert(summed=True),
}
