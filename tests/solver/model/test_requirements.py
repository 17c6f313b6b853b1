"""MODEL under requirements, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize
from scipy.stats import norm

import sqgpc
from sqgpc.errors import InputError
from sqgpc.storage import checkpoint
from tests.referees.dear_requirements import CALLS, CASES, OBSERVATIONS, grade
from tests.referees.requirements import STANDARD_ERRORS, target_return
from tests.solver.driving import advance_to, new_run
from tests.solver.model.test_answers import Plain, normal, solved
from tests.storage.test_checkpoint import assert_pieces_equal_the_whole
from tests.user import write_problem


def finished(problem, budget=CALLS, **settings):
    given = {name: value for name, value in problem.items() if name != "gradient"}
    run = new_run(
        given | {"objective": Plain(given["objective"])}, number_of_evaluations=budget, **settings
    )
    assert run.parameters.planner == "model"
    while not run.stop_reason:
        run.advance(automatic=True, collect=False)
        assert not run.failure
    return run


TOO_FEW_MISSES = "joint service, 99%"


def test_with_too_few_misses_to_place_a_limit_it_is_met_and_the_loss_is_owned():
    case = CASES[TOO_FEW_MISSES](21)
    run = finished(case.arguments, seed=21)
    assert grade(case, run.answer)[0] < STANDARD_ERRORS
    assert run.planner.likely_gap() > 0.2 * (case.mean(run.answer) - case.optimum()[1])


@pytest.mark.parametrize("name", [name for name in CASES if name != TOO_FEW_MISSES])
def test_3000_calls_place_the_limits_as_well_as_300_observations(name):
    case = CASES[name](21)
    run = finished(case.arguments, seed=21)
    miss, loss = grade(case, run.answer)
    assert miss < STANDARD_ERRORS and loss < 1 and not run.planner.unmeetable()


def test_a_probability_on_a_simplex_gains_from_more_calls():
    case = CASES["value at risk"](22)
    miss, loss = grade(case, finished(case.arguments, 12_000, seed=22).answer)
    assert miss < 1.5 and loss < 0.2


def test_an_equality_and_a_range():
    case = target_return(21, 5)
    x, best = finished(case.arguments).answer, case.optimum()[0]
    errors = case.deviations(best) / np.sqrt(OBSERVATIONS)
    assert (np.abs(case.levels(x) - case.levels(x).clip(*case.limits)) < 3 * errors).all()
    assert case.mean(x) < 1.3 * case.mean(best)


def stock(limit, **more):
    """Each unit costs 2, and demand is N(100, 10²)."""
    return {
        "objective": lambda x, w: (2 * x[0], x[0] - 100 - 10 * w[0]),
        "sample": normal(1),
        "x0": [5.0],
        "requirements": [{"name": "spare", **limit}],
        **more,
    }


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_an_output_in_tiny_units_is_no_flag(unit):
    problem = stock({"lb": 105 * unit})
    problem["objective"] = lambda x, w: (2 * x[0], unit * x[0] * (1 + 0.1 * w[0]))
    assert finished(problem, 1500).answer == pytest.approx([105], abs=1.5)


@pytest.mark.parametrize(
    ("limit", "best", "level", "price"),
    [
        ({"lb": 5}, 105, 5, 2),
        ({"lb": 0, "probability": 0.9}, 112.8, 0.9, 20 / norm.pdf(norm.ppf(0.9))),
    ],
)
def test_the_run_shows_each_level_and_price(limit, best, level, price):
    run = finished(stock(limit), 1500)
    assert run.answer == pytest.approx([best], abs=1.5)
    assert run.row()[run.layout.levels] == pytest.approx([level], rel=0.02)
    assert run.row()[run.layout.prices] == pytest.approx([price], rel=0.35)


def test_a_gain_is_maximised_within_an_upper_limit():
    result = solved(
        lambda x, w: (3 * x[0] + x[1], x[0] ** 2 + x[1] ** 2 + w[0]),
        [9, -9],
        1500,
        sample=normal(1, 0.5),
        requirements=[{"name": "load", "ub": 10}],
        maximize=True,
    )
    assert result.x == pytest.approx([3, 1], abs=0.02) and not result.warnings
    assert result.requirements[0]["price"] == pytest.approx(0.5, rel=0.05)


def test_the_gap_that_it_owns_to_covers_its_loss():
    runs = [finished(stock({"lb": 5}), 400, seed=seed) for seed in range(8)]
    loss = np.mean([max(2 * (run.answer[0] - 105), 0) for run in runs])
    assert 0.2 < loss / np.mean([run.planner.likely_gap() for run in runs]) < 3


def safe(x):
    return x.sum() - 1.6449 * 0.2 * np.linalg.norm(x)


EXACT = {
    "a cone": ([10, 10], [NonlinearConstraint(safe, 10, np.inf)]),
    "from outside": ([0.1, 0.3], [{"type": "ineq", "fun": lambda x: x[0] * x[1] - 40}]),
    "an equality": ([3, 1], [{"type": "eq", "fun": lambda x: 1e6 * (1 / x[0] + 4 / x[1] - 1)}]),
    "with a row": (
        [15, 15],
        [NonlinearConstraint(safe, 10, np.inf), LinearConstraint([[1, -1]], 2, np.inf)],
    ),
}


@pytest.mark.parametrize("name", EXACT)
def test_nonlinear_constraints_hold_exactly(name):
    start, constraints = EXACT[name]
    given = {"bounds": [(0.01, 20)] * 2, "constraints": constraints}
    best = minimize(np.sum, [8.0, 5.0], method="SLSQP", **given)
    result = solved(lambda x, w: x @ (1 + w), start, 1000, sample=normal(2, 0.1), **given)
    assert result.x.sum() == pytest.approx(best.fun, rel=2e-3) and not result.warnings
    first = constraints[0]
    if isinstance(first, dict):
        assert first["fun"](result.x) == pytest.approx(0, abs=1 if name == "an equality" else 1e-5)
    else:
        assert safe(result.x) == pytest.approx(10, rel=1e-6)


def test_a_nonlinear_constraint_beside_a_noisy_one():
    result = solved(
        lambda x, w: (x.sum(), x[0] + w[0]),
        [1, 1],
        1000,
        sample=normal(1, 0.3),
        requirements=[{"name": "first", "lb": 8}],
        constraints=NonlinearConstraint(lambda x: x[0] * x[1], 16, np.inf),
    )
    assert result.x == pytest.approx([8, 2], abs=0.06) and result.x.prod() > 16 - 1e-6


@pytest.mark.parametrize(
    ("outputs", "limits", "named", "least"),
    [
        (lambda x, w: [np.sum((x - 3) ** 2) + w[0], x[0]], [{"ub": -1}, {"ub": 50}], [0], [3, 3]),
        (lambda x, w: [x.sum() + w[0], x[1]], [{"lb": 30}, {"ub": 50}], [0], [10, 10]),
        (lambda x, w: [x.sum() + 8 * w[0]], [{"lb": 20, "probability": 0.9}], [0], [10, 10]),
        (
            lambda x, w: [x[0] + w[0], x[1], x[0] + w[1]],
            [{"lb": 6}, {"ub": 50}, {"ub": 4}],
            [0, 2],
            [5, 0],
        ),
    ],
)
def test_what_cannot_be_met_is_named_and_missed_by_the_least(outputs, limits, named, least):
    problem = {
        "objective": lambda x, w: [x.sum(), *outputs(x, w)],
        "sample": normal(2, 0.3),
        "x0": [1.0, 8.0],
        "bounds": [(0, 10)] * 2,
        "requirements": limits,
    }
    run = finished(problem, 1000)
    assert run.planner.unmeetable() == named
    assert run.answer == pytest.approx(least, abs=1.0 if len(named) > 1 else 0.1)
    assert np.abs(run.state.prices.prices).max() < 100


def test_calls_that_fail_are_passed_over():
    def objective(x, w):
        if w[2] > 1.3 or x[1] < 1:
            raise ValueError("diverged")
        return x[0] + 2 * x[1], x.sum() + w[0], x[0] - w[1]

    problem = {
        "objective": objective,
        "sample": normal(3),
        "x0": [3.0, 6.0],
        "requirements": [{"lb": 12}, {"ub": 9, "probability": 0.8}],
    }
    x = finished(problem, 2000, on_failure="skip").answer
    assert x == pytest.approx([9 - norm.ppf(0.8), 3 + norm.ppf(0.8)], abs=0.3)


STOCK = """
import numpy as np
x0 = [4.0, 4.0]
requirements = [dict(name="total", lb=12), dict(name="short", ub=0, probability=0.9)]
def sample(rng, n):
    return rng.normal(0, 1, (n, 2))
def objective(x, w):
    return 2 * x[0] + x[1], x.sum() + w[0], max(5 + w[1] - x[0], 0.0)
"""


def test_a_resumed_run_is_the_same_run(cli):
    write_problem("p", STOCK)
    assert_pieces_equal_the_whole(cli, "p", ["--set", "direction=model"], [1, 7, 45, 50])


def test_workers_change_no_number(cli):
    write_problem("p", STOCK)
    one, two = (cli("run", "p", "--evaluations", 300, "--workers", k, "--json") for k in (1, 2))
    assert one.json["x"] == two.json["x"]


@pytest.mark.parametrize("name", ["column_means", "sums", "misfits", "slopes"])
def test_damaged_readings_are_refused(tmp_path, name):
    run = advance_to(new_run(stock({"lb": 5}), direction="model"), 3)
    (path := tmp_path / "saved").write_bytes(checkpoint.dump(run))
    saved = checkpoint.read(path)
    saved.arrays[f"planner.{name}"] = saved.arrays[f"planner.{name}"][1:]
    with pytest.raises(InputError, match="damaged"):
        checkpoint.restore(saved, run.problem)


def test_another_stepsize_is_refused():
    with pytest.raises(InputError, match="MODEL must take its own steps"):
        new_run(stock({"lb": 5}), direction="model", stepsize="programmed")
    run = new_run(stock({"lb": 5}), direction="model")
    with pytest.raises(InputError, match="MODEL must take its own steps"):
        run.change(run.parameters.updated({"stepsize": "programmed"}))
    assert "auto" in run.parameters.options


def test_where_the_bounds_leave_one_point_its_level_is_shown():
    result = sqgpc.minimize(
        Plain(lambda x, w: (x[0], 2 * x[0])),
        [3],
        bounds=[(3, 3)],
        requirements=[{"ub": 7}],
        direction="model",
    )
    assert result.requirements[0]["estimate"] == 6


@pytest.mark.parametrize(
    ("limit", "has_sample", "rule"),
    [
        ({"lb": 0, "probability": 0.9}, False, "central_diff"),
        ({"lb": 0, "probability": 0.9}, True, "gradient"),
        ({"lb": 0}, False, "gradient"),
    ],
)
def test_a_probability_takes_the_gradient_only_with_a_sample(limit, has_sample, rule):
    problem = {
        "objective": Plain(lambda x, w: (x[0], x[0])),
        "gradient": lambda x, w: np.ones((2, 1)),
        "sample": normal(1) if has_sample else None,
        "x0": [1.0],
        "requirements": [limit],
    }
    assert new_run(problem).parameters["direction"][0] == rule
