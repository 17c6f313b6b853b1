import re

import numpy as np
import pytest

from tests.referees.exact import EXACT
from tests.tui.driver import advanced, asynchronous, headless, replay, sitting


async def estimate(user, **values):
    await user.choose("estimate")
    await user.fill(**values)


async def finished(user):
    await user.until(lambda: user.title == "ESTIMATION" and not user.page.stage)
    await user.settle()


@asynchronous
async def test_the_start_gives_figure_18_and_leaves_the_run_alone(tmp_path):
    async with replay(tmp_path) as user:
        await user.to_runtime()
        await estimate(user, new_point="yes", file_with_point="jdba.ini")
        await finished(user)
        for text in ("100 774.52", "500 784.40", "final estimate 828.726", "95% interval 7"):
            assert user.shows(text)
        await user.press("x")
        await user.reach("RUNTIME")
        np.testing.assert_array_equal(user.run.x, headless(tmp_path, 20).x)


@asynchronous
async def test_the_run_goes_on_from_a_typed_point(tmp_path):
    async with replay(tmp_path) as user:
        await user.to_runtime()
        await estimate(user, new_point="yes", replace_point="yes")
        await user.press(*"495 40 60 80", "enter")
        assert user.shows("5 numbers expected, 4 found")
        await user.press(*" 45", "enter")
        await finished(user)
        assert user.shows("new point 495 40 60 80 45")
        await user.press("enter")
        await user.reach("RUNTIME")
        expected = headless(tmp_path, 10)
        expected.replace_point(np.array([495.0, 40, 60, 80, 45]))
        np.testing.assert_array_equal(user.run.x, advanced(expected, 20).x)


@asynchronous
async def test_the_point_is_replaced_without_an_estimate_and_the_menu_returns(tmp_path):
    async with replay(tmp_path) as user:
        await user.to_runtime()
        point = {"new_point": "yes", "file_with_point": "jdba.ini", "replace_point": "yes"}
        await estimate(user, estimate="no", resume_optimization="no", **point)
        assert user.shows("resume optimization")
        assert list(user.run.x) == [500, 40, 120, 44, 25]


@asynchronous
async def test_a_missing_file_is_named_and_the_menu_returns(tmp_path):
    async with replay(tmp_path) as user:
        await user.to_runtime()
        await estimate(user, new_point="yes", file_with_point="[red]x")
        assert user.shows("no file '[red]x'")
        await user.press("enter")
        assert user.shows("[red]x file with point")


@asynchronous
async def test_escape_cuts_a_long_estimate_short(tmp_path):
    async with replay(tmp_path) as user:
        await user.to_runtime()
        await estimate(user, number_of_samples="1e12", messages_frequency=1)
        await user.until(lambda: user.page.latest)
        await user.press("escape")
        assert user.shows("cut short at")


@asynchronous
async def test_the_current_point_is_the_average_and_can_be_certified(tmp_path):
    async with sitting("water", tmp_path, how_often_to_stop=50) as user:
        await user.to_runtime()
        await estimate(user, certify="yes")
        await finished(user)
        assert user.shows("current point " + " ".join(f"{x:.7g}" for x in user.run.answer))
        assert user.shows("F(x) − F* ≤")


@asynchronous
async def test_the_histogram_and_the_profile_follow_the_estimates(tmp_path):
    async with sitting("water", tmp_path, how_often_to_stop=1, keep_record=True) as user:
        await user.to_runtime()
        await estimate(user, new_point="yes", file_with_point="jdba.ini", profile="yes")
        await finished(user)
        assert user.shows("▲ 5%: 500 ")
        assert user.shows("final estimate")
        await user.press("h")
        assert not user.shows("▲")
        await user.press("x")
        assert user.title == "PROFILE"
        assert user.shows(" -125 ")
        await user.press("x")
        await user.reach("RUNTIME")
    record = (tmp_path / "run.rec").read_text(encoding="utf-8")
    assert "▲ 5%: 500" in record
    assert "F along each variable" in record


def answer_figure(user):
    return re.search(r"answer +F (\S+) ±(\S+)", user.screen)


@asynchronous
async def test_the_answer_gets_a_sound_f_and_the_run_does_not_notice(tmp_path):
    async with sitting("water", tmp_path) as user:
        await user.to_runtime()
        await user.until(lambda: user.session.monitor.table.answer.is_current)
        value, half = map(float, answer_figure(user).groups())
        assert half < 0.03
        assert value == pytest.approx(EXACT["water"].value(user.run.answer), abs=1.5 * half)
        await user.resume()
        await user.until(lambda: user.session.monitor.table.answer.is_current)
        alone = headless(tmp_path, 200_000, preset=None)
        np.testing.assert_array_equal(user.run.answer, alone.answer)
        assert user.run.calls.made == alone.calls.made


@asynchronous
async def test_under_a_budget_the_answer_gets_f_only_when_it_is_asked_for(tmp_path):
    async with sitting(
        "inventory", tmp_path, how_often_to_stop=5, number_of_evaluations=10**6
    ) as user:
        await user.to_runtime()
        assert user.shows("F: see estimate")
        await user.choose("resume", "estimate")
        await user.fill()
        await finished(user)
        mean = user.page.latest.mean
        await user.press("x")
        assert float(answer_figure(user)[1]) == pytest.approx(mean, abs=0.1)
        await user.resume()
        assert user.shows("F: see estimate")
