"""Two-stage programs written as SMPS, with answers that owe nothing to our reader or method."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, linprog
from scipy.sparse import block_diag, csr_array, hstack, vstack
from scipy.stats import norm


def write(folder, core, time, stoch):
    folder.mkdir(parents=True, exist_ok=True)
    for suffix, text in (("cor", core), ("tim", time), ("sto", stoch)):
        (folder / f"p.{suffix}").write_text(text)
    return folder


def _text(*sections):
    return "\n".join(itertools.chain(*sections, ["ENDATA\n"]))


@dataclass
class Dense:
    """Minimise c·x + E q·y with 0 ≤ x ≤ 10, Σx ≤ `total`, T x + W y ≥ h and 0 ≤ y ≤ u.

    `random` maps an entry, such as ("W", 0, 2), to its values and their probabilities.
    """

    data: dict
    random: dict
    total: float

    @classmethod
    def drawn(cls, seed, entries=4, values=3, *, complete=True, n=4, m=4, kinds="hqTWu"):
        rng = np.random.default_rng(seed)
        recourse = rng.uniform(0, 1, (m, m + 1)) * (rng.random((m, m + 1)) < 0.6)
        data = {
            "c": rng.uniform(1, 2, n),
            "T": rng.uniform(0.2, 1, (m, n)) * (rng.random((m, n)) < 0.6) + np.eye(m, n),
            "W": np.hstack([recourse, np.eye(m) * complete]),
            "q": np.append(rng.uniform(0.3, 2, m + 1), np.full(m, 8.0)),
            "u": np.append(rng.uniform(0.5, 2, m + 1), np.full(m, 100.0)),
            "h": rng.uniform(3, 6, m),
        }
        random = {}
        for kind in itertools.cycle(kinds):
            if len(random) == entries:
                return cls(data, random, 5.0 * n)
            places = np.argwhere(data[kind])
            place = tuple(places[rng.integers(len(places))].tolist())
            outcomes = data[kind][place] * rng.uniform(0.5, 1.5, values)
            random[kind, *place] = outcomes, rng.dirichlet(np.full(values, 3.0))

    def write(self, folder):
        d = {name: array.tolist() for name, array in self.data.items()}
        rows = range(len(d["h"]))
        columns = []
        for letter, costs, matrix in (("x", d["c"], d["T"]), ("y", d["q"], d["W"])):
            for j, cost in enumerate(costs):
                columns.append(f" {letter}{j} cost {cost}" + " total 1" * (letter == "x"))
                columns += [f" {letter}{j} r{i} {matrix[i][j]}" for i in rows if matrix[i][j]]
        core = _text(
            ["NAME dense", "ROWS", " N cost", " L total", *(f" G r{i}" for i in rows)],
            ["COLUMNS", *columns, "RHS", f" rhs total {self.total}"],
            [f" rhs r{i} {d['h'][i]}" for i in rows],
            ["BOUNDS", *(f" UP b x{j} 10" for j in range(len(d["c"])))],
            [f" UP b y{j} {u}" for j, u in enumerate(d["u"])],
        )
        forms = {"h": "rhs r{}", "q": "y{} cost", "u": "UP b y{}", "c": "x{} cost"}
        forms |= {"T": "x{1} r{0}", "W": "y{1} r{0}"}
        stoch = [
            f" {forms[kind].format(*place)} {value} {probability}"
            for (kind, *place), law in self.random.items()
            for value, probability in np.transpose(law).tolist()
        ]
        time = _text(["TIME dense", "PERIODS", " x0 total one", " y0 r0 two"])
        return write(folder, core, time, _text(["STOCH dense", "INDEP DISCRETE"], stoch))

    def scenarios(self):
        for picks in itertools.product(*(np.transpose(law) for law in self.random.values())):
            yield self._with([value for value, _ in picks]), np.prod([p for _, p in picks])

    def _with(self, values):
        data = {name: array.copy() for name, array in self.data.items()}
        for (kind, *place), value in zip(self.random, values, strict=True):
            data[kind][tuple(place)] = value
        return data

    def extensive_form(self, x=None, scenarios=None):
        """SciPy's result, with x fixed if it is given."""
        all_data, weights = zip(*(scenarios or self.scenarios()), strict=True)
        part = {name: np.array([data[name] for data in all_data]) for name in self.data}
        n, weights = len(self.data["c"]), np.array(weights)
        rows = hstack([csr_array(np.vstack(part["T"])), block_diag(list(part["W"]))])
        first = [(0, 10)] * n if x is None else [(each, each) for each in x]
        return linprog(
            np.append(weights @ part["c"], weights[:, None] * part["q"]),
            A_ub=vstack([csr_array(1.0 * (np.arange(rows.shape[1]) < n)[None]), -rows]),
            b_ub=np.append(self.total, -part["h"]),
            bounds=first + [(0, u) for u in part["u"].ravel()],
        )

    def value(self, x=None):
        """F(x), or F*."""
        found = self.extensive_form(x)
        return found.fun if found.status == 0 else np.inf

    def mean_value_plan(self):
        means = self._with([values @ p for values, p in self.random.values()])
        return self.extensive_form(scenarios=[(means, 1.0)]).x[: len(self.data["c"])]


@dataclass
class Stocks:
    """Goods are bought at `costs` from one store of `room`; each unit short costs its penalty.

    Demands are normal; or, with `rare`, mean ∓ deviation, and mean + 8 deviations that rarely.
    """

    costs: np.ndarray
    penalties: np.ndarray
    means: np.ndarray
    deviations: np.ndarray
    room: float
    rare: float = 0.0

    @classmethod
    def drawn(cls, seed, n, penalty, rare=0.0):
        rng = np.random.default_rng(seed)
        costs, means = rng.uniform(1, 3, n), rng.uniform(50, 150, n)
        penalties = costs * penalty * rng.uniform(0.5, 1.5, n)
        return cls(costs, penalties, means, means * rng.uniform(0.1, 0.3, n), 9 * means.sum(), rare)

    def _outcomes(self):
        values = self.means[:, None] + self.deviations[:, None] * [-1, 0, 1, 8]
        return values, np.array([0.3, 0.4 - self.rare, 0.3, self.rare])

    def write(self, folder):
        goods = range(len(self.costs))
        core = _text(
            ["NAME stocks", "ROWS", " N cost", " L room", *(f" G d{i}" for i in goods), "COLUMNS"],
            [f" x{i} cost {self.costs[i]} room 1\n x{i} d{i} 1" for i in goods],
            [f" y{i} cost {self.penalties[i]} d{i} 1" for i in goods],
            ["RHS", f" rhs room {self.room}"],
        )
        laws = ["INDEP NORMAL"]
        laws += [f" rhs d{i} {self.means[i]} {self.deviations[i] ** 2}" for i in goods]
        if self.rare:
            values, chances = self._outcomes()
            laws = ["INDEP DISCRETE"]
            laws += [f" rhs d{i} {values[i, k]} {chances[k]}" for i in goods for k in range(4)]
        time = _text(["TIME stocks", "PERIODS", " x0 room one", " y0 d0 two"])
        return write(folder, core, time, _text(["STOCH stocks"], laws))

    def value(self, x=None):
        """F(x), or F*."""
        x = self.optimum() if x is None else x
        if self.rare:
            values, chances = self._outcomes()
            short = np.maximum(values - x[:, None], 0) @ chances
        else:
            z = (x - self.means) / self.deviations
            short = self.deviations * (norm.pdf(z) - z * norm.sf(z))
        return self.costs @ x + self.penalties @ short

    def optimum(self):
        def at_price(price):
            chance = np.minimum((self.costs + price) / self.penalties, 1)
            if not self.rare:
                return np.maximum(self.means + self.deviations * norm.isf(chance), 0)
            values, chances = self._outcomes()
            return values[range(len(chance)), np.searchsorted(np.cumsum(chances), 1 - chance)]

        if at_price(0).sum() <= self.room:
            return at_price(0)
        return at_price(brentq(lambda p: at_price(p).sum() - self.room, 0, self.penalties.max()))


def island_cost(x):
    """F of the example: each period is served by the cheapest source first."""
    winds = np.array([0.05, 0.2, 0.4, 0.6, 0.85]), np.array([0.15, 0.25, 0.25, 0.2, 0.15])
    laws = [
        winds,
        ([0.1, 0.35, 0.55, 0.75], [0.2, 0.3, 0.3, 0.2]),
        ([1, 0], [0.995, 0.005]),
        ([0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5], [0.05, 0.15, 0.2, 0.25, 0.2, 0.13, 0.02]),
        ([700, 900, 1300], [0.3, 0.5, 0.2]),
    ]
    wind, sun, link, season, fuel = np.meshgrid(*(values for values, _ in laws))
    chances = np.prod(np.meshgrid(*(chances for _, chances in laws)), axis=0)
    cost = np.dot([150, 70, 60, 260], x)
    for demand, shine, price in ((40, sun, 400), (28, 0, 300)):
        need = np.maximum(demand * season - wind * x[0] - shine * x[1], 0)
        bought = np.minimum(need, link * x[3])
        burnt = np.minimum(need - bought, x[2])
        cost += (chances * (price * bought + fuel * burnt + 15000 * (need - bought - burnt))).sum()
    return cost
