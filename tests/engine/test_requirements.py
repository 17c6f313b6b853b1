"""The compiled loop under requirements, against closed forms that SLSQP solves."""

import functools
import math

import numpy as np
import pytest
from scipy.stats import norm

from sqgpc.problem.definition import Problem
from tests.referees.requirements import FAMILIES, STANDARD_ERRORS, in_other_units
from tests.solver.driving import advance_to, new_run

N = 100_000


@functools.cache
def case_of(name):
    return FAMILIES[name](20)


def answer(case, iterations=N, **changes):
    arguments = {key: changes.pop(key, part) for key, part in case.arguments.items()}
    return advance_to(new_run(arguments, **changes), iterations)


@pytest.mark.parametrize(
    "name",
    [
        "fill rate, far start",
        "rare shortage",
        "joint service, 99%",
        "20 services",
        "value at risk",
        "two-sided probability",
        "diet, 20 requirements",
        "an equality and a range",
    ],
)
def test_each_holds_and_costs_no_more_than_its_noise_allows(name):
    case = case_of(name)
    assert max(case.grade(answer(case).answer, N)) <= STANDARD_ERRORS


@pytest.mark.parametrize("name", ["fill rate", "joint service, far start", "value at risk"])
def test_so_it_does_without_a_gradient(name):
    case = case_of(name)
    assert max(case.grade(answer(case, gradient=None).answer, N)) <= STANDARD_ERRORS


@pytest.mark.parametrize("name", ["fill rate", "joint service, 95%", "balls, weak pull"])
def test_a_price_is_the_change_in_the_optimum(name):
    case = case_of(name)
    moves = 0.01 * np.diag(case.deviations(case.optimum()[0]))
    exact = [
        (case.optimum(shift=move)[1] - case.optimum(shift=-move)[1]) / (2 * move.sum())
        for move in moves
    ]
    slack = 0.02 * np.abs(exact).max()
    assert answer(case).state.prices.prices == pytest.approx(exact, rel=0.15, abs=slack)


def test_the_units_of_the_outputs_change_nothing():
    case = case_of("balls, weak pull")
    plain, scaled = (answer(each, 300).answer for each in (case, in_other_units(case, 0)))
    assert scaled == pytest.approx(plain, rel=1e-5, abs=1e-8)


def normals(rng, n):
    return rng.standard_normal((n, 2))


def is_served(x, w):
    return x[0] + x[1], 1.0 * (x[0] + w[0] > 0 and x[1] + w[1] > 0)


@pytest.mark.parametrize("probability", [None, 0.95])
def test_an_output_may_be_0_or_1(probability):
    limits = dict(lb=1, probability=probability) if probability else dict(lb=0.95)
    problem = Problem(
        is_served, x0=[1.0, 1.0], sample=normals, bounds=[(0, 10)] * 2, requirements=[limits]
    )
    best = norm.ppf(math.sqrt(0.95))
    assert advance_to(new_run(problem), N).answer == pytest.approx([best, best], abs=0.06)


def test_a_linear_f_with_no_bounds_does_not_outrun_a_step():
    problem = Problem(
        lambda x, w: (x[0], 1.0 * (x[0] > w[0])),
        x0=[1.0],
        sample=normals,
        requirements=[{"lb": 0.95}],
    )
    assert advance_to(new_run(problem), N).answer == pytest.approx([norm.ppf(0.95)], abs=0.04)


def test_noise_that_the_calls_do_not_share_is_no_obstacle():
    def objective(x):
        return x[0] + x[1], 1000 + x[0] * x[1] + np.random.standard_normal()

    problem = Problem(objective, x0=[1.0, 5.0], bounds=[(0, 10)] * 2, requirements=[{"lb": 1004}])
    run = advance_to(new_run(problem), N)
    assert abs(run.answer.prod() - 4) < STANDARD_ERRORS / math.sqrt(N)
    assert run.answer.sum() == pytest.approx(4, abs=0.01)
    assert run.state.prices.prices == pytest.approx([0.5], rel=0.1)


@pytest.mark.parametrize(
    "settings",
    [
        {"direction": "spsa,same_observations"},
        {"direction": "forward_diff,same_observations"},
        {"direction": "gradient,sampling,aggregation", "samples": 2},
        {"stepsize": "programmed", "program_constant_1": 0.5, "program_constant_2": 100},
    ],
    ids=str,
)
def test_other_rules_work_on_the_same_charges(settings):
    case = case_of("balls, weak pull")
    run = answer(case, 30_000, x0=np.ones(5), **settings)
    assert max(case.grade(run.answer, 30_000)) <= 2 * STANDARD_ERRORS


def test_the_number_of_requirements_does_not_add_calls():
    few, many = (answer(case_of(name), 100) for name in ("rare shortage", "diet, 20 requirements"))
    assert few.evaluations == many.evaluations <= 300
