"""Convex problems with requirements, whose means and probabilities have closed forms.

SLSQP solves those forms. Each function makes one problem of a family from a seed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize
from scipy.special import ndtr

STANDARD_ERRORS = 5


@dataclass
class Case:
    arguments: dict  # Of `minimize`.
    mean: Callable  # F
    levels: Callable  # Each requirement's mean or probability.
    deviations: Callable  # Of one observation of each.
    guess: np.ndarray  # Near the optimum, and of its size.

    @property
    def limits(self):
        return np.array(
            [
                (each["probability"], np.inf)
                if "probability" in each
                else (each.get("lb", -np.inf), each.get("ub", np.inf))
                for each in self.arguments["requirements"]
            ]
        ).T

    def optimum(self, tightening=0.0, shift=0.0):
        """x and F there, with each limit moved inwards by so much."""
        lower, upper = self.limits
        tightening = np.minimum(tightening, (upper - lower) / 2)
        lower, upper = lower + tightening + shift, upper - tightening + shift
        size, unit = np.abs(self.guess), abs(self.mean(self.guess)) or 1.0
        scale = np.maximum(self.deviations(self.guess), 1e-3 * np.abs(self.levels(self.guess)))
        rows = self.arguments.get("constraints")
        bounds = self.arguments.get("bounds")
        constraints = [
            optimize.NonlinearConstraint(
                lambda y, j=j: self.levels(size * y)[j] / scale[j], low / scale[j], high / scale[j]
            )
            for j, (low, high) in enumerate(zip(lower, upper, strict=True))
        ]
        if rows:
            constraints.append(optimize.LinearConstraint(rows.A * size, rows.lb, rows.ub))
        found = optimize.minimize(
            lambda y: self.mean(size * y) / unit,
            self.guess / size,
            method="SLSQP",
            jac="3-point",
            bounds=bounds and np.array(bounds) / size[:, None],
            constraints=constraints,
            options={"ftol": 1e-12, "maxiter": 1000},
        )
        assert found.status in (0, 8), found.message  # 8: rounding ended its line search.
        return size * found.x, self.mean(size * found.x)

    def grade(self, x, observations):
        """The worst miss, and the loss of F, each in standard errors of so many observations."""
        best, least = self.optimum()
        errors = self.deviations(best) / np.sqrt(observations)
        errors = np.maximum(errors, 1e-4 / STANDARD_ERRORS * np.abs(self.levels(best)))
        (lower, upper), levels = self.limits, self.levels(x)
        miss = (np.maximum(lower - levels, levels - upper) / errors).max()
        reach = STANDARD_ERRORS * errors
        # An equality cannot be tightened, so it moves to its dearer side.
        shifts = [side * reach * (lower == upper) for side in {1, -1 if any(lower == upper) else 1}]
        allowed = max(self.optimum(reach, shift)[1] for shift in shifts) - least
        allowed = max(allowed, 1e-4 * abs(least))  # Idle limits cost nothing.
        return miss, STANDARD_ERRORS * (self.mean(x) - least) / allowed


def _density(z):
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def _bernoulli(levels):
    return lambda x: np.sqrt(levels(x) * (1 - levels(x)))


def _normals(count):
    return lambda rng, n: rng.standard_normal((n, count))


def _demands(seed, n):
    rng = np.random.default_rng(seed)
    means = 10 ** rng.uniform(1, 2.5, n)
    return rng.uniform(1, 5, n), means, means * rng.uniform(0.1, 0.4, n)


def fill_rate(seed, n=5, share=0.95):
    """The cheapest stocks that serve a share of all demand."""
    costs, means, sds = _demands(seed, n)

    def objective(x, w):
        return costs @ x, np.minimum(x, means + sds * w).sum()

    def gradient(x, w, out):
        out[0], out[1] = costs, x < means + sds * w

    def lost(x):
        z = (x - means) / sds
        return _density(z) - z * ndtr(-z)

    def deviations(x):
        z = (x - means) / sds
        squares = ndtr(z) - z * _density(z) + z * z * ndtr(-z)
        return np.sqrt([sds**2 @ (squares - lost(x) ** 2)])

    return Case(
        dict(
            objective=objective,
            gradient=gradient,
            sample=_normals(n),
            x0=np.zeros(n),
            bounds=[(0, np.inf)] * n,
            requirements=[dict(name="served", lb=share * means.sum())],
        ),
        lambda x: costs @ x,
        lambda x: np.array([means.sum() - sds @ lost(x)]),
        deviations,
        means + sds,
    )


def rare_shortage(seed, n=4):
    """A mean of an output that is nearly always 0."""
    costs, means, sds = _demands(seed, n)

    def objective(x, w):
        return costs @ x, np.maximum(means + sds * w - x, 0.0).sum()

    def gradient(x, w, out):
        out[0], out[1] = costs, -1.0 * (x < means + sds * w)

    def lost(x):
        z = (x - means) / sds
        return _density(z) - z * ndtr(-z)

    def deviations(x):
        z = (x - means) / sds
        return np.sqrt([sds**2 @ ((1 + z * z) * ndtr(-z) - z * _density(z) - lost(x) ** 2)])

    return Case(
        dict(
            objective=objective,
            gradient=gradient,
            sample=_normals(n),
            x0=means,
            requirements=[dict(name="lost", ub=0.002 * sds.sum())],
        ),
        lambda x: costs @ x,
        lambda x: np.array([sds @ lost(x)]),
        deviations,
        means + 2.5 * sds,
    )


def joint_service(seed, n=4, probability=0.95):
    """No demand at all goes unmet. The output is exactly 0 whenever that holds."""
    costs, means, sds = _demands(seed, n)

    def objective(x, w):
        return costs @ x, max(0.0, (means + sds * w - x).max())

    def gradient(x, w, out):
        shortages = means + sds * w - x
        out[0] = costs
        out[1, shortages.argmax()] = -1.0 * (shortages.max() > 0)

    def levels(x):
        return np.array([ndtr((x - means) / sds).prod()])

    return Case(
        dict(
            objective=objective,
            gradient=gradient,
            sample=_normals(n),
            x0=np.ones(n),
            bounds=[(0, np.inf)] * n,
            requirements=[dict(name="shortage", ub=0, probability=probability)],
        ),
        lambda x: costs @ x,
        levels,
        _bernoulli(levels),
        means + 2.5 * sds,
    )


def separate_services(seed, n=20):
    """A probability for each demand."""
    costs, means, sds = _demands(seed, n)
    wanted = np.random.default_rng(seed).choice([0.5, 0.8, 0.9, 0.95, 0.99], n)

    def objective(x, w):
        return np.append(costs @ x, x - means - sds * w)

    def gradient(x, w, out):
        out[0] = costs
        for i in range(n):
            out[i + 1, i] = 1.0

    def levels(x):
        return ndtr((x - means) / sds)

    return Case(
        dict(
            objective=objective,
            gradient=gradient,
            sample=_normals(n),
            x0=np.full(n, 100.0),
            requirements=[
                dict(name=f"spare {i}", lb=0, probability=p) for i, p in enumerate(wanted)
            ],
        ),
        lambda x: costs @ x,
        levels,
        _bernoulli(levels),
        means + sds,
    )


def value_at_risk(seed, n=6, probability=0.95):
    """The best mean return that seldom loses much, with the whole budget spent."""
    rng = np.random.default_rng(seed)
    sds = np.sort(rng.uniform(0.03, 0.3, n))
    means = 0.01 + sds * rng.uniform(0.25, 0.45, n)
    even = np.full(n, 1 / n)
    loss = 2.0 * np.linalg.norm(sds * even) - means @ even

    def objective(x, w):
        gain = x @ (means + sds * w)
        return -gain, gain

    def gradient(x, w):
        return -(means + sds * w), means + sds * w

    def levels(x):
        return np.array([ndtr((means @ x + loss) / np.linalg.norm(sds * x))])

    return Case(
        dict(
            objective=objective,
            gradient=gradient,
            sample=_normals(n),
            x0=np.eye(n)[-1],
            bounds=[(0, 1)] * n,
            constraints=optimize.LinearConstraint(np.ones((1, n)), 1, 1),
            requirements=[dict(name="gain", lb=-loss, probability=probability)],
        ),
        lambda x: -means @ x,
        levels,
        _bernoulli(levels),
        even,
    )


def within_tolerances(seed, n=3):
    """A blend that lies between two limits with a probability."""
    rng = np.random.default_rng(seed)
    costs, sds = rng.uniform(1, 2, n), rng.uniform(0.05, 0.08, n)

    def objective(x, w):
        return costs @ x, x @ (1 + sds * w)

    def gradient(x, w):
        return np.vstack((costs, 1 + sds * w))

    def levels(x):
        spread = np.linalg.norm(sds * x)
        return np.array([ndtr((110 - x.sum()) / spread) - ndtr((90 - x.sum()) / spread)])

    return Case(
        dict(
            objective=objective,
            gradient=gradient,
            sample=_normals(n),
            x0=np.full(n, 80.0),
            bounds=[(20, 200)] * n,
            requirements=[dict(name="blend", lb=90, ub=110, probability=0.9)],
        ),
        lambda x: costs @ x,
        levels,
        _bernoulli(levels),
        np.full(n, 96 / n),
    )


def diet(seed, n=8, m=20, noise=0.3):
    """A linear program in the means. Most of its requirements are idle."""
    rng = np.random.default_rng(seed)
    costs, contents = rng.uniform(1, 3, n), rng.uniform(0, 1, (m, n)) ** 2
    needs = contents.sum(axis=1) * rng.uniform(0.6, 1, m)

    def objective(x, w):
        return np.append((costs @ x) * (1 + 0.2 * w[m]), (contents @ x) * (1 + noise * w[:m]))

    def gradient(x, w, out):
        out[0] = costs * (1 + 0.2 * w[m])
        for j in range(m):
            out[j + 1] = contents[j] * (1 + noise * w[j])

    return Case(
        dict(
            objective=objective,
            gradient=gradient,
            sample=_normals(m + 1),
            x0=np.zeros(n),
            bounds=[(0, 50)] * n,
            requirements=[dict(name=f"nutrient {j}", lb=need) for j, need in enumerate(needs)],
        ),
        lambda x: costs @ x,
        lambda x: contents @ x,
        lambda x: noise * contents @ x,
        np.ones(n),
    )


def balls(seed, n=5, m=3, noise=0.3, pull=4.0, start=-30.0):
    """The point nearest to a noisy target, within some mean squared distances."""
    rng = np.random.default_rng(seed)
    target, centres = 1 + pull * rng.uniform(0.5, 1, n), 1 + 0.5 * rng.standard_normal((m, n))
    radii = ((centres - 1) ** 2).sum(axis=1) + n * noise**2 + 1

    def objective(x, w):
        distances = ((x + noise * w[:n] - centres) ** 2).sum(axis=1)
        return np.append(((x - target - w[n:]) ** 2).sum(), distances)

    def gradient(x, w, out):
        out[0], out[1:] = 2 * (x - target - w[n:]), 2 * (x + noise * w[:n] - centres)

    def squares(x):
        return ((x - centres) ** 2).sum(axis=1)

    return Case(
        dict(
            objective=objective,
            gradient=gradient,
            sample=_normals(2 * n),
            x0=np.full(n, start),
            requirements=[dict(name=f"distance {j}", ub=radius) for j, radius in enumerate(radii)],
        ),
        lambda x: ((x - target) ** 2).sum() + n,
        lambda x: squares(x) + n * noise**2,
        lambda x: np.sqrt(4 * noise**2 * squares(x) + 2 * n * noise**4),
        np.ones(n),
    )


def target_return(seed, n=6):
    """The least variance at a mean return, which is an equality, and a range for a second mean."""
    rng = np.random.default_rng(seed)
    sds = np.sort(rng.uniform(0.05, 0.3, n))
    means, betas = sds * rng.uniform(0.3, 0.5, n), rng.uniform(0.5, 1.5, n)
    beta = betas.mean()

    def objective(x, w):
        swing = x @ (sds * w[:n])
        return swing**2, x @ means + swing, (x @ betas) * (1 + 0.1 * w[n])

    def gradient(x, w):
        swings = sds * w[:n]
        return 2 * (x @ swings) * swings, means + swings, betas * (1 + 0.1 * w[n])

    return Case(
        dict(
            objective=objective,
            gradient=gradient,
            sample=_normals(n + 1),
            x0=np.eye(n)[0],
            constraints=optimize.LinearConstraint(np.ones((1, n)), 1, 1),
            requirements=[
                dict(name="return", lb=means.mean(), ub=means.mean()),
                dict(name="beta", lb=beta - 0.02, ub=beta + 0.02),
            ],
        ),
        lambda x: ((sds * x) ** 2).sum(),
        lambda x: np.array([x @ means, x @ betas]),
        lambda x: np.array([np.linalg.norm(sds * x), 0.1 * abs(x @ betas)]),
        np.full(n, 1 / n),
    )


def in_other_units(case, seed):
    """Each output of a problem with limits on means, times a power of ten."""
    given = case.arguments
    units = 10.0 ** np.random.default_rng(seed).integers(-9, 10, 1 + len(given["requirements"]))
    plain, plain_gradient, rows = given["objective"], given["gradient"], units[:, None].copy()

    def objective(x, w):
        return units * plain(x, w)

    def gradient(x, w, out):
        plain_gradient(x, w, out)
        out *= rows

    requirements = [
        each | {side: unit * each[side] for side in ("lb", "ub") if side in each}
        for each, unit in zip(given["requirements"], units[1:], strict=True)
    ]
    return Case(
        given | dict(objective=objective, gradient=gradient, requirements=requirements),
        lambda x: units[0] * case.mean(x),
        lambda x: units[1:] * case.levels(x),
        lambda x: units[1:] * case.deviations(x),
        case.guess,
    )


def started_at(case, x0):
    return replace(case, arguments=case.arguments | {"x0": x0 * np.ones(len(case.guess))})


FAMILIES = {
    "fill rate": fill_rate,
    "fill rate, far start": lambda seed: started_at(fill_rate(seed), 1e5),
    "rare shortage": rare_shortage,
    "joint service, 95%": joint_service,
    "joint service, 99%": lambda seed: joint_service(seed, probability=0.99),
    "joint service, 99.9%": lambda seed: joint_service(seed, probability=0.999),
    "joint service, far start": lambda seed: started_at(joint_service(seed), 1e4),
    "20 services": separate_services,
    "value at risk": value_at_risk,
    "two-sided probability": within_tolerances,
    "diet, 20 requirements": diet,
    "diet, other units": lambda seed: in_other_units(diet(seed), seed),
    "diet, no noise": lambda seed: diet(seed, noise=0.0),
    "balls": balls,
    "balls, little noise": lambda seed: balls(seed, noise=0.01),
    "balls, no noise": lambda seed: balls(seed, noise=0.0),
    "balls, weak pull": lambda seed: balls(seed, pull=0.7),
    "balls, idle": lambda seed: balls(seed, pull=0.1),
    "an equality and a range": target_return,
}
