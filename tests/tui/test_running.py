"""The table and the RUNTIME menu, held to the numbers of a run with no screen."""

import asyncio

import numpy as np
import pytest

from tests.tui import problems
from tests.tui.driver import advanced, asynchronous, headless, replay, sitting, write_problem

STEADY = {"stepsize": "interactive", "initial_stepsize": 0.25}


@asynchronous
async def test_the_replay_shows_the_rows_of_figure_11(tmp_path):
    async with replay(tmp_path, rows=5) as user:
        await user.to_runtime()
        assert user.shows("1 0.000 4.000 3.703 499.920 38.100 99.999 23.999 12.999")
        assert user.shows("5 3.146 20.000 185.494 500.000 102.319 192.277 252.000 229.172")
        assert user.shows("the 1988 generator is on")
        assert user.run.iteration == 5


@asynchronous
async def test_pauses_and_paces_change_no_number(tmp_path):
    async with sitting("water", tmp_path, how_often_to_stop=0, display_frequency=7) as user:
        await user.to_main()
        await user.press("escape", "escape")
        for keys in ("--", "f", "f+"):
            await user.press(*keys)
            shown = len(user.rows)
            await user.until(lambda shown=shown: len(user.rows) > shown + 3)
            await user.press("escape")
            assert user.title == "RUNTIME"
            assert user.rows[-1, 0] == user.run.iteration
            np.testing.assert_array_equal(user.rows[-1, 7:], user.run.x)
            if keys != "f+":
                await user.press("escape")
        expected = headless(tmp_path, user.run.iteration, preset=None)
        np.testing.assert_array_equal(user.run.x, expected.x)
        assert user.shows("answer F ")
        assert user.shows(" ".join(f"{value:.3f}" for value in expected.answer))


@asynchronous
async def test_full_speed_skips_rows_and_does_not_stop(tmp_path):
    async with replay(tmp_path, rows=3, paced=True) as user:
        await user.to_runtime()
        await user.send("escape", "f")
        await user.until(lambda: user.session.iteration > 200_000)
        assert user.title == "ITERATIONS"
        assert user.session.monitor.table.history.total < user.session.iteration / 20
        await user.press("f")
        await user.reach("RUNTIME")


@asynchronous
async def test_stepsize_and_direction_change_in_one_menu(tmp_path):
    async with replay(tmp_path) as user:
        await user.to_runtime()
        await user.choose("stepsize", "direction")
        assert user.shows("CONTROLLED will hold it between 4.545 and 9.091")
        await user.fill(current_stepsize=6, aggregation="5e-1")
        await user.reach("RUNTIME")
        assert user.rows[10, 4] == 6
        expected = headless(tmp_path, 10)
        expected.change(expected.parameters.updated({"aggregation": 0.5}))
        expected.set_stepsize(6)
        np.testing.assert_array_equal(user.run.x, advanced(expected, 20).x)
        assert user.session.parameters["initial_stepsize"] == 4


@asynchronous
async def test_a_stepsize_that_controlled_will_not_keep_is_told(tmp_path):
    async with replay(tmp_path) as user:
        await user.to_runtime()
        await user.choose("stepsize")
        await user.fill(current_stepsize=0.5)
        assert user.shows("CONTROLLED turns the stepsize 0.5 into 4.545")


@asynchronous
async def test_the_penalty_is_edited_on_one_line_above_the_table(tmp_path):
    async with replay(tmp_path) as user:
        await user.to_runtime()
        await user.choose("constrain")
        assert "penalty coefficient" in user.screen.splitlines()[2]
        assert user.shows("10 1.181 10.000")
        await user.press("2", "escape")
        await user.reach("RUNTIME")
        expected = headless(tmp_path, 10)
        expected.change(expected.parameters.updated({"penalty_coefficient": 2}))
        np.testing.assert_array_equal(user.run.x, advanced(expected, 20).x)


@pytest.mark.parametrize(
    ("entry", "menu"),
    [("stepsize", "STEPSIZE"), ("direction", "DIRECTION"), ("constrain", "CONSTRAINT")],
)
@asynchronous
async def test_with_nothing_to_set_a_line_names_the_menu(tmp_path, entry, menu):
    async with sitting("water", tmp_path, how_often_to_stop=2) as user:
        await user.to_runtime()
        await user.choose(entry)
        assert user.shows("nothing to set")
        assert user.shows(f"The {menu} menu offers other options")


@asynchronous
async def test_values_that_contradict_each_other_keep_the_menu_open(tmp_path):
    async with replay(tmp_path) as user:
        await user.to_runtime()
        await user.choose("stepsize")
        await user.fill(lower_sequence=500)
        assert user.shows("must not exceed")
        await user.fill(upper_sequence=600)
        assert user.run.parameters["lower_sequence"] == 500


@asynchronous
async def test_the_screen_menus_choose_rows_columns_and_scales(tmp_path):
    async with replay(tmp_path) as user:
        await user.to_runtime()
        await user.choose("monitor")
        await user.fill(
            how_often_to_stop=3,
            display_frequency=20,
            displayed_variable_1=5,
            multiply_column_1=2,
            multiply_column_2=-1,
            screen_composition="yes",
        )
        assert not user.shows("displayed variable 6")
        await user.press("n")
        assert user.shows("displayed variable 6")
        await user.fill(function_estimate="y", constraint_violation="n", displayed_variable_5=0)
        await user.reach("RUNTIME")
        assert list(user.rows[-4:, 0]) == [10, 20, 40, 60]
        row = user.rows[-1]
        assert user.shows("iteration / 1e2 * 1e1 / 1e0")
        cells = [row[2] / 100, row[4] * 10, row[11], *row[8:11]]
        assert "60 " + " ".join(f"{cell:.3f}" for cell in cells) in [
            " ".join(line.split()) for line in user.screen.splitlines()
        ]


@asynchronous
async def test_the_table_scrolls_back(tmp_path):
    async with replay(tmp_path, rows=100) as user:
        await user.to_runtime()
        assert not user.shows("17.094")
        await user.press("home")
        assert user.shows("2 17.094")
        assert user.shows("scrolled back")
        await user.press("end")
        assert not user.shows("scrolled back")


@asynchronous
async def test_any_of_a_thousand_variables_shows_and_names_are_no_markup(tmp_path):
    folder = write_problem(tmp_path / "[b]wide", problems.WIDE)
    async with sitting(folder, tmp_path, how_often_to_stop=1, **STEADY) as user:
        await user.to_runtime()
        await user.choose("monitor")
        await user.fill(displayed_variable_2=1000)
        await user.reach("RUNTIME")
        for text in ("[b]wide", "[red]x v1000", "x(1) x(1000)", "0.250 250.000"):
            assert user.shows(text)


@asynchronous
async def test_a_slow_function_shows_each_row_and_esc_is_acknowledged(tmp_path):
    folder = write_problem(tmp_path / "slow", problems.GATED)
    async with sitting(folder, tmp_path, **STEADY) as user:
        await user.to_main()
        await user.press("escape", "escape")
        for count in (1, 2):
            await user.until((folder / f"began{count}").exists)
            await asyncio.sleep(0.15)  # A call must outlast a frame to count as slow.
            (folder / f"go{count}").touch()
            await user.until(lambda count=count: len(user.rows) == count)
        await user.until((folder / "began3").exists)
        await user.send("escape")
        await user.until(lambda: user.shows("Stopping when this iteration ends"))
        (folder / "go3").touch()
        await user.reach("RUNTIME")
        assert list(user.rows[:, 7]) == [2, 1, 0.5]
        assert user.shows("plain Python")


@asynchronous
async def test_an_exception_opens_a_dialog_and_the_run_goes_on_afterwards(tmp_path):
    folder = write_problem(tmp_path / "failing", problems.FAILING)
    async with sitting(folder, tmp_path, how_often_to_stop=5, **STEADY) as user:
        await user.to_main()
        await user.press("escape", "escape")
        await user.reach("THE RUN FAILED")
        for text in ("iteration 4", "the [bold]model broke", "line 13"):
            assert text in user.page.text
        await user.press("enter")
        assert (user.title, user.rows[-1, 7]) == ("RUNTIME", 0.5)
        (folder / "mended").touch()
        await user.resume()
        assert user.run.x == [4 / 2**8]


@asynchronous
async def test_the_record_gets_rows_changes_and_estimates(tmp_path):
    async with replay(tmp_path, rows=2) as user:
        await user.to_main()
        await user.choose("INITIALIZE")
        await user.fill(keep_record="yes", record_file="[red]x.rec")
        await user.press("escape")
        await user.reach("RUNTIME")
        await user.choose("estimate", "constrain")
        await user.fill(new_point="yes", file_with_point="jdba.ini")
        await user.until(lambda: user.shows("Any key goes on"))
        await user.press("enter", "7", "escape")
        await user.reach("RUNTIME")
    record = " ".join((tmp_path / "[red]x.rec").read_text().split())
    expected = [
        "x(5)",
        "2 17.094",
        "100 774.52",
        "final estimate 828.72",
        "coefficient = 7.0",
        " 4 ",
    ]
    position = 0
    for text in expected:
        position = record.index(text, position)
