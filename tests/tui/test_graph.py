import numpy as np
import pytest

from sqgpc.parameters.files import default_parameters
from sqgpc.report.table import Column
from sqgpc.solver.rows import RowLayout
from sqgpc.tui.graph_scale import column_axis, iteration_axis, thin, vertical_axes
from sqgpc.tui.history import History
from sqgpc.tui.widgets.graph import Graph
from tests.tui.driver import asynchronous, replay

LOW, HIGH = np.array([0.0, 10.0, 5.0]), np.array([100.0, 102.0, 101.0])
COLUMNS = [Column(0), Column(7, symbol="x(1)"), Column(8, symbol="x(2)")]


def settings(**changes):
    return default_parameters().updated(changes)


def heights(**changes):
    """The middle and the height of the curves LOW and HIGH, as shares of the pane."""
    axes = vertical_axes([LOW, HIGH], settings(**changes))
    places = [axis.place(values) for axis, values in zip(axes, (LOW, HIGH), strict=True)]
    return [number for place in places for number in (place.mean(), np.ptp(place))]


def drawn(values, colour=True, **changes):
    history = History(RowLayout(2))
    graph = Graph(COLUMNS, history, settings(**changes), colour)
    for iteration, value in enumerate(values, 1):
        history.add(np.array([iteration, *[0] * 6, value, -value]))
    return "\n".join(line.text for line in graph.draw(80, 14))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, [0.5, 0.72, 0.5, 0.72]),
        ({"zoom": 0.5}, [0.5, 0.36, 0.5, 0.36]),
        ({"scale_y_axis": 0.2, "scale_y_variable_2": 3}, [0.5, 0.18, 0.5, 0.54]),
        ({"automatic_scaling": False}, [0.5, 0.72, 0.5, 0.144]),
        ({"automatic_scaling": False, "main_y_variable": 2, "zoom": 0.1}, [0.5, 0.36, 0.5, 0.072]),
        ({"automatic_shifting": False}, [0.1753, 0.0706, 0.8529, 0.0141]),
    ],
)
def test_spans_take_the_shares_that_the_settings_give(changes, expected):
    assert heights(**changes) == pytest.approx(expected, abs=1e-4)


def test_the_previous_iterations_take_their_share_of_the_width():
    iterations = np.arange(100.0, 3100.0, 100.0)
    axis = iteration_axis(iterations, settings(previous_iterations=20, scale_x_axis=0.1, zoom=2))
    assert np.ptp(axis.place(iterations[-20:])) == pytest.approx(0.9 * 0.1 * 2)
    assert np.ptp(column_axis(LOW, settings(scale_x_axis=0.5)).place(LOW)) == pytest.approx(0.45)


@pytest.mark.parametrize("zoom", [2, 50, 1e6])
def test_a_zoom_keeps_the_current_point_in_view(zoom):
    values = np.array([0.0, 1000.0, 912.3])
    [axis] = vertical_axes([values], settings(zoom=zoom))
    assert axis.extent == pytest.approx(1000 / 0.72 / zoom)
    assert 0.2 < axis.place(values)[-1] < 0.8


def test_thinning_keeps_the_extremes_and_the_ends():
    x, y = np.arange(10_007.0), np.random.default_rng(0).random(10_007)
    y[[1234, 10_003]] = -5, 7
    thin_x, thin_y = thin(x, y, 80)
    assert len(thin_x) < 170
    assert {0, 1234, 10_003, 10_006} <= set(thin_x)
    np.testing.assert_array_equal(thin_y, y[thin_x.astype(int)])


def test_screen_marking_puts_numbers_on_the_axes():
    assert "20┤" in drawn([10, 30, 20])
    assert "┤" not in drawn([10, 30, 20], screen_marking=False)


def test_without_colour_the_curves_have_different_marks():
    assert drawn(range(100), colour=False).count("+") > 20
    assert "+" not in drawn(range(100))


@pytest.mark.parametrize("zoom", [1e-300, 1, 1e300])
@pytest.mark.parametrize(
    "values", [[7], [0, 0], [np.nan] * 3, [1e308, -1e308], [1, 1 + 1e-15], [0, 5e-324]]
)
@pytest.mark.filterwarnings("error")
def test_odd_numbers_and_scales_still_give_a_pane(values, zoom):
    assert "└" in drawn(values, zoom=zoom, scale_y_axis=zoom, scale_x_axis=zoom)


@asynchronous
async def test_the_graph_is_chosen_redrawn_and_left_by_its_keys(tmp_path):
    async with replay(tmp_path, rows=0) as user:
        await user.to_main()
        await user.press("escape", "escape", "-", "-", "g")
        await user.choose("5")
        assert user.shows("Select at least two")
        await user.choose("4")
        await user.until(lambda: user.title == "GRAPH" and user.shows("x(1) against x(2)"))
        for table, menu in (("f1", "f2"), ("t", "s")):
            await user.press(table)
            assert user.title == "ITERATIONS"
            await user.press("g", menu)
            assert user.shows("0.8 scale x axis")
            await user.press("escape")
        await user.press("escape")
        await user.choose("graph")
        await user.choose("iters", "3")
        await user.until(lambda: user.shows("violation against iteration"))
        for redraw in ("f3", "r"):
            await user.until(lambda: dots(user) > 40)
            await user.send(redraw, "escape")
            await user.reach("RUNTIME")
            assert dots(user) < 40
            await user.press("escape")


def dots(user):
    """How many columns of the screen the curve has reached."""
    lines = user.screen.splitlines()
    return len({x for line in lines for x, c in enumerate(line) if "\u2800" < c <= "\u28ff"})


@pytest.mark.parametrize(
    ("values", "span"),
    [
        ([9.186e-18, 3.5], "(0 to 3.5)"),
        ([9.186e-18, -2e-17], "(0)"),
        ([494.886, 494.891], "(494.886 to 494.891)"),
        ([2e-7, 3e-7], "(2e-07 to 3e-07)"),
    ],
)
def test_the_legend_has_the_digits_that_matter_and_no_rounding(values, span):
    history = History(RowLayout(2))
    graph = Graph(COLUMNS, history, settings(), True)
    for iteration, value in enumerate(values, 1):
        history.add(np.array([iteration, *[0] * 6, 40 * iteration, value]))
    assert f"x(2) {span}" in graph.draw(80, 14)[0].text
