"""What a result says of its requirements: neither too little nor too much."""

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.stats import norm, poisson

import sqgpc
from sqgpc.assessment.result import conclude
from sqgpc.notices import Topic
from sqgpc.problem.observations import with_observations
from tests.referees.requirements import FAMILIES
from tests.solver.driving import advance_to, new_run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def normals(rng, n):
    return rng.standard_normal((n, 2))


def stock(x, w):
    return x[0] + 2 * x[1], x[0] - w[0], x[1] - w[1]


def stocking(first, second=None, **more):
    requirements = [{"name": "first"} | first, {"name": "second"} | (second or {"lb": 1})]
    given = {"x0": [0.0, 0.0], "bounds": [(-5, 5)] * 2, "sample": normals}
    return given | {"objective": stock, "requirements": requirements} | more


def test_a_good_answer_has_estimates_and_prices_and_no_warning():
    result = sqgpc.minimize(**stocking({"lb": 0, "probability": 0.9}, {"lb": -9}))
    first, second = result.requirements
    assert result.x == pytest.approx([norm.ppf(0.9), -5], abs=0.03)
    assert (result.converged, result.warnings) == (True, [])
    assert first["interval"][0] < first["estimate"] < first["interval"][1]
    assert first["estimate"] == pytest.approx(norm.cdf(result.x[0]), abs=0.003)
    assert first["price"] == pytest.approx(1 / norm.pdf(norm.ppf(0.9)), rel=0.15)
    assert (first["name"], first["met"], second["met"], second["price"]) == ("first", True, True, 0)


def test_a_gain_has_prices_with_its_own_sign():
    result = sqgpc.minimize(**stocking({"ub": 1}, {"ub": 2}), maximize=True)
    assert result.converged and result.fun == pytest.approx(5, abs=0.05)
    assert [each["price"] for each in result.requirements] == pytest.approx([1, 2], rel=0.03)


@pytest.mark.parametrize("first", [{"lb": 6}, {"lb": 0, "ub": 1, "probability": 0.9}], ids=str)
def test_one_that_cannot_be_met_is_named_and_the_rest_hold(first):
    run = advance_to(new_run(stocking(first)), 50_000)
    early_price = run.state.prices.prices[0]
    result = conclude(advance_to(run, 100_000))
    [warning] = result.warnings
    assert result.converged is False and "first" in warning and "cannot be met" in warning
    assert [each["met"] for each in result.requirements] == [False, True]
    assert "second" not in warning and result.requirements[0]["price"] is None
    assert 0 < run.state.prices.prices[0] < 3 * early_price


def test_two_that_conflict_are_named_together():
    rows = LinearConstraint([1, 1], ub=1)
    [warning] = sqgpc.minimize(**stocking({"lb": 1}, constraints=rows)).warnings
    assert all(word in warning for word in ("first", "second", "cannot be met together"))


def test_a_run_that_is_only_too_short_is_not_called_hopeless():
    result = sqgpc.minimize(**stocking({"lb": 4}), number_of_iterations=3, final_samples=1000)
    assert result.converged is False and not result.requirements[0]["met"]
    assert "more iterations" in result.warnings[0] and "cannot" not in result.warnings[0]


def test_a_gradient_with_no_slope_in_an_output_gets_advice():
    result = sqgpc.minimize(
        lambda x, w: (x[0], 1.0 * (x[0] > w[0])),
        [1.0],
        gradient=lambda x, w: np.array([[1.0], [0.0]]),
        sample=normals,
        bounds=[(0, 9)],
        requirements=[{"name": "served", "lb": 0.95}],
        number_of_iterations=3000,
    )
    assert result.converged is False and "`probability`" in result.warnings[0]


@pytest.mark.parametrize("name", ["fill rate", "joint service, 95%", "balls, weak pull"])
def test_no_poor_answer_is_called_converged(name):
    case = FAMILIES[name](20)
    run, verdicts = new_run(case.arguments), []
    least = case.optimum()[1]
    for length in (10, 30, 100, 300, 1000, 3000, 100_000):
        result = conclude(advance_to(run, length))
        is_poor = (
            max(case.grade(result.x, 1000)) > 5 and abs(case.mean(result.x) / least - 1) > 0.03
        )
        verdicts.append((is_poor, result.converged))
    assert (True, False) in verdicts and (True, True) not in verdicts
    assert verdicts[-1] == (False, True)


def test_an_answer_that_is_too_safe_has_not_converged():
    run = advance_to(new_run(stocking({"lb": 1})), 100_000)
    run.state.average[0] += 0.3
    run.state.landmarks.earlier[:] = run.state.average
    result = conclude(run)
    assert result.converged is False and all(each["met"] for each in result.requirements)


def test_a_constant_f_asks_only_for_a_feasible_point():
    result = sqgpc.minimize(
        lambda x, w: (0.0, x @ x + w[0]), [5.0, 5.0], sample=normals, requirements=[{"ub": 2}]
    )
    assert result.x @ result.x <= 2 and (result.converged, result.warnings) == (True, [])


def short_by(x, w):
    return x[0], w[0] - x[0]


@pytest.mark.parametrize(("probability", "quantile"), [(0.9, 90), (0.955, 96)])
def test_over_a_table_it_lands_on_the_quantile(probability, quantile):
    requirements = [{"ub": 0, "probability": probability}]
    table = np.arange(1.0, 101)[:, None]
    result = sqgpc.minimize(short_by, [1.0], observations=table, requirements=requirements)
    assert quantile <= result.x[0] < quantile + 0.001 and result.converged
    assert result.requirements[0]["estimate"] == pytest.approx(quantile / 100)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_with_whole_demands_it_ends_on_the_safe_side_of_the_jump(seed):
    result = sqgpc.minimize(
        short_by,
        [1.0],
        sample=lambda rng, n: rng.poisson(20, n),
        requirements=[{"ub": 0, "probability": 0.957}],
        seed=seed,
    )
    assert 0 <= result.x[0] - poisson.ppf(0.957, 20) < 0.15 and result.converged


def test_landing_changes_nothing_of_the_run():
    table = with_observations(None, np.arange(1.0, 101)[:, None], None)
    arguments = {"objective": short_by, "x0": [1.0], **table}
    arguments["requirements"] = [{"ub": 0, "probability": 0.957}]
    judged, plain = (advance_to(new_run(arguments), 20_000) for _ in range(2))
    assert conclude(judged).x != plain.answer
    assert advance_to(judged, 20_100).answer == advance_to(plain, 20_100).answer


@pytest.mark.parametrize(
    ("settings", "is_told"),
    [
        ({"number_of_iterations": 10_000}, True),
        ({"number_of_evaluations": 3000}, True),
        ({"number_of_evaluations": 50_000, "direction": "central_diff,same_observations"}, True),
        ({}, False),
        ({"tolerance": 0.1}, False),
    ],
)
def test_a_probability_too_near_1_is_pointed_out_at_the_start(settings, is_told):
    notices = new_run(stocking({"lb": 0, "probability": 0.999}), **settings).take_notices()
    told = [str(each) for each in notices if each.topic == Topic.RARE_FAILURES]
    assert len(told) == is_told and all("first" in each and "20,000" in each for each in told)


def test_and_at_the_end():
    result = sqgpc.minimize(**stocking({"lb": 0, "probability": 0.999999}))
    assert result.converged is False and any("too near 1" in each for each in result.warnings)


def test_a_gradient_that_cannot_see_the_noise_is_warned_of():
    arguments = {"objective": lambda x: (x[0], x[0] - np.random.random()), "x0": [0.0]}
    arguments |= {"gradient": lambda x: np.ones((2, 1))}
    arguments |= {"requirements": [{"lb": 0, "probability": 0.9}]}
    assert "CENTRAL DIFF" in str(new_run(arguments, direction="gradient").known_failures()[0])


def test_the_certificate_declines_and_a_tolerance_goes_by_verdicts():
    result = sqgpc.minimize(**stocking({"lb": 1}), certify=True, tolerance=0.05)
    assert result.gap_bound is None and "requirements" in result.gap_message
    assert result.converged and result.fun == pytest.approx(3, abs=0.05)


def rosenbrock(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


WITHOUT_NOISE = {
    "an equality and a product": (
        lambda x: x[0] + 2 * x[1] + 3 * x[2] ** 2,
        {"x0": [1.0, 4.0, 2.0], "bounds": [(1, 5)] * 3},
        [
            {"type": "ineq", "fun": lambda x, least: x.prod() - least, "args": (9,)},
            {"type": "eq", "fun": lambda x: x @ x - 20, "jac": lambda x: 2 * x},
        ],
    ),
    "outside a circle, on a row": (
        lambda x: (x[0] - 0.2) ** 2 + x[1] ** 2,
        {"x0": [0.1, 0.1]},
        [NonlinearConstraint(lambda x: 1e6 * x @ x, 1e6, np.inf), LinearConstraint([0, 1], 0.6)],
    ),
    "two outputs in a valley": (
        rosenbrock,
        {"x0": [0.0, 0.0]},
        [NonlinearConstraint(lambda x: np.array([x @ x, x[0] ** 3]), -9, [1, 5])],
    ),
}


@pytest.mark.parametrize("name", WITHOUT_NOISE)
def test_nonlinear_constraints_agree_with_slsqp_and_hold_in_a_short_run_too(name):
    objective, given, constraints = WITHOUT_NOISE[name]
    exact = optimize.minimize(
        objective, **given, constraints=constraints, method="SLSQP", tol=1e-12
    )
    result = sqgpc.minimize(objective, **given, constraints=constraints)
    assert result.x == pytest.approx(exact.x, abs=1e-4)
    assert (result.converged, result.warnings) == (True, [])
    short = sqgpc.minimize(objective, **given, constraints=constraints, number_of_iterations=100)
    for each, limits in zip(
        short.requirements,
        new_run(given | {"objective": objective, "constraints": constraints}).requirements,
        strict=True,
    ):
        assert limits.violation(each["estimate"]) <= 1e-6 * max(1, abs(each["estimate"]))


def test_a_nonlinear_constraint_that_nothing_meets_is_named():
    nowhere = NonlinearConstraint(lambda x: x @ x, -np.inf, -1)
    result = sqgpc.minimize(lambda x: x[0] + x[1], [3.0, 0.0], constraints=[nowhere])
    assert result.converged is False and "constraints ≤ -1" in result.warnings[0]
    assert result.x == pytest.approx([0, 0], abs=1e-3)


def test_calls_that_vary_within_their_limits_are_not_called_equal():
    always = {"lb": -9, "probability": 0.9}
    result = sqgpc.minimize(**stocking(always, always | {"lb": -20}, bounds=[(0, 5)] * 2))
    assert [each["estimate"] for each in result.requirements] == [1, 1] and not result.warnings
