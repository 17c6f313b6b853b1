"""The exact F and optimum of each example, from formulas that share no code with problems/."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.optimize import LinearConstraint, brentq, minimize
from scipy.special import ndtr, ndtri

from sqgpc.resources import PROBLEMS
from tests.referees.requirements import Case


@dataclass(frozen=True)
class Exact:
    """`start` is the example's own, moved onto X as PROJECTION moves it."""

    formula: Callable[[np.ndarray], float]
    find_minimiser: Callable[[], np.ndarray]
    start: np.ndarray

    def value(self, x) -> float:
        return float(self.formula(np.asarray(x, dtype=float)))

    @cached_property
    def minimiser(self) -> np.ndarray:
        return self.find_minimiser()

    @cached_property
    def optimum(self) -> float:
        return self.value(self.minimiser)

    def gap(self, x) -> float:
        return self.value(x) - self.optimum

    def relative_gap(self, x) -> float:
        return self.gap(x) / self.gap(self.start)


def _density(z):
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def _unit_quadrature(count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _uniform_shortfall(level, low, high):
    """E max(0, level - U) for U uniform on [low, high]."""
    inside = np.clip(level, low, high) - low
    return inside**2 / (2 * np.maximum(high - low, 1e-300)) + np.maximum(level - high, 0)


def _newsvendors(x, highest, holding, shortage):
    left_over = _uniform_shortfall(x, 0, highest)
    return np.sum((holding + shortage) * left_over + shortage * (highest / 2 - x))


_DEMAND_MEAN = np.array([20.2, 27.37, 10.65]) + 12.7
_DEMAND_DEVIATION = np.array([8.61, 10.65, 6.0])
_DEMAND_CORRELATION = np.array([[1, 0.36, 0.125], [0.36, 1, 0.571], [0.125, 0.571, 1]])
_PATH, _PATH_WEIGHTS = _unit_quadrature(16)


def _demands_below(h):
    """The probability that water's three demands lie below each column of standard scores.

    Plackett's formula: integrate from independence to the true correlations.
    """
    total, correlation = ndtr(h).prod(axis=0), _DEMAND_CORRELATION
    for i, j, k in (0, 1, 2), (0, 2, 1), (1, 2, 0):
        ij, ik, jk = (_PATH[:, None] * correlation[pair] for pair in ((i, j), (i, k), (j, k)))
        spread = np.sqrt(1 - ij**2)
        joint = _density(h[i]) * _density((h[j] - ij * h[i]) / spread) / spread
        on_i, on_j = (ik - ij * jk) / spread**2, (jk - ij * ik) / spread**2
        third = (h[k] - on_i * h[i] - on_j * h[j]) / np.sqrt(1 - on_i * ik - on_j * jk)
        total = total + correlation[i, j] * _PATH_WEIGHTS @ (joint * ndtr(third))
    return total


def _water():
    mean, deviation = _DEMAND_MEAN, _DEMAND_DEVIATION
    levels, level_weights = _unit_quadrature(96)

    def formula(x):
        # The mean of the largest shortfall is the integral of its tail, which is 1 below `low`.
        centre = mean - x[2:]
        low, high = max(0, *(centre - 8 * deviation)), max(0, *(centre + 8 * deviation))
        h = (low + (high - low) * levels - centre[:, None]) / deviation[:, None]
        return x[0] + 100 * (low + (high - low) * level_weights @ (1 - _demands_below(h)))

    def find_minimiser():
        # Rows 3 and 7 and the lower bound of x(2) hold with equality, which leaves two variables.
        def point(free):
            return np.array([720.183 - 225.297, 38.1, *free, 225.297 - 38.1 - sum(free)])

        options = {"xatol": 1e-6, "fatol": 1e-12}
        found = minimize(
            lambda free: formula(point(free)), [62, 75], method="Nelder-Mead", options=options
        )
        return point(found.x)

    # Rows 1 and 3 stop the start: x(2) and x(3) fall alike, and so do x(4) and x(5).
    first, last = (160 - 156.448) / 2, (69 - (225.297 - 156.448)) / 2
    start = np.array([500, 40 - first, 120 - first, 44 - last, 25 - last])
    return Exact(formula, find_minimiser, start)


def _reliable_water():
    def reliability(x):
        return _demands_below(((x[2:] - _DEMAND_MEAN) / _DEMAND_DEVIATION)[:, None])

    # Water's limits on the releases so far hold for a capacity of 500.
    rows = np.c_[-np.ones(3), np.tri(3, 4, 1)]
    return Case(
        dict(
            bounds=[(100, 500), (38.1, 102.319), *[(0, 252)] * 3],
            constraints=LinearConstraint(rows, ub=np.array([156.448, 201.866, 225.297]) - 500),
            requirements=[dict(probability=0.99)],
        ),
        lambda x: x[0],
        reliability,
        lambda x: np.sqrt(reliability(x) * (1 - reliability(x))),
        np.array([480, 40, *(_DEMAND_MEAN + 2.7 * _DEMAND_DEVIATION)]),
    )


def _inventory():
    highest = np.array([60.0, 15, 17, 90, 40])
    holding, shortage = np.array([1.0, 0, 3, 1, 2]), np.array([3.0, 4, 1, 2, 3])
    room, upper = np.array([1.0, 1, 2, 3, 1]), np.array([50.0, 7, 7, 80, 25])

    def filling_the_room(stock_at):
        def clipped(multiplier):
            return np.clip(stock_at(multiplier), 0, upper)

        return clipped(brentq(lambda m: room @ clipped(m) - 200, -100, 100, xtol=1e-14))

    return Exact(
        lambda x: _newsvendors(x, highest, holding, shortage),
        lambda: filling_the_room(lambda m: highest * (shortage - m * room) / (holding + shortage)),
        filling_the_room(lambda m: m * room),
    )


def _farmer():
    planting, mean = np.array([150.0, 230, 260]), np.array([2.5, 3, 20])
    level = np.array([200.0, 240, 6000])
    dear, cheap = np.array([238.0, 210, 36]), np.array([170.0, 150, 10])

    def formula(x):
        tons = mean * x
        short = _uniform_shortfall(level, *np.sort([0.8 * tons, 1.2 * tons], axis=0))
        beyond = tons - level + short
        grain = dear[:2] @ short[:2] - cheap[:2] @ beyond[:2]
        return planting @ x + grain - 36 * (tons[2] - beyond[2]) - 10 * beyond[2]

    def find_minimiser():
        # Wheat is sold at the margin, so its profit an acre is the rent of land. Each other crop
        # earns that rent where its threshold is met at the yield below.
        rent = cheap[0] * mean[0] - planting[0]
        premium = (planting + rent - cheap * mean) / (dear - cheap)
        corn, beets = (level / np.sqrt(0.8 * mean * premium + (0.8 * mean) ** 2))[1:]
        return np.array([500 - corn - beets, corn, beets])

    return Exact(formula, find_minimiser, np.zeros(3))


def _portfolio():
    tail, mean = 0.1, np.array([3.0, 5, 7, 8, 10, 4])
    market, own = np.array([1.0, 4, 9, 14, 22, -4]), np.array([6.0, 7, 9, 7, 16, 14])
    covariance = np.outer(market, market) + np.diag(own**2)
    quantile = ndtri(1 - tail)

    def deviation(shares):
        return np.sqrt(shares @ covariance @ shares)

    def formula(x):
        shares, threshold = x[:-1], x[-1]
        z = (threshold + mean @ shares) / deviation(shares)
        return threshold + deviation(shares) * (_density(z) - z * ndtr(-z)) / tail

    def find_minimiser():
        shares = minimize(
            lambda shares: _density(quantile) / tail * deviation(shares) - mean @ shares,
            np.full(6, 1 / 6),
            method="SLSQP",
            jac="3-point",
            bounds=[(0, 1)] * 6,
            constraints={"type": "eq", "fun": lambda shares: shares.sum() - 1},
            tol=1e-14,
        ).x
        return np.append(shares, quantile * deviation(shares) - mean @ shares)

    return Exact(formula, find_minimiser, np.append(np.full(6, 1 / 6), 0))


def _queue():
    arrivals, time_cost = np.array([1.0, 2]), np.array([4, 4.5])
    return Exact(
        lambda x: np.sum(x + time_cost * arrivals / (x - arrivals)),
        lambda: arrivals + np.sqrt(time_cost * arrivals),
        np.array([8.0, 8]),
    )


def _workshop():
    visits, rate_cost = np.array([1, 1.25, 1.25]), np.array([1, 0.8, 16 / 45])
    return Exact(
        lambda x: np.sum(rate_cost * x + 4 * visits / (x - visits)),
        lambda: visits + np.sqrt(4 * visits / rate_cost),
        np.full(3, 8.0),
    )


def _maxquad():
    k, i, j = np.ogrid[1:6, 1:11, 1:11]
    a = (i != j) * np.exp(np.minimum(i, j) / np.maximum(i, j)) * np.cos(i * j) * np.sin(k)
    a += (i == j) * (i / 10 * np.abs(np.sin(k)) + np.abs(a).sum(axis=2, keepdims=True))
    b = (np.exp(i / k) * np.sin(i * k))[:, :, 0]

    def pieces(x):
        return (a @ x - b) @ x

    def find_minimiser():
        # The smooth form: the least height that lies above every piece.
        above = {
            "type": "ineq",
            "fun": lambda z: z[-1] - pieces(z[:-1]),
            "jac": lambda z: np.column_stack([b - 2 * a @ z[:-1], np.ones(5)]),
        }
        found = minimize(
            lambda z: (z[-1], np.eye(11)[-1]),
            np.zeros(11),
            method="SLSQP",
            jac=True,
            constraints=above,
            tol=1e-14,
        )
        return found.x[:-1]

    return Exact(lambda x: pieces(x).max(), find_minimiser, np.ones(10))


def _network(depots):
    shop = np.arange(5 * depots)
    highest, holding, shortage = 20.0 + 37 * shop % 81, 1 + shop % 7 / 6, 2 + shop % 11 / 2

    def loads(x):
        districts = x.reshape(depots, 5)
        return districts[:, :4].sum(axis=1) + np.roll(districts[:, 0], -1)

    def orders(depot_prices):
        prices = np.outer(depot_prices, [1, 1, 1, 1, 0])
        prices[:, 0] += np.roll(depot_prices, 1)
        return highest * np.maximum(shortage - prices.ravel(), 0) / (holding + shortage)

    def find_minimiser():
        # Ascent on the dual. A shop is in at most two rows, so this step cannot overshoot.
        capacity = (0.3 + np.arange(depots) % 13 / 24) * loads(highest)
        step = 1 / (2 * loads(highest / (holding + shortage)))
        prices = np.zeros(depots)
        for _ in range(2000):
            prices = np.maximum(prices + step * (loads(orders(prices)) - capacity), 0)
        return orders(prices)

    return Exact(
        lambda x: _newsvendors(x, highest, holding, shortage), find_minimiser, np.zeros(len(shop))
    )


def write_network(folder: Path, depots: int) -> Exact:
    """Make `folder` the network example with `depots` rows and five times as many variables."""
    before, after = (PROBLEMS / "network" / "problem.py").read_text().split("DEPOTS = 200")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "problem.py").write_text(f"{before}DEPOTS = {depots}{after}")
    return _network(depots)


EXACT: dict[str, Exact] = {
    "water": _water(),
    "inventory": _inventory(),
    "farmer": _farmer(),
    "portfolio": _portfolio(),
    "queue": _queue(),
    "workshop": _workshop(),
    "maxquad": _maxquad(),
    "network": _network(200),
}
WITH_REQUIREMENTS: dict[str, Case] = {"reliable_water": _reliable_water()}
