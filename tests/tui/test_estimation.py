import numpy as np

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
