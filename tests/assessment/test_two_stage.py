"""What the commands say of a two-stage program, and whether it is true."""

import re

import numpy as np
import pytest

import sqgpc
from sqgpc.assessment import sampled_optima, two_stage
from sqgpc.assessment.allowance import UNWATCHED, Allowance
from sqgpc.assessment.certificate import certify
from sqgpc.assessment.result import conclude
from sqgpc.solver.l_shaped import planner
from tests.referees.two_stage import Dense, Stocks, island_cost, write
from tests.solver.driving import new_run


@pytest.fixture(autouse=True)
def no_least_work(monkeypatch):
    for module in (planner, sampled_optima, two_stage):
        monkeypatch.setattr(module, "LEAST_WORK", 0.02)


def test_the_value_of_the_stochastic_solution(cli, here):
    case = Dense.drawn(0, kinds="hT")
    out = cli("run", case.write(here / "p")).out
    value, at_plan = re.search(r"solution: (.*); the mean-value plan has F = (.*)", out).groups()
    assert float(at_plan) == pytest.approx(case.value(case.mean_value_plan()), rel=1e-6)
    assert 0.01 < float(value) == pytest.approx(float(at_plan) - case.value(), abs=1e-4)
    assert "exactly, over all 81 scenarios" in out and "x(4) x3" in out


def test_a_mean_value_plan_that_can_be_infeasible(cli, here):
    case = Dense.drawn(2, complete=False, kinds="hT")
    assert case.value(case.mean_value_plan()) == np.inf > case.value()
    assert "the mean-value plan can be infeasible" in cli("run", case.write(here / "p")).out


def test_a_maximum_keeps_its_sign(cli, here):
    """Buy at 1 and sell at 4, to a demand between 0 and 100: 75 give 112.5, and 50 give 100."""
    core = "OBJSENSE MAX\nROWS\n N gain\n L r\nCOLUMNS\n x gain -1 r -1\n y gain 4 r 1\nENDATA"
    time, stoch = "PERIODS\n x gain A\n y r B\nENDATA", "INDEP UNIFORM\n UP B y 0 100\nENDATA"
    out = cli("run", write(here / "p", core, time, stoch)).out
    numbers = re.search(
        r"F\(x\) = (.*?),.*solution: (\S+) ±.* F = (\S+).* x  (\S+)", out, re.DOTALL
    )
    assert list(map(float, numbers.groups())) == pytest.approx([112.5, 12.5, 100, 75], abs=0.3)
    assert "converged: yes" in out


def test_check_gives_the_stages_and_the_scenarios(cli, here):
    out = cli("check", Dense.drawn(1, entries=25, n=3).write(here / "p")).out
    found = dict(re.findall(r"(?m)^(\w+(?: \d)?)  +(.*)", out))
    assert (found["stage 1"], found["stage 2"]) == ("3 columns, 1 row", "9 columns, 4 rows")
    assert found["scenarios"] == f"{3.0**25:.1e}".replace("+", "")
    assert sum(map(int, re.findall(r"(\d+) (?!independent)", found["random"]))) == 25
    assert "W entries" in found["random"] and "warning" not in found


def test_intervals_from_sobol_points_cover(tmp_path):
    case, hits, widths = Stocks.drawn(6, 3, 30), 0, []
    problem = new_run(str(case.write(tmp_path))).problem
    for seed in range(25):
        run = new_run(problem, seed=seed)
        found = two_stage.FreshSample(run, Allowance(UNWATCHED)).estimate()
        hits += found.interval[0] <= case.value(run.answer) <= found.interval[1]
        widths.append((found.mean - case.value(run.answer)) / np.ptp(found.interval))
    assert hits >= 21 and np.std(widths) > 0.15


@pytest.mark.parametrize("settings", [{}, {"direction": "gradient"}])
def test_a_run_that_is_cut_short_says_so(tmp_path, settings):
    case = Stocks.drawn(4, 2, 2000)
    result = sqgpc.solve(case.write(tmp_path), number_of_iterations=2, **settings)
    assert case.value(result.x) > 1.1 * case.value()
    assert result.converged is False and "not converged" in result.warnings[0]


def test_another_method_may_converge_too(tmp_path):
    case = Dense.drawn(2, entries=2)
    run = new_run(str(case.write(tmp_path)), direction="gradient")
    run.replace_point(case.extensive_form().x[:4])
    result = conclude(run)
    assert result.converged and not result.warnings


def test_an_answer_that_is_infeasible_in_some_scenario_says_so(tmp_path):
    case = Dense.drawn(2, complete=False, kinds="hT")
    run = new_run(str(case.write(tmp_path)), direction="gradient")
    run.replace_point(case.mean_value_plan())
    result = conclude(run, certify=True)
    assert (result.converged, result.fun, result.gap_bound) == (False, None, None)
    assert "the answer is infeasible" in result.warnings[0]


def test_the_bound_is_the_gap_where_scenarios_are_few(tmp_path):
    case, x = Dense.drawn(3), np.full(4, 2.0)
    bound = certify(new_run(str(case.write(tmp_path))), x).bound
    assert bound == pytest.approx(case.value(x) - case.value(), rel=1e-6)


def test_the_bound_covers_and_is_tight(tmp_path):
    case = Stocks.drawn(3, 3, 4)
    problem, x = new_run(str(case.write(tmp_path))).problem, case.optimum() + case.deviations
    bounds = np.array([certify(new_run(problem, seed=seed), x).bound for seed in range(6)])
    ratios = bounds / (case.value(x) - case.value())
    assert (ratios >= 1).sum() >= 5 and np.abs(ratios - 1).max() < 0.2


@pytest.mark.parametrize("settings", [{}, {"direction": "gradient"}])
def test_a_tolerance_is_met(tmp_path, settings):
    case = Stocks.drawn(3, 2, 4)
    result = sqgpc.solve(case.write(tmp_path), tolerance=3, final_samples=0, **settings)
    assert case.value(result.x) - case.value() <= result.gap_bound <= 3 and result.converged


def test_the_example(cli):
    result = cli("run", "island", "--json").json
    x = np.array(result["x"])
    assert result["fun"] == pytest.approx(island_cost(x), rel=1e-9)
    moves = np.random.default_rng(0).normal(size=(200, 4))
    nearby = [y for y in x + 0.01 * moves if y[0] + 2 * y[1] <= 120 and y[3] <= 30]
    assert min(map(island_cost, nearby)) > result["fun"]
