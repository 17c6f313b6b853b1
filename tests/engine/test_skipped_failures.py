"""`on_failure: skip`, from the rules to the result."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sqgpc.assessment.allowance import UNWATCHED
from sqgpc.assessment.automatic import run_to_stop
from sqgpc.assessment.estimation import estimate
from sqgpc.assessment.function_checks import doubts, seconds_per_call
from sqgpc.assessment.gradient_check import compare_gradient
from sqgpc.assessment.result import conclude
from sqgpc.problem.definition import Problem
from sqgpc.storage import checkpoint
from tests.engine.probes import GUIDE, Recorder
from tests.solver.driving import advance_to, new_run

BEST = [1, 2]


def bowl(x, w):
    """w holds the target, a uniform number, the chance of a crash, and a half-plane that fails."""
    if w[2] < w[3]:
        raise RuntimeError("no mesh")
    if w[4] * x[0] + w[5] * x[1] > w[6]:
        return np.inf
    return (x[0] - w[0]) ** 2 + (x[1] - w[1]) ** 2


def bowl_gradient(x, w):
    return 2 * (x - w[:2]) + 0 * bowl(x, w)


def problem(crashes=0.0, edge=(0, 0, 1), noise=1.0, x0=(0, 0), **others):
    def sample(rng, n):
        fixed = np.tile([crashes, *edge], (n, 1))
        return np.c_[rng.normal(BEST, noise, (n, 2)), rng.random(n), fixed]

    given = {"objective": bowl, "sample": sample, "x0": x0, "bounds": [(-5, 5)] * 2}
    return Problem(**(given | others))


def solve(given, iterations=5000, certify=False, **settings):
    run = new_run(given, on_failure="skip", number_of_iterations=iterations, **settings)
    for _ in run_to_stop(run, UNWATCHED):
        pass
    return conclude(run, certify=certify)


DIRECTIONS = [
    "gradient",
    *(f"{rule},same_observations" for rule in ("central_diff", "forward_diff", "spsa")),
]
with_gradient = functools.cache(functools.partial(problem, gradient=bowl_gradient))


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize(
    "trouble",
    [
        {"crashes": 0.3},
        {"edge": (1, 1, 3.2)},
        {"edge": (1, -0.4, 0.3), "noise": 0.01},  # It bars the first way down.
        {"edge": (-1, 0, -0.5)},  # The start fails.
    ],
    ids=str,
)
def test_the_answer_is_found_and_the_failures_are_told(trouble, direction):
    result = solve(with_gradient(**trouble), 20_000, direction=direction)
    assert result.success and result.converged
    assert_allclose(result.x, BEST, atol=0.06)
    assert_allclose(result.fun, 2 * trouble.get("noise", 1) ** 2, rtol=0.1, atol=1e-4)
    (warning,) = result.warnings
    assert warning.startswith(f"{result.nfail:,} of") and "calls that worked" in warning
    assert ("no mesh" if "crashes" in trouble else "not finite") in warning


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_an_answer_at_the_edge_is_said_to_be_there(direction):
    result = solve(with_gradient(edge=(1, 1, 2)), direction=direction)
    assert result.converged is False and "as a constraint" in result.warnings[0]
    assert 1.5 < result.x.sum() <= 2


def test_a_failed_probe_gives_a_one_sided_slope_that_never_points_its_way():
    def slopes(x0):
        settings = {"direction": "central_diff,fixed_difference", "finite_difference": 0.5}
        given = problem(edge=(1, 0, x0 + 0.1), noise=0, x0=(x0, 0))
        run = new_run(given, **GUIDE, **settings, on_failure="skip", initial_stepsize=1e-3)
        return advance_to(run, 1).state.gradient_estimate

    assert_allclose(slopes(3), [(4 - 2.25) / 0.5, -4])
    assert_allclose(slopes(0), [0, -4])


def test_a_step_to_where_f_fails_is_not_taken_and_the_next_is_shorter():
    f = Recorder(lambda x, w: np.nan if x[0] > 2.5 else 0.0)
    given = {"objective": f, "gradient": Recorder(lambda x, w: -np.ones(1)), "x0": [0.0]}
    settings = {"initial_stepsize": 1, "on_failure": "skip", "observe": False}
    run = advance_to(new_run(given, **GUIDE, **settings), 6)
    assert_array_equal(np.ravel(f.points), [1, 2, 3, 2.5, 3.5, 3])
    assert run.x == [2.5]


def test_a_gradient_that_is_infinite_on_a_bound():
    given = {"objective": Recorder(lambda x, w: x[0] - 2 * np.sqrt(x[0])), "bounds": [(0, 9)]}
    given |= {"gradient": Recorder(lambda x, w: 1 - 1 / np.sqrt(x)), "x0": [0]}
    assert_allclose(solve(given, 500).x, [1], atol=0.01)


@pytest.mark.parametrize("crashes", [0.8, 1.0])
def test_the_run_stops_when_most_calls_fail(crashes):
    result = solve(problem(crashes))
    assert not result.success and result.nit <= 400
    assert "most calls fail" in result.message and "no mesh" in result.message


def test_and_when_the_simulator_breaks_late_or_only_the_gradient_fails():
    f = Recorder(lambda x, w: np.nan if len(f.points) > 5000 else bowl(x, w))
    result = solve(problem(objective=f))
    assert "most calls fail" in result.message and result.nit < 1400
    assert_allclose(result.x, BEST, atol=0.3)
    given = problem(objective=Recorder(bowl), gradient=Recorder(lambda x, w: x * np.nan))
    assert "no direction" in solve(given).message


def test_skipping_changes_nothing_where_nothing_fails():
    given = problem()
    plain, wary = (advance_to(new_run(given, on_failure=way), 500) for way in ("stop", "skip"))
    assert_array_equal(plain.answer, wary.answer)


@pytest.mark.parametrize("direction", ["central_diff", "spsa,same_observations"])
def test_a_run_through_failures_resumes_bit_for_bit(direction, tmp_path):
    given = with_gradient(crashes=0.1, edge=(1, 1, 2.5))
    whole, half = (new_run(given, on_failure="skip", direction=direction) for _ in range(2))
    (tmp_path / "saved").write_bytes(checkpoint.dump(advance_to(half, 137)))
    resumed = checkpoint.restore(checkpoint.read(tmp_path / "saved"), given)
    assert_array_equal(advance_to(resumed, 600).answer, advance_to(whole, 600).answer)


def test_an_estimate_is_over_the_calls_that_worked():
    f = Recorder(bowl)
    run = new_run(problem(0.3, objective=f), on_failure="skip")
    *_, last = estimate(run, np.zeros(2), 200, 50)
    values = [bowl(np.zeros(2), w) for w in f.omegas if w[2] >= w[3]]
    assert last.samples == len(values) == 200 and "calls failed" in last.warning
    assert_allclose(last.mean, np.mean(values))


def test_a_certificate_needs_the_same_scenarios_to_fail_everywhere():
    result = solve(problem(0.2), 2000, certify=True)
    assert np.sum((result.x - BEST) ** 2) <= result.gap_bound < 0.05
    uneven = Recorder(
        lambda x, w: (
            np.nan
            if w[0] < 30 * (x[0] - 1) - 2 or w[2] < 0.1 * abs(np.sin(1e4 * x[1]))
            else bowl(x, w)
        )
    )
    assert "depends on x" in solve(problem(objective=uneven), 300, certify=True).gap_message


@pytest.mark.parametrize("budget", [40, 333, 2000])
@pytest.mark.parametrize("final_samples", ["auto", 0])
def test_failures_and_their_diagnosis_keep_within_the_budget(budget, final_samples):
    settings = {"number_of_evaluations": budget, "final_samples": final_samples}
    run = new_run(problem(0.3), on_failure="skip", direction=DIRECTIONS[1], **settings)
    for _ in run_to_stop(run, UNWATCHED):
        pass
    result = conclude(run)
    assert result.success and result.nfev < run.calls.made <= budget


@pytest.mark.parametrize("budget", [12, 60])
@pytest.mark.parametrize("factor", [1, 2])
def test_check_keeps_within_a_budget_and_still_tells_a_wrong_gradient(budget, factor):
    f = Recorder(lambda x, w: np.sum((x - w[0]) ** 2))
    g = Recorder(lambda x, w: 2 * (x - w[0]) * np.r_[factor, np.ones(19)])
    given = problem(objective=f, gradient=g, x0=np.full(20, 3.0), bounds=None)
    run = new_run(given, number_of_evaluations=budget)
    assert doubts(run, seconds_per_call(run)) == []
    finding = compare_gradient(run)
    assert finding.wrong == (factor != 1) and "agrees" in finding.message
    assert len(f.points + g.points) <= budget


def test_check_passes_over_crashes_and_tells_of_them():
    run = new_run(with_gradient(crashes=0.3), on_failure="skip")
    (warning,) = doubts(run, 1.0) or doubts(run, seconds_per_call(run))
    assert "no mesh" in warning and compare_gradient(run).message.startswith("agrees")
