"""`converged`: false where the answer is poor, and true, with no warning, where it is good."""

import json
import warnings

import numpy as np
import pytest

import sqgpc
from sqgpc.assessment.allowance import UNWATCHED, Allowance
from sqgpc.assessment.flats import flat_variables
from sqgpc.assessment.result import conclude
from sqgpc.assessment.verdict import final_verdict
from sqgpc.problem.definition import Problem
from tests.engine.probes import Recorder
from tests.referees import convex, valleys
from tests.solver.driving import advance_to, new_run
from tests.user import BOWL, write_problem

ADAPTIVE = {"stepsize": "adaptive_1", "information": "function_estimate_1,gradient_estimate_1"}
CASES = [
    *(valleys.SMOOTH[name] for name in ("the same, 90% quantile", "condition 1e12", "like assets")),
    *(valleys.KINKED[name] for name in ("L1 fit, condition 1e12", "a wall 3,000 times as steep")),
    *(convex.WITH_GRADIENT[name] for name in ("exponential", "linear program", "least squares")),
    lambda: convex.WITH_GRADIENT["sum of absolute values, no noise"]().without_gradient(),
    convex.own_noise_quadratic,
]


def normal(rng, n):
    return rng.normal(size=(n, 2))


def minimize(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = sqgpc.minimize(*arguments, **options)
    return result, [str(each.message) for each in caught if "plain" not in str(each.message)]


def test_runs_cut_short_at_many_lengths():
    found = []
    for make in CASES:
        case = make()
        problem = Problem(**case.arguments)
        for seed in (11, 12):
            run = new_run(problem, seed=seed)
            for length in (5, 20, 70, 200, 700, 2000, 7000, 20_000, 50_000):
                gap = case.relative_gap(advance_to(run, length).answer)
                found.append((gap, final_verdict(run, UNWATCHED).converged))
    poor, good = (
        [c for gap, c in found if low <= gap <= high] for low, high in ((0.03, 1e99), (-1, 1e-5))
    )
    assert len(poor) > 50 and poor.count(False) >= 0.95 * len(poor)
    assert len(good) > 25 and good.count(True) >= 0.9 * len(good)


@pytest.mark.parametrize("noise", [0.0, 1.0])
def test_a_stall_at_a_steep_wall_is_caught(noise):
    case = valleys.steep_wall(30_000.0, noise)
    result, told = minimize(**case.arguments)
    assert case.relative_gap(result.x) > 0.01 and (result.converged, result.success) == (
        False,
        True,
    )
    assert told == result.warnings[:1] and "run more iterations" in told[0]


def test_a_stepsize_that_has_died_is_caught_though_nothing_moves():
    settings = ADAPTIVE | {"initial_stepsize": 1e-3, "change_multiplier": 0.1}
    result, told = minimize(**convex.quadratic(5).arguments, **settings)
    assert result.converged is False and "a short search found" in told[0] and "AUTO" in told[0]


def test_an_answer_that_is_worse_than_its_start():
    settings = {"stepsize": "programmed", "program_constant_1": 1e5, "program_constant_2": 1e5}
    problem = {"gradient": lambda x: 3 * x, "x0": [0.1], "bounds": [(-9, 9)]}
    settings |= {"information": ADAPTIVE["information"], "number_of_iterations": 1000}
    result, told = minimize(lambda x: 1.5 * x[0] ** 2, **problem, **settings)
    assert result.converged is False and "120 worse than at the start" in told[0]


def test_an_infeasible_answer_and_a_runaway():
    assert sqgpc.solve("water", preset="1988", number_of_iterations=10).converged is False
    result, told = minimize(lambda x: x[0] ** 2 - x[1], [1.0, 1.0])
    assert result.converged is False and "x(2) ran away" in told[0]


def test_a_variable_on_a_plateau_is_named():
    def loss(x, w):
        return (x[0] - 2 - w[0]) ** 2 - 1.0 * (abs(x[1] - 6 - 0.3 * w[1]) < 1)

    problem = {"sample": normal, "gradient": lambda x, w: np.array([2 * (x[0] - 2 - w[0]), 0.0])}
    result, told = minimize(loss, [0, 1], bounds=[(0, 10)] * 2, names=["a", "b"], **problem)
    assert result.converged is False and "x(2) b never had a slope" in told[-1]


def test_a_variable_that_starts_at_its_minimum_is_not():
    result, told = minimize(lambda x: (x[0] - 3) ** 2 + x[1] ** 2, [0.0, 0.0])
    assert (result.converged, told, result.warnings) == (True, [], [])


def test_a_start_at_a_maximum_is_not_taken_for_an_answer():
    result, _ = minimize(lambda x: np.cos(x[0]), [0.0], gradient=lambda x: -np.sin(x))
    assert result.converged is False


@pytest.mark.parametrize("name", ["water", "inventory", "farmer", "portfolio", "maxquad", "queue"])
def test_the_examples_converge_with_no_warning(name):
    result = sqgpc.solve(name)
    assert (result.converged, result.warnings) == (True, [])


@pytest.mark.parametrize("iterations", [3, 40, 1000])
@pytest.mark.parametrize("sample", [normal, None])
def test_it_takes_a_tenth_more_calls_at_most_and_none_without_a_final_sample(iterations, sample):
    for final_samples in (0, 5):
        f = Recorder(lambda x, w: np.sum((x[:2] - 1 - w.sum()) ** 2))
        settings = {"number_of_iterations": iterations, "final_samples": final_samples}
        result, _ = minimize(f, [0, 0, 0], sample=sample, **settings)
        assert (result.converged is None) == (final_samples == 0)
        more = len(f.points) - result.nfev - final_samples
        assert more <= (0.1 * result.nfev if final_samples else 0)


def test_a_function_that_fails_only_where_the_check_looks_fails_no_run():
    calls = iter(range(10**9))

    def fickle(x, w):
        return (x[0] - w[0]) ** 2 if next(calls) < 3100 else np.nan

    result, told = minimize(
        fickle, [5.0], sample=normal, number_of_iterations=1000, final_samples=100
    )
    assert (result.success, result.converged) == (True, None) and "could not be checked" in told[0]


def test_the_commands_show_it(cli):
    write_problem("p", BOWL)
    assert "converged: yes" in cli("run", "p").out
    short = cli("run", "p", "--iterations", 5)
    assert "converged: NO" in short.out and "too few" in short.out and short.status == 0
    flags = ["compare", "p", "--vary", "number_of_iterations=5,50000", "--replications", 2]
    table, methods = cli(*flags).out, json.loads(cli(*flags, "--json").out)
    assert " ".join(table.split()).count("not converged in 2") == table.count("warning") == 1
    assert [[run["converged"] for run in m["runs"]] for m in methods] == [[False] * 2, [True] * 2]


def test_a_valley_that_the_run_cannot_follow_is_caught_under_noise():
    rng = np.random.default_rng(0)
    table = np.column_stack(
        [np.ones(999), rng.integers(2010, 2021, 999), rng.normal(size=(999, 108))]
    )
    case = valleys.regression(table, np.concatenate([[-10_000, 5], np.ones(108)]))
    result, told = minimize(**case.arguments)
    assert case.gap(result.x) > 100 and result.converged is False and "search found" in told[0]


def test_a_run_too_short_to_search_the_valley_that_it_has_found():
    case = valleys.sales()
    runs = [advance_to(new_run(case.arguments, seed=seed), 200) for seed in range(8)]
    assert not any(final_verdict(run, UNWATCHED).converged for run in runs)


def test_a_start_at_a_saddle_from_which_nothing_moves():
    result, told = minimize(lambda x: (x[0] * x[1] - 1) ** 2, [0.0, 0.0], number_of_iterations=999)
    assert result.converged is False and "x(1), x(2) never had a slope" in told[0]


def test_a_start_at_the_optimum_and_a_fixed_variable_raise_no_alarm():
    bowl = {"gradient": lambda x: 2 * (x - 1), "bounds": [(0, 0), (None, None), (0, 5)]}
    assert minimize(lambda x: np.sum((x - 1) ** 2), [0, 0, 0], **bowl)[1] == []
    assert minimize(lambda x: np.sum((x - 1) ** 2) * (1 + x[0] ** 2), [1.0, 1.0])[1] == []


def test_a_run_that_has_met_too_few_rare_events():
    def cost(x, w):
        return x[0] + 2500 * (w[0] < 0.002) * max(1 - x[0], 0.0)

    problem = Problem(cost, sample=lambda rng, n: rng.random(n), x0=[3.0], bounds=[(0, 5)])
    runs = [advance_to(new_run(problem, seed=seed), 10_000) for seed in range(8)]
    poor = [run for run in runs if not 0.985 < run.answer[0] < 1.06]
    assert len(poor) > 5 and not any(conclude(run).converged for run in poor)


def test_every_front_end_hears_of_a_global_that_changed_under_compiled_code():
    centre = np.ones(2)

    def objective(x, w):
        return np.sum((x - centre - w) ** 2)

    run = advance_to(new_run({"objective": objective, "x0": [5.0, 5.0], "sample": normal}), 100)
    centre += 1
    assert sum("was changed during the run" in each for each in conclude(run).warnings) == 1


def test_the_violation_is_that_of_the_point_that_replaces_a_failing_average():
    def objective(x):
        return np.nan if x[0] > 5 else x @ x

    problem = {"objective": objective, "x0": [1.0], "bounds": [(-2, 2)]}
    run = advance_to(new_run(problem, constraint="none", on_failure="skip"), 100)
    run.state.average[:] = 6.0
    result = conclude(run)
    assert (result.x, result.violation) == (run.x, 0.0)


def test_a_variable_that_only_changes_which_calls_fail_is_not_flat():
    def objective(x, w):
        return np.nan if x[1] != 1 and w[0] > 0 else (x[0] - w[1]) ** 2

    problem = {"objective": objective, "x0": [1.0, 1.0, 1.0], "sample": normal}
    run = new_run(problem, on_failure="skip")
    assert flat_variables(run, Allowance(UNWATCHED)) == [2]
