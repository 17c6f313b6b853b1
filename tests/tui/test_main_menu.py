"""MAIN and what it leads to: changing the method, HIDE, leaving, and coming back."""

import numpy as np

from sqgpc.parameters.files import read_param_file
from tests.tui import problems
from tests.tui.driver import advanced, asynchronous, headless, replay, sitting, write_problem


@asynchronous
async def test_a_look_around_writes_nothing(tmp_path):
    async with replay(tmp_path / "work") as user:
        await user.to_main()
        await user.choose("RUN")
        assert user.shows("Nothing is selected")
        await user.choose("STEPSIZE", "QUIT", "RUN")
        assert user.title == "TERMINATION"
        await user.press("escape")
        assert user.has_left
    assert not list(tmp_path.iterdir())


@asynchronous
async def test_the_list_of_examples_opens_the_replay(tmp_path):
    async with sitting(None, tmp_path, how_often_to_stop=2) as user:
        await user.press("enter")
        assert [entry.label for entry in user.page.entries[:2]] == ["water", "water, as in 1988"]
        await user.press("2")
        await user.to_runtime()
        assert user.shows("2 17.094")


@asynchronous
async def test_another_method_goes_on_from_the_same_point(tmp_path):
    async with replay(tmp_path) as user:
        await user.to_runtime()
        await user.choose("quit")
        await user.choose("CONSTRAINT", "STEPSIZE", "DIRECTION", "INFORMATION")
        await user.choose("GENERAL LINEAR", "PROJECTION")
        await user.choose("ADAPTIVE 2")
        assert user.shows("exclude each other")
        await user.choose("ADAPTIVE 1", "CONTROLLED")
        await user.choose("AGGREGATION", "SAMPLING")
        await user.choose("AVERAGE POINT")
        await user.fill(initial_stepsize=0.5, samples=3)
        await user.reach("RUNTIME")
        changes = {
            "constraint": "projection",
            "stepsize": "adaptive_2",
            "direction": "gradient,sampling",
            "information": "function_estimate_1,gradient_estimate_1,average_point",
            "initial_stepsize": 0.5,
            "samples": 3,
        }
        expected = headless(tmp_path, 10)
        expected.change(expected.parameters.updated(changes))
        np.testing.assert_array_equal(user.run.answer, advanced(expected, 20).answer)
        assert user.rows[10, 4] == 0.5


@asynchronous
async def test_gradient_is_refused_for_a_problem_that_has_none(tmp_path):
    async with sitting(write_problem(tmp_path, problems.BOWL), tmp_path) as user:
        await user.to_main()
        await user.choose("DIRECTION")
        await user.choose("CENTRAL DIFF", "GRADIENT")
        assert user.shows("GRADIENT needs a gradient function")


@asynchronous
async def test_a_wrong_file_can_be_mended_in_the_menus(tmp_path):
    async with replay(tmp_path, constraints_file="lost.con") as user:
        await user.to_main()
        await user.press("escape", "escape")
        assert user.shows("no file 'lost.con'")
        await user.press("enter", "escape")
        await user.fill(constraints_file="jd.con")
        await user.reach("RUNTIME")
        assert user.shows("10 1.181")


@asynchronous
async def test_a_problem_that_does_not_load_can_be_loaded_again(tmp_path):
    write_problem(tmp_path, "x0 = [1.0\n")
    async with sitting(tmp_path, tmp_path) as user:
        await user.to_main()
        assert "line 1" in user.page.text
        write_problem(tmp_path, problems.BOWL)
        await user.press("enter")
        await user.choose("INITIALIZE")
        assert user.shows("2 number of variables")


@asynchronous
async def test_another_seed_starts_anew_only_after_asking(tmp_path):
    async with replay(tmp_path, generator="numpy") as user:
        await user.to_runtime()
        await user.choose("quit")
        await user.choose("INITIALIZE")
        await user.fill(seed=2)
        await user.press("n")
        assert user.shows("1 seed")
        await user.fill(seed=2)
        await user.press("y", "escape")
        await user.reach("RUNTIME")
        assert list(user.rows[:, 0]) == list(range(1, 11))
        np.testing.assert_array_equal(
            user.run.x, headless(tmp_path, 10, generator="numpy", seed=2).x
        )


@asynchronous
async def test_quit_stores_the_point_under_its_new_name_and_leaves_param_alone(tmp_path):
    async with replay(tmp_path) as user:
        await user.to_runtime()
        await user.choose("quit")
        await user.choose("RUN", "INITIALIZE")
        await user.fill(final_point_file="end.txt")
        await user.leave("VARIABLES")
        np.testing.assert_array_equal(np.loadtxt(tmp_path / "end.txt"), user.run.x)
        assert "x(2)  38.1\n" in user.session.farewell.results[0]
    assert not (tmp_path / "PARAM").exists()


@asynchronous
async def test_saved_parameters_come_up_at_the_next_start(tmp_path):
    async with replay(tmp_path) as user:
        await user.to_runtime()
        await user.choose("stepsize", "monitor", "graph")
        await user.fill(current_stepsize=7, bound_level=0.25)
        await user.fill(multiply_column_4=2)
        await user.press("enter", "5", "enter", "f2")
        await user.fill(zoom=3)
        await user.reach("RUNTIME")
        await user.leave("PARAMETERS")
        left_with = user.session.parameters
    assert read_param_file(tmp_path / "PARAM")["initial_stepsize"] == 4
    async with sitting("water", tmp_path) as user:
        await user.to_main()
        await user.press("n")
        assert user.shows("ADAPTIVE 1 + CONTROLLED")
        assert user.session.parameters == left_with
        assert [left_with[key] for key in ("zoom", "multiply_column_4", "bound_level")] == [
            3,
            2,
            0.25,
        ]


@asynchronous
async def test_ctrl_c_stores_a_run_that_resumes_bit_for_bit(tmp_path):
    async with replay(tmp_path, rows=0) as user:
        await user.to_main()
        await user.press("escape", "escape", "f")
        await user.until(lambda: user.session.iteration > 1000)
        await user.send("ctrl+c")
        await user.until(lambda: user.has_left)
        stopped = user.run.iteration
        assert user.session.farewell.status == 130
    async with replay(tmp_path) as user:
        await user.to_main()
        assert user.shows(f"iteration {stopped:,}")
        await user.press("y", "escape", "escape")
        await user.reach("RUNTIME")
        np.testing.assert_array_equal(user.run.x, headless(tmp_path, stopped + 10).x)


@asynchronous
async def test_a_damaged_checkpoint_is_told_and_left_alone(tmp_path):
    (tmp_path / "checkpoint.sqg").write_text("rubbish")
    async with replay(tmp_path) as user:
        await user.to_main()
        assert "checkpoint.sqg" in user.page.text
        await user.press("enter")
        await user.leave()
    assert (tmp_path / "checkpoint.sqg").read_text() == "rubbish"


@asynchronous
async def test_a_point_that_cannot_be_stored_is_printed(tmp_path):
    async with replay(tmp_path) as user:
        await user.to_runtime()
        (tmp_path / "final.txt").mkdir()
        await user.leave()
        assert user.session.farewell.status == 1
        assert "x(2)  38.1\n" in user.session.farewell.results[0]


@asynchronous
async def test_hide_runs_to_the_end_and_prints_the_result(tmp_path):
    async with replay(tmp_path, final_samples=100) as user:
        await user.to_main()
        await user.choose("HIDE")
        await user.press("escape", "escape")
        await user.until(lambda: user.has_left)
        assert user.session.farewell.results[0].startswith("1,000 iterations")
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "final.txt"), headless(tmp_path, 1000).x)


@asynchronous
async def test_a_tolerance_in_the_stop_menu_ends_the_run_with_its_bound_and_verdict(tmp_path):
    async with sitting("farmer", tmp_path) as user:
        await user.to_main()
        await user.choose("HIDE")
        await user.fill(tolerance=20)
        await user.press("escape")
        await user.reach("TERMINATION")
        await user.press("escape")
        printed = user.session.farewell.results[0]
    assert "below the tolerance" in printed and "converged: yes" in printed and "F* ≤" in printed


@asynchronous
async def test_a_budget_in_the_stop_menu_brings_model_and_ends_the_run(tmp_path):
    async with sitting("queue", tmp_path) as user:
        await user.to_main()
        await user.choose("HIDE")
        await user.fill(number_of_evaluations=400)
        await user.press("escape")
        await user.reach("TERMINATION")
        assert user.run.parameters["direction"] == ("model",) and user.run.calls.made <= 400
        await user.press("escape")
        assert "the number of evaluations was reached" in user.session.farewell.results[0]


@asynchronous
async def test_the_table_stops_when_the_budget_is_spent(tmp_path):
    async with sitting("workshop", tmp_path, number_of_evaluations=100) as user:
        await user.to_main()
        await user.press("escape")
        await user.send("escape")
        await user.reach("THE BUDGET IS SPENT")
        assert user.shows("their share of 100 calls") and len(user.rows) == user.run.iteration


@asynchronous
async def test_escape_takes_control_back_from_hide(tmp_path):
    async with replay(tmp_path, final_samples=0) as user:
        await user.to_runtime()
        await user.choose("quit")
        await user.choose("HIDE")
        assert user.shows("10 iterations already done")
        await user.fill(number_of_iterations="1e14")
        await user.press("escape")
        await user.until(lambda: user.session.iteration > 1000)
        await user.press("escape")
        assert (user.title, user.rows[-1, 0]) == ("RUNTIME", user.run.iteration)
        await user.choose("quit")
        await user.choose("HIDE")
        await user.fill(minimal_stepsize=1)
        await user.press("escape")
        await user.reach("TERMINATION")
        await user.press("escape")
        assert "the stepsize stayed below" in user.session.farewell.results[0]


@asynchronous
async def test_hide_refuses_an_interactive_stepsize(tmp_path):
    async with replay(tmp_path, stepsize="interactive") as user:
        await user.to_main()
        await user.choose("HIDE")
        assert user.shows("cannot run in automatic mode")
        await user.press("enter")
        assert user.title == "MAIN"
