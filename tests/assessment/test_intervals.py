"""Error bars that keep their word."""

import functools

import numpy as np
import pytest
from scipy import stats

from sqgpc.assessment.estimation import estimate
from sqgpc.assessment.intervals import Moments, student_quantile
from sqgpc.assessment.result import conclude
from sqgpc.problem.request import Request
from sqgpc.solver.run import Run
from tests.referees.exact import EXACT
from tests.solver.driving import advance_to, new_run


@pytest.mark.parametrize("freedom", [1, 2.5, 15, 199, 200, 10**6])
def test_quantiles_match_scipy(freedom):
    assert student_quantile(0.975, freedom) == pytest.approx(stats.t.ppf(0.975, freedom), abs=1e-6)


@pytest.mark.parametrize(("centre", "size"), [(0, 1), (1e12, 1), (0, 1e150), (0, 1e-150)])
def test_the_interval_is_students_at_any_scale(centre, size):
    normals = np.random.default_rng(0).normal(size=500)
    moments = Moments(random=True)
    for part in np.split(centre + size * normals, [1, 7, 300]):
        moments.add(part)
    found = moments.estimate()
    expected = stats.t.interval(0.95, 499, normals.mean(), stats.sem(normals))
    assert (np.array(found.interval) - centre) / size == pytest.approx(expected, abs=1e-3)
    assert found.warning is None


@pytest.mark.parametrize(("name", "iterations"), [("inventory", 300), ("water", 20_000)])
def test_the_interval_covers_the_exact_f_for_about_95_seeds_in_100(name, iterations):
    request, covered, warned = Request(name), 0, 0
    problem, parameters = request.load(), request.parameters()
    for seed in range(200):
        result = conclude(advance_to(Run(problem, parameters.updated({"seed": seed})), iterations))
        covered += result.fun_interval[0] <= EXACT[name].value(result.x) <= result.fun_interval[1]
        warned += result.warnings != result.doubts
    assert 182 <= covered <= 198
    assert warned == 0


@pytest.mark.parametrize("samples", [100, 1000, 10_000, 100_000])
def test_a_small_sample_near_waters_optimum_warns(samples):
    run = new_run("water")
    for seed in range(20):
        run.change(run.parameters.updated({"seed": seed}))
        *_, last = estimate(run, EXACT["water"].minimiser, samples, samples)
        assert last.samples == samples and "cannot be trusted" in last.warning


def test_a_function_with_no_noise_has_an_exact_value_and_no_warning():
    result = conclude(advance_to(new_run("maxquad"), 100))
    assert result.fun_interval == [result.fun, result.fun] and not result.warnings
    assert result.fun == pytest.approx(EXACT["maxquad"].value(result.x))


@pytest.mark.parametrize(("wanted", "taken"), [(0, 0), (1, 1), (12_345, 12_345), ("auto", 400)])
def test_a_python_function_gets_the_final_sample_asked_for_or_a_small_share(wanted, taken):
    problem = Request("inventory").load()
    problem.objective = functools.partial(problem.objective)
    result = conclude(advance_to(new_run(problem, final_samples=wanted), 2000))
    assert result.samples == taken
    assert (result.fun is None, result.fun_interval is None) == (taken == 0, taken <= 1)
    assert (result.nfev, result.njev) == (2000, 2000)


def test_the_final_estimate_repeats_bit_for_bit():
    first, second = (conclude(advance_to(new_run("water"), 5000)) for _ in range(2))
    assert (first.fun, first.fun_interval) == (second.fun, second.fun_interval)


def estimate_of(values):
    moments = Moments(random=True)
    moments.add(np.array(values))
    return moments.estimate()


LAWS = {
    "bounded": (lambda rng, n: (rng.random(n) - 0.5) ** 2, 1 / 12),
    "exponential": (lambda rng, n: rng.exponential(size=n), 1),
    "lognormal": (lambda rng, n: rng.lognormal(size=n), np.exp(0.5)),
    "pareto": (lambda rng, n: rng.pareto(2.5, n), 2 / 3),
    "rare": (lambda rng, n: 1.0 * (rng.random(n) < 0.02), 0.02),
}


@pytest.mark.parametrize("count", [50, 300, 1000])
@pytest.mark.parametrize("name", LAWS)
def test_an_interval_seldom_misses_without_a_warning_and_a_sound_one_seldom_warns(name, count):
    (draw, mean), rng = LAWS[name], np.random.default_rng(0)
    found = [estimate_of(draw(rng, count)) for _ in range(1500)]
    trusted = np.array([each.warning is None for each in found])
    missed = np.array([not each.interval[0] <= mean <= each.interval[1] for each in found])
    assert np.mean(trusted & missed) < 0.065
    if name == "bounded":
        assert trusted.mean() > 0.99
    if missed.mean() > 0.09:
        assert trusted.mean() < 0.12


def test_the_largest_floats_give_their_mean_and_no_false_interval():
    found = estimate_of([1.5e308, -1.5e308, 1.5e308, 1.5e308] * 10)
    assert (found.mean, found.interval) == (pytest.approx(0.75e308), None)
    assert "too large" in found.warning


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_value_that_is_not_finite_gives_no_interval(value):
    found = estimate_of([1.0] * 50 + [value])
    assert np.isnan(found.mean) and found.interval is None and "not finite" in found.warning
