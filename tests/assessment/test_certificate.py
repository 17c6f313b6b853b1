"""The bound on the gap."""

import itertools
import signal

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import sqgpc
from sqgpc.assessment import certificate, noise_survey
from sqgpc.assessment.allowance import Watcher
from sqgpc.assessment.certificate import certify
from sqgpc.assessment.result import conclude
from sqgpc.problem.definition import Problem
from tests.referees import convex, valleys
from tests.referees.exact import EXACT
from tests.solver.driving import advance_to, new_run


def gaps_and_bounds(problem, gap, iterations, seeds):
    runs = [advance_to(new_run(problem, seed=seed), iterations) for seed in range(seeds)]
    return np.array([(gap(run.answer), certify(run, run.answer).bound) for run in runs]).T


@pytest.mark.parametrize(
    ("name", "below"), [("water", 0.03), ("inventory", 0.006), ("farmer", 0.4)]
)
def test_the_bound_holds_and_is_tight(name, below):
    """The limits are about ten times the usual gap."""
    gaps, bounds = gaps_and_bounds(name, EXACT[name].gap, 100_000, 7)
    assert np.sum(bounds >= gaps) >= 6 and np.median(bounds) < below


@pytest.mark.parametrize(
    "make",
    [
        valleys.SMOOTH["condition 1e12"],
        valleys.SMOOTH["condition 1e4, rows, changed by 1e12"],
        lambda: valleys.SMOOTH["condition 1e5, bounds"]().without_gradient(),
        lambda: valleys.sales(0.9).without_gradient(),
        convex.own_noise_quadratic,
        *list(valleys.KINKED.values())[1:],
        *(
            lambda make=make: make().without_gradient()
            for make in list(valleys.KINKED.values())[:3]
        ),
    ],
)
@pytest.mark.parametrize("iterations", [300, 10_000])
def test_slanted_and_unbounded_problems_with_and_without_a_gradient(make, iterations):
    case = make()
    (gap,), (bound,) = gaps_and_bounds(case.arguments, case.gap, iterations, 1)
    assert gap * (1 - 1e-6) <= bound < 12 * gap


def test_at_a_poor_point_the_bound_is_near_the_gap():
    run = new_run("inventory")
    assert 1 - 0.01 < certify(run, run.x).bound / EXACT["inventory"].gap(run.x) < 1.3


LINEAR = {"objective": lambda x, w: x[0] * w[0], "gradient": lambda x, w: w}
LINEAR |= {"sample": lambda rng, n: rng.normal(1, 0.5, n), "x0": [2.0], "bounds": [(0, 5)]}


@pytest.mark.parametrize("most_variables", [0, 100], ids=["mean planes", "cutting planes"])
def test_coverage_where_the_bound_has_no_slack(monkeypatch, most_variables):
    """For a linear f with a clear optimum the planes are exact, so the limit alone must cover."""
    monkeypatch.setattr("sqgpc.assessment.mean_planes.LONGEST_BATCH", 40)
    monkeypatch.setattr(certificate, "MOST_VARIABLES", most_variables)
    monkeypatch.setattr(certificate, "FEWEST_COMPILED", 100)
    monkeypatch.setattr(noise_survey, "FEWEST_COMPILED", 100)
    run, covered = new_run(LINEAR), 0
    for seed in range(200):
        run.change(run.parameters.updated({"seed": seed}))
        covered += certify(run, run.x).bound >= 2
    assert 182 <= covered <= 198


def test_coverage_with_one_variable_where_a_sample_often_agrees_with_the_answer(monkeypatch):
    monkeypatch.setattr(certificate, "FEWEST_COMPILED", 100)
    monkeypatch.setattr(noise_survey, "FEWEST_COMPILED", 100)
    problem = Problem(lambda x, w: (x[0] - w[0]) ** 2, x0=[1.0], sample=LINEAR["sample"])
    gaps, bounds = gaps_and_bounds(problem, lambda x: (x[0] - 1) ** 2, 500, 200)
    assert np.sum(bounds >= gaps) >= 180 and np.median(bounds / gaps) < 10


@pytest.mark.parametrize("huge", [1e20, 1e30, 1e308, None])
def test_a_bound_that_stands_for_none_makes_no_false_claim(huge):
    problem = {"objective": lambda x, w: np.sum((x - w) ** 2), "gradient": lambda x, w: 2 * (x - w)}
    problem |= {"sample": lambda rng, n: rng.normal([300, 40], 1, (n, 2)), "x0": [1.0, 1.0]}
    problem |= {"bounds": [(0, huge)] * 2, "constraints": LinearConstraint([[1, 2]], lb=1)}
    result = conclude(advance_to(new_run(problem), 3), certify=True)
    assert 0.999 < result.gap_bound / np.sum((result.x - [300, 40]) ** 2) < 1.5


def test_nor_does_it_where_only_mean_planes_serve(monkeypatch):
    monkeypatch.setattr(certificate, "MOST_VARIABLES", 0)
    rows = LinearConstraint([[1]], lb=1)
    run = new_run(LINEAR | {"objective": lambda x, w: -x[0] * w[0], "gradient": lambda x, w: -w}
                  | {"bounds": [(0, 1e20)], "constraints": rows})  # fmt: skip
    found = certify(run, run.x)
    assert found.bound is None or found.bound > 9e19


BOWL = {"objective": lambda x: x @ x, "gradient": lambda x: 2 * x, "x0": [0.5, 0.5]}
DIAMOND = LinearConstraint([[1, 1], [1, -1]], -2, 2)
PRIVATE = np.random.default_rng(0)
UNREPEATABLE = {"objective": lambda x: x @ x + 0.01 * PRIVATE.normal()}


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"objective": lambda x: -(x @ x), "constraints": DIAMOND}, "not convex"),
        ({"gradient": lambda x: -2 * x}, "gradient is wrong"),
        ({"objective": lambda x: np.cos(x @ x), "gradient": None}, "not convex"),
        ({"objective": lambda x: x[0], "gradient": None}, "without end"),
        (UNREPEATABLE, "cannot repeat, it needs a bounded set"),
        (UNREPEATABLE | {"gradient": None}, "cannot repeat, it needs a gradient"),
        ({"x0": np.ones(101)}, "over 100 variables"),
        ({"objective": lambda x: x @ x if x[0] == 0.5 else np.nan}, "a call failed"),
    ],
)
def test_it_says_why_there_is_none(changes, reason):
    run = new_run(BOWL | changes)
    found = certify(run, run.x)
    assert found.bound is None and reason in found.message


@pytest.mark.parametrize("digits", [2, 5, 8])
def test_a_rounded_function_is_not_taken_for_a_flat_one(digits):
    run = new_run({"objective": lambda x: np.round(np.sum((x - 3) ** 2), digits), "x0": [0.5, 1.0]})
    found = certify(run, run.x)
    assert found.bound is None or found.bound >= 10.25


def test_fixed_and_ignored_variables_and_collinear_ones():
    problem = {"objective": lambda x: (x[0] + 2 * x[1] - x[2] - 3) ** 2, "x0": [0, 0, 1, 7]}
    run = new_run(problem | {"bounds": [(None, None)] * 2 + [(1, 1), (None, None)]})
    assert 16 <= certify(run, run.x).bound < 24


def test_noise_that_cannot_be_repeated_still_gets_a_bound_on_a_bounded_set():
    run = new_run(BOWL | UNREPEATABLE | {"constraints": DIAMOND})
    assert 0.49 < certify(run, run.x).bound < 1.5
    assert "violates" in certify(run, np.array([3.0, 0])).message


def test_it_shows_progress_and_can_be_ended_with_the_answer_kept():
    run, shown = advance_to(new_run("water"), 100_000), []
    watcher = Watcher(lambda: any("pass 2" in text for text in shown), shown.append)
    result = conclude(run, certify=True, watcher=watcher)
    assert "sample 1 of 2, pass 2" in shown[-1] and "cut short" in result.gap_message
    assert result.success and result.fun == conclude(run).fun and result.gap_bound is None


@pytest.mark.parametrize(
    ("objective", "below"),
    [
        (lambda x: np.max(np.abs(x - 1)), 1e-5),
        (lambda x: np.sum(np.maximum(1 - x, 0)), 1e-9),
        (lambda x: 1e6 + np.sum((x - 1) ** 2), 1e-2),
    ],
)
def test_without_a_gradient_flat_stretches_and_a_large_constant_leave_the_bound_of_use(
    objective, below
):
    run = advance_to(new_run({"objective": objective, "x0": np.zeros(5)}), 5000)
    gap = objective(run.answer) - objective(np.ones(5))
    assert gap <= certify(run, run.answer).bound < below + 10 * gap


def test_in_python_ctrl_c_ends_the_certificate_and_not_the_call():
    calls = itertools.count(1)

    def objective(x, w):
        if next(calls) == 5000:
            signal.raise_signal(signal.SIGINT)
        return (x[0] - w[0]) ** 2

    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        settings = {"number_of_iterations": 1000, "certify": True}
        result = sqgpc.minimize(objective, [0.0], sample=LINEAR["sample"], **settings)
    finally:
        signal.signal(signal.SIGINT, former)
    assert result.x == pytest.approx([1], abs=0.1) and "cut short" in result.gap_message
