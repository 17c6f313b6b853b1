"""A run that goes on until its gap is below the tolerance."""

import numpy as np
import pytest

import sqgpc
from sqgpc.assessment import tolerance
from tests.engine.probes import Recorder
from tests.referees import convex, valleys
from tests.referees.exact import EXACT
from tests.user import BOWL, numbers, write_problem


def distance(x, w):
    return np.sum((x - w) ** 2)


def around_1_2(rng, n):
    return rng.normal([1.0, 2.0], 1.0, (n, 2))


def test_water_goes_on_beyond_the_usual_iterations():
    result = sqgpc.solve("water", tolerance=0.02)
    assert EXACT["water"].gap(result.x) <= result.gap_bound <= 0.02 and result.nit > 100_000
    assert (result.success, result.converged, result.warnings) == (True, True, [])
    assert "tolerance" in result.message


@pytest.mark.parametrize(
    ("make", "wanted"),
    [
        (valleys.sales, 0.05),
        (lambda: valleys.sales().without_gradient(), 0.5),
        (valleys.KINKED["a wall 3,000 times as steep"], 0.1),
        (valleys.KINKED["minimax fit, condition 1e6"], 1e-5),
        (convex.own_noise_quadratic, 0.01),
    ],
)
def test_the_gap_is_below_it(make, wanted):
    case = make()
    result = sqgpc.minimize(**case.arguments, tolerance=wanted)
    assert result.converged and case.gap(result.x) < wanted and result.gap_bound <= wanted


def test_a_loose_one_ends_early_and_checks_cost_no_more_than_iterations():
    f, g = Recorder(distance), Recorder(lambda x, w: 2 * (x - w))
    result = sqgpc.minimize(
        f, [0, 0], gradient=g, sample=around_1_2, tolerance=0.05, final_samples=0
    )
    assert result.converged and result.nit < 100_000
    assert len(f.points) + len(g.points) <= 2 * (result.nfev + result.njev)


def test_each_look_takes_a_smaller_share_of_the_risk(monkeypatch):
    risks, certify_within = [], tolerance.certify_within

    def noting(run, x, allowance, look):
        found = certify_within(run, x, allowance, look)
        risks.extend([look.risk] * (found.bound is not None))
        return found

    monkeypatch.setattr(tolerance, "certify_within", noting)
    sqgpc.solve("maxquad", tolerance=1e-9)
    assert len(risks) > 2 and sum(risks) < 0.05


def test_a_number_of_iterations_that_is_given_still_holds():
    result = sqgpc.solve("farmer", tolerance=1e-4, number_of_iterations=100_000)
    assert (result.nit, result.converged, result.gap_bound) == (100_000, False, None)
    assert "against a tolerance of 0.0001" in result.warnings[0]


def test_where_no_bound_can_be_had_it_says_so_at_the_start_and_stops_on_the_verdict(cli):
    wide = "x0, bounds = [0.0] * 120, None\ndef sample(rng, n): return rng.normal(1, 1, (n, 120))"
    write_problem("p", BOWL, wide, "def objective(x, w): return np.sum((x - w) ** 2)")
    finished = cli("run", "p", "--tolerance", 0.5, "--json")
    result = finished.json
    assert (
        "cannot be bounded by the tolerance (with over 100 variables"
        in finished.err.splitlines()[0]
    )
    assert (result["converged"], result["gap_bound"]) == (True, None)
    assert np.sum((np.array(result["x"]) - 1) ** 2) < 0.5
    assert "cannot be bounded" in cli("run", "p", "--tolerance", 0.5, "--iterations", 1).err


def test_one_that_is_out_of_reach_ends_the_run_and_says_so():
    result = sqgpc.minimize(lambda x: x[0], [1.0], tolerance=1e-3)
    assert result.converged is False and "ran away" in result.warnings[0]
    dying = {"stepsize": "adaptive_1", "initial_stepsize": 1e-9, "change_multiplier": 0.1}
    result = sqgpc.minimize(distance, [0, 0], sample=around_1_2, tolerance=0.1, **dying)
    assert result.converged is False and "against a tolerance of 0.1" in result.warnings[0]


@pytest.mark.parametrize("own", [False, True])
def test_rare_events_are_not_missed_by_a_small_sample(own):
    def sampled(x, w):
        return x[0] + 2500 * (w[0] < 0.002) * max(1 - x[0], 0.0)

    def drawn(x):
        return x[0] + 250 * (np.random.random() < 0.02) * max(1 - x[0], 0.0)

    problem = (
        {"objective": drawn}
        if own
        else {"objective": sampled, "sample": lambda rng, n: rng.random(n)}
    )
    for seed in range(2):
        (x,) = sqgpc.minimize(**problem, x0=[3.0], bounds=[(0, 5)], tolerance=0.3, seed=seed).x
        assert x + 5 * max(1 - x, 0) < 1.3


def test_tails_too_heavy_for_any_bound_do_not_keep_the_run_going_for_ever(monkeypatch):
    monkeypatch.setattr(tolerance, "LONGEST_COMPILED_WAIT", 300_000)
    problem = {"sample": lambda rng, n: rng.standard_t(2.2, n), "x0": [5.0]}
    with pytest.warns(sqgpc.SqgpcWarning, match="the bounds need too many calls"):
        result = sqgpc.minimize(distance, **problem, tolerance=0.05)
    assert result.converged and result.x[0] ** 2 < 0.05


def test_a_run_resumes_bit_for_bit_between_looks_and_goes_on_to_a_finer_one(cli):
    flags = ["run", write_problem("p", BOWL), "--tolerance", 0.003, "--json"]
    whole = cli(*flags, "--workdir", "whole").json
    cli(*flags, "--iterations", whole["nit"] // 2)
    resumed = cli(*flags, "--iterations", "auto", "--resume").json
    assert numbers(resumed) == numbers(whole) == numbers(cli(*flags, "--resume").json)
    finer = cli(*flags, "--tolerance", whole["gap_bound"] / 3, "--resume").json
    assert finer["nit"] > whole["nit"] and finer["gap_bound"] <= whole["gap_bound"] / 3
