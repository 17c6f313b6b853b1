"""MODEL against closed forms, by the defaults under a budget."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, rosen

import sqgpc


def normal(width, scale=1.0):
    return lambda rng, n: rng.normal(0, scale, (n, width))


class Plain:
    """Keeps the points, and spares the compiler."""

    def __init__(self, function):
        self.function, self.points = function, []

    def __call__(self, x, w):
        self.points.append(x)
        return self.function(x, w)


def solved(function, x0, budget, **given):
    result = sqgpc.minimize(Plain(function), x0, number_of_evaluations=budget, **given)
    assert result.success and result.parameters["direction"] == ["model"]
    return result


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_turned_quadratic_of_condition_a_million(seed):
    rng = np.random.default_rng(seed)
    root = np.geomspace(1, 1e3, 10)[:, None] * np.linalg.qr(rng.normal(size=(10, 10)))[0]
    start = 1 + np.linalg.solve(root, rng.normal(size=10))

    def f(x, w):
        return np.sum((root @ (x - 1) - w) ** 2)

    x = solved(f, start, 2000, sample=normal(10, 0.3), seed=seed).x
    assert f(x, 0) < 0.01 * f(start, 0)


def test_noise_that_the_calls_do_not_share():
    rng = np.random.default_rng(1)
    x = solved(lambda x, w: np.sum((x - 1) ** 2) + rng.normal(), [4, -3, 2, 5], 1500).x
    assert np.sum((x - 1) ** 2) < 0.05


def test_shared_noise_leaves_about_what_its_observations_allow():
    """1,000 calls see at most 333 ω, whose mean is off by a squared distance of 0.02/333."""
    results = [
        solved(
            lambda x, w: np.sum((x - 3 - w) ** 2), [1, 1], 1000, sample=normal(2, 0.1), seed=seed
        )
        for seed in range(12)
    ]
    assert np.mean([np.sum((result.x - 3) ** 2) for result in results]) < 2.2 * 0.02 / 333


@pytest.mark.parametrize(
    ("f", "x0", "best"),
    [
        (lambda x, w: rosen(x), [-1.2, 1], [1, 1]),
        (lambda x, w: abs(x[0] + 3 * x[1] - 4) + 0.1 * abs(x[0] - x[1]), [5, -2], [1, 1]),
        (lambda x, w: (x[0] / 1e4 - 1) ** 2 + (x[1] / 2e-3 - 1) ** 2, [1, 1], [1e4, 2e-3]),
        (lambda x, w: np.exp(x[0]) - 2 * x[0], [50], [np.log(2)]),
    ],
)
def test_with_no_noise_the_answer_is_exact_and_has_no_warning(f, x0, best):
    result = solved(f, x0, 700)
    assert result.x == pytest.approx(best, rel=1e-3)
    assert result.converged and not result.warnings


@pytest.mark.parametrize(
    ("target", "best"), [([0.1, 0.2, 0.3, 0.4], None), ([-1, 0.7, 0.7, 0], [0, 0.5, 0.5, 0])]
)
def test_from_a_vertex_every_call_stays_on_the_simplex(target, best):
    f = Plain(lambda x, w: np.sum((x - target - w) ** 2))
    given = {"bounds": [(0, 1)] * 4, "sample": normal(4, 0.05), "number_of_evaluations": 800}
    rows = LinearConstraint(np.ones(4), 1, 1, keep_feasible=True)
    result = sqgpc.minimize(f, [1, 0, 0, 0], constraints=rows, **given)
    assert result.x == pytest.approx(best or target, abs=0.02)
    assert np.min(f.points) >= 0 and np.sum(f.points, axis=1) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("bounds", [[(2, 2), (0, 5)], [(2, 2), (1, 1)]])
def test_fixed_variables_stay(bounds):
    x = solved(lambda x, w: np.sum((x - 1) ** 2), [2, 1.0], 200, bounds=bounds).x
    assert x == pytest.approx([2, 1])


def test_a_huge_value_for_a_forbidden_plan_spoils_nothing():
    def f(x, w):
        return 1e9 if x.sum() > 3.5 else np.sum((x - [1, 2] - w) ** 2)

    assert solved(f, [0, 0], 1000, sample=normal(2, 0.3)).x == pytest.approx([1, 2], abs=0.1)


def test_it_slides_along_the_edge_of_a_region_where_f_fails_and_says_so():
    def f(x, w):
        return np.nan if x[0] + 2 * x[1] > 3 else np.sum((x - [1, 2] - w) ** 2)

    result = solved(f, [-2, 0], 1500, sample=normal(2, 0.1), on_failure="skip")
    assert result.x == pytest.approx([0.6, 1.2], abs=0.1)
    assert result.converged is False and "edge" in result.warnings[0]


@pytest.mark.parametrize("by_scenario", [True, False])
def test_calls_that_fail_by_chance_are_passed_over(by_scenario):
    rng = np.random.default_rng(1)

    def f(x, w):
        if (w[2] if by_scenario else rng.normal(0, 0.3)) > 0.25:
            raise RuntimeError("no mesh")
        return np.sum((x - [1, 2] - w[:2]) ** 2)

    result = solved(f, [0, 0], 1000, sample=normal(3, 0.3), on_failure="skip")
    assert result.x == pytest.approx([1, 2], abs=0.1)
    assert result.nfail == pytest.approx(200, abs=90)


def test_a_start_that_fails_is_left():
    def f(x, w):
        return np.nan if x[0] > 2.5 else np.sum((x - 1 - w) ** 2)

    result = solved(f, [3, 3], 1000, sample=normal(2, 0.1), on_failure="skip")
    assert result.x == pytest.approx([1, 1], abs=0.03) and result.converged


def test_a_variable_on_a_plateau_is_named():
    result = solved(lambda x, w: (x[1] - w[0]) ** 2, [2, 1], 1500, sample=normal(1, 0.01))
    assert any(warning.startswith("x(1) ") for warning in result.warnings)


def test_a_run_that_falls_for_ever_says_so():
    result = solved(lambda x, w: x[0] + w[0], [1.0], 900, sample=normal(1))
    assert result.converged is False and "ran away" in result.warnings[0]


def test_a_budget_that_is_too_small_for_the_noise_is_told():
    rng = np.random.default_rng(1)
    result = solved(lambda x, w: np.sum((x - 1) ** 2) + 30 * rng.normal(), [3] * 5, 400)
    assert result.converged is False and "raise number_of_evaluations" in result.warnings[0]


def test_the_workshop(cli):
    result = cli("run", "workshop", "--json").json
    assert result["x"] == pytest.approx([3, 3.75, 5], rel=0.06)
