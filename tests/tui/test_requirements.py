"""Requirements on the screens of 80×24: one of them, and twenty."""

import re

import pytest

from tests.referees.exact import WITH_REQUIREMENTS
from tests.tui.driver import asynchronous, sitting, write_problem
from tests.user import MANY_REQUIREMENTS

STATED = "r(1) P(shortfall ≤ 0) ≥ 0.99"
TALLY = r"… 20 requirements: \d+ MISSED"


def listed(user):
    return [int(k) for k in re.findall(r"^ +r\((\d+)\) .*[≤≥]", user.screen, re.MULTILINE)]


def line_with(user, text):
    return next(line for line in user.screen.splitlines() if text in line)


async def to_judged_answer(user):
    await user.to_runtime()
    await user.until(lambda: user.session.monitor.table.answer.is_current)


def twenty(folder, **overrides):
    problem = write_problem(folder / "p", MANY_REQUIREMENTS)
    return sitting(problem, folder, display_frequency=200, how_often_to_stop=20, **overrides)


@asynchronous
async def test_the_table_shows_the_level_and_the_answers_standing(tmp_path):
    async with sitting("reliable_water", tmp_path, how_often_to_stop=50) as user:
        await to_judged_answer(user)
        estimate, half, word, price = line_with(user, STATED).removeprefix(f" {STATED}").split()
        [exact] = WITH_REQUIREMENTS["reliable_water"].levels(user.run.answer)
        assert float(estimate) == pytest.approx(exact, abs=2 * float(half[1:]))
        assert word.startswith("met")
        assert float(price) == pytest.approx(user.run.state.prices.prices[0], rel=0.01)
        assert line_with(user, "x(5)").endswith("r(1)")
        assert line_with(user, " 20000 ").endswith(f"{user.run.state.prices.levels[0]:.5f}")
        assert float(line_with(user, "answer").split()[-1]) == pytest.approx(float(estimate), 1e-3)


@asynchronous
async def test_under_a_budget_the_runs_own_estimate_stands_in(tmp_path):
    options = {"how_often_to_stop": 5, "number_of_evaluations": 10**6}
    async with sitting("reliable_water", tmp_path, **options) as user:
        await user.to_runtime()
        assert user.shows("running estimate") and "met" not in line_with(user, STATED)
        await user.choose("resume", "estimate")
        await user.press("escape")
        await user.until(lambda: not user.page.stage)
        await user.press("enter")
        assert user.title == "RUNTIME" and user.shows("estimate ±95%")


@asynchronous
async def test_of_twenty_the_missed_one_shows_and_a_key_lists_all(tmp_path):
    async with twenty(tmp_path, displayed_variable_1=21, displayed_variable_2=60) as user:
        await to_judged_answer(user)
        assert user.screen.count("MISSED") > 1 and re.search(TALLY, user.screen)
        assert re.search(r"r\(1\) +p\(20\) +x\(3\)", user.screen)
        await user.press("l")
        first = listed(user)
        assert user.shows("[b]x")
        await user.press("end")
        assert {*first, *listed(user)} == set(range(1, 21))
        await user.press("l")
        assert user.shows("4000") and not user.beeps
        await user.choose("monitor")
        await user.press("down", "down")
        assert user.shows("21 to 40 show the requirements, and 41 to 60 their prices")


@asynchronous
async def test_any_of_them_is_drawn_with_its_limit(tmp_path):
    async with twenty(tmp_path) as user:
        await user.to_runtime()
        await user.choose("resume", "graph")
        await user.choose("iters", *(f"r({k})" for k in range(1, 10)))
        assert user.shows("at most 8 curves")
        await user.press("t")
        await user.choose("resume", "graph")
        await user.choose("iters", "r(20)")
        lines = user.screen.splitlines()
        assert user.shows("╌╌ limit 0.9") and "●" in lines[-6] + lines[-7]
        [limit] = [y for y, line in enumerate(lines) if "╌" * 60 in line]
        assert limit < len(lines) - 12  # Its level is 0, far below.


@asynchronous
async def test_estimation_judges_them_and_draws_their_profiles(tmp_path):
    async with twenty(tmp_path, keep_record=True) as user:
        await user.to_runtime()
        await user.choose("estimate")
        await user.fill(profile="yes")
        await user.until(lambda: not user.page.stage)
        assert re.search(TALLY, user.screen) and user.shows("▲ 50%")
        await user.press("l", "end")
        assert "MISSED" in line_with(user, "r(20)")
        await user.press("enter", "end")
        assert user.title == "PROFILE" and user.shows("which is 0 at the point")
    assert (tmp_path / "run.rec").read_text().count("r(20) P(") == 2


@asynchronous
async def test_the_point_shown_after_hide_is_the_one_that_moved_onto_a_jump(tmp_path):
    source = """
import numpy as np
x0, observations = [1.0], np.arange(1.0, 101)
requirements = [dict(ub=0, probability=0.957)]
def objective(x, w): return x[0], w[0] - x[0]
"""
    problem = write_problem(tmp_path / "p", source)
    async with sitting(problem, tmp_path, number_of_iterations=20_000) as user:
        await user.to_main()
        await user.choose("HIDE")
        await user.press("escape")
        await user.send("escape")
        await user.until(lambda: user.has_left or user.title == "TERMINATION")
        assert 96 <= user.session.standing.answer[0] < 96.001
