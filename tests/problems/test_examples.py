"""Each example against its referee, and each referee against known figures."""

import functools
import runpy

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, linprog
from scipy.sparse import csr_array, vstack
from scipy.stats import multivariate_normal, norm

import sqgpc
from sqgpc.formats.constraints_file import read_constraints
from sqgpc.formats.point_file import read_point
from sqgpc.resources import PROBLEMS
from tests.referees.exact import EXACT, WITH_REQUIREMENTS, write_network

NOISY = [name for name in EXACT if name != "maxquad"]


@functools.cache
def example(name):
    """What problem.py defines. Water's files are put in the same form."""
    names = runpy.run_path(str(PROBLEMS / name / "problem.py"))
    if name == "water":
        read = read_constraints(PROBLEMS / name / "jd.con", 5, "projection")
        rows = csr_array((read.coefficients, read.columns, read.starts))
        names["x0"] = read_point(PROBLEMS / name / "jdba.ini", 5)
        names["bounds"] = Bounds(read.lower, read.upper)
        names["constraints"] = LinearConstraint(rows, read.row_lower, read.row_upper)
    return names


def inequalities(problem):
    """The bounds and rows together, as A x <= b."""
    size = len(problem["x0"])
    bounds = problem.get("bounds", [(None, None)] * size)
    if not isinstance(bounds, Bounds):
        bounds = Bounds(*np.array(bounds, dtype=float).T)
    parts = [(csr_array(np.eye(size)), bounds.lb, bounds.ub)]
    if rows := problem.get("constraints"):
        parts.append((csr_array(rows.A), rows.lb, rows.ub))
    a = vstack([sign * a for a, _, _ in parts for sign in (-1, 1)], format="csr")
    b = np.concatenate([limit for _, lower, upper in parts for limit in (-lower, upper)])
    return a[np.isfinite(b)], b[np.isfinite(b)]


def differences(f, x, step):
    return np.array([f(x + move) - f(x - move) for move in step * np.eye(len(x))]) / (2 * step)


def fall_along(slope, x, problem):
    """How far a linear function can fall from x, within the constraints and a unit box."""
    a, b = inequalities(problem)
    assert (a @ x <= b + 1e-8).all()
    return -linprog(slope, a, b - a @ x + 1e-9, bounds=(-1, 1)).fun


def test_every_example_has_a_referee():
    names = {path.parent.name for path in PROBLEMS.glob("*/problem.py")}
    assert names == {*EXACT, *WITH_REQUIREMENTS, "kiosk"}


def test_kiosk_orders_the_quantiles_of_its_table():
    kiosk, result = example("kiosk"), sqgpc.solve("kiosk")
    days = np.loadtxt(PROBLEMS / "kiosk/sales.csv", delimiter=",", skiprows=1, usecols=(2, 3))
    shares = 1 - kiosk["COST"] / kiosk["PRICE"]
    best = np.diag(np.quantile(days, shares, axis=0, method="inverted_cdf"))
    assert result.x == pytest.approx(best, abs=1) and result.converged
    least = np.mean([kiosk["objective"](best, day) for day in days])
    first = np.mean([kiosk["objective"](np.array(kiosk["x0"]), day) for day in days])
    assert least <= result.fun < least + 1e-3 * (first - least)


@pytest.mark.parametrize(
    ("name", "optimum", "tolerance", "minimiser"),
    [
        ("water", 494.9844, 5e-5, [494.886, 38.1, 63.903, 78.378, 44.915]),
        ("inventory", 98.11841, 5e-6, [41.879, 7, 2.4815, 41.2742, 22.3355]),
        ("farmer", -111_237.44, 5e-3, [135.836, 85.066, 279.098]),
        ("maxquad", -0.8414083, 5e-8, []),
    ],
)
def test_known_optima(name, optimum, tolerance, minimiser):
    assert EXACT[name].optimum == pytest.approx(optimum, abs=tolerance)
    assert EXACT[name].minimiser[: len(minimiser)] == pytest.approx(minimiser, abs=1e-3)


@pytest.mark.parametrize(
    ("x", "value", "tolerance"),
    [
        ([500, 40, 120, 44, 25], 831.325, 5e-4),
        ([494.886, 38.1, 63.390, 77.380, 46.427], 494.9975, 5e-5),
        ([494.886, 40.657, 57.329, 74.812, 52.499], 495.6155, 5e-5),
    ],
)
def test_water_at_the_guides_points(x, value, tolerance):
    assert EXACT["water"].value(x) == pytest.approx(value, abs=tolerance)


@pytest.mark.parametrize("release", [-100, 0, 20, 45])
def test_water_with_one_demand_at_risk_is_a_normal_tail(release):
    z = (release - 12.7 - 10.65) / 6
    expected = 100 * 6 * (norm.pdf(z) - z * norm.sf(z))
    assert EXACT["water"].value([0, 0, 252, 252, release]) == pytest.approx(expected, abs=1e-6)


def test_waters_slope_is_the_probability_of_a_shortfall():
    root, x = example("water")["ROOT"], np.array([500.0, 40, 40, 45, 30])
    law = multivariate_normal([32.9, 40.07, 23.35], root @ root, seed=1)
    slope = differences(EXACT["water"].value, x, 1e-4)[2:].sum()
    assert -slope / 100 == pytest.approx(1 - law.cdf(x[2:]), abs=1e-4)


@pytest.mark.parametrize("name", NOISY)
def test_no_feasible_direction_descends_from_the_minimiser(name):
    exact = EXACT[name]
    slope = differences(exact.value, exact.minimiser, 1e-5)
    assert fall_along(slope, exact.minimiser, example(name)) < 1e-6 * exact.gap(exact.start)


@pytest.mark.parametrize("name", EXACT)
def test_the_referees_start_is_the_feasible_point_nearest_to_the_examples(name):
    start, problem = EXACT[name].start, example(name)
    assert fall_along(start - problem["x0"], start, problem) < 1e-6


@pytest.mark.parametrize("name", NOISY)
@pytest.mark.parametrize("share", [0, 0.5, 0.9])
def test_the_mean_of_the_objective_is_the_exact_value(name, share):
    exact, problem = EXACT[name], example(name)
    x = exact.start + share * (exact.minimiser - exact.start)
    count = {"network": 100, "queue": 1500, "workshop": 1500}.get(name, 20_000)
    observations = problem["sample"](np.random.default_rng(1), count)
    values = np.array([problem["objective"](x, w) for w in observations])
    assert abs(values.mean() - exact.value(x)) <= 4 * values.std() / count**0.5 + 1e-9


def test_maxquad_is_its_exact_value():
    exact, problem = EXACT["maxquad"], example("maxquad")
    assert problem["objective"](problem["x0"]) == pytest.approx(5337.066, abs=1e-3)
    for x in exact.minimiser + np.random.default_rng(1).normal(0, 0.01, (20, 10)):
        assert problem["objective"](x) == pytest.approx(exact.value(x))


@pytest.mark.parametrize("name", [name for name in EXACT if name not in ("queue", "workshop")])
def test_the_gradient_agrees_with_differences(name):
    exact, problem, rng = EXACT[name], example(name), np.random.default_rng(1)
    for _ in range(40):
        x = exact.minimiser * rng.uniform(0.3, 1.5, len(exact.start))
        w = [problem["sample"](rng, 1)[0]] if "sample" in problem else []
        if problem["gradient"].__code__.co_argcount == 3:
            problem["gradient"](x, *w, gradient := np.zeros(len(x)))
        else:
            gradient = problem["gradient"](x, *w)
        move = 1e-7 * rng.standard_normal(len(x))
        rise = problem["objective"](x + move, *w) - problem["objective"](x - move, *w)
        assert rise / 2e-7 == pytest.approx(gradient @ move / 1e-7, rel=1e-4, abs=1e-3)


def test_reliable_water_has_waters_demands_and_its_referees_optimum():
    case, problem = WITH_REQUIREMENTS["reliable_water"], example("reliable_water")
    water, (best, least) = example("water"), case.optimum()
    assert problem["MEAN"] == pytest.approx(water["MEAN"] + water["FIXED_DEMAND"])
    assert problem["ROOT"].T @ problem["ROOT"] == pytest.approx(water["ROOT"] @ water["ROOT"])
    demands = problem["sample"](np.random.default_rng(1), 50_000)
    capacities, shortfalls = np.transpose([problem["objective"](best, w) for w in demands])
    assert set(capacities) == {least} and f"{least:.3f}" in problem["__doc__"]
    assert np.mean(shortfalls <= 0) == pytest.approx(0.99, abs=4 * (0.01 / 50_000) ** 0.5)
    price = (case.optimum(1e-5)[1] - case.optimum(-1e-5)[1]) / 2e-5
    slope = differences(lambda x: x[0] - price * case.levels(x)[0], best, 1e-5)
    assert fall_along(slope, best, problem) < 1e-3


@pytest.mark.parametrize("name", [*EXACT, *WITH_REQUIREMENTS])
def test_the_description_fits_its_screen(name):
    summary, _, *description = example(name)["__doc__"].splitlines()
    assert len(description) <= 8
    assert max(map(len, [summary, *description])) <= 72


def test_the_network_has_the_guides_limits_and_can_be_built_at_any_size(tmp_path):
    rows = example("network")["constraints"].A
    assert (rows.shape, rows.nnz) == ((200, 1000), 1000)
    exact = write_network(tmp_path, depots=7)
    problem = runpy.run_path(str(tmp_path / "problem.py"))
    assert problem["constraints"].A.shape == (7, 35)
    slope = differences(exact.value, exact.minimiser, 1e-5)
    assert fall_along(slope, exact.minimiser, problem) < 1e-4
