"""The keys of the three kinds of menu, with no application about them."""

import numpy as np
import pytest

from sqgpc.parameters.files import default_parameters
from sqgpc.solver.rows import FIELDS, RowLayout
from sqgpc.tui.history import History
from sqgpc.tui.menus import load_menus
from sqgpc.tui.widgets.choice_menu import ChoiceMenu
from sqgpc.tui.widgets.lines import wrap
from sqgpc.tui.widgets.notices import Notices
from sqgpc.tui.widgets.scroll import Scroll
from sqgpc.tui.widgets.value_menu import ValueMenu

MENUS = load_menus()


def text_of(page):
    return "\n".join(line.text for line in page.body(80, 20))


def one_value(key):
    menu = next(menu for menu in MENUS.values() if menu.labels([key]) and menu.title != "DIRECTION")
    return ValueMenu(menu, {key: default_parameters()[key]})


@pytest.mark.parametrize(
    ("keys", "entry"),
    [
        (["down", "down", "up"], "central_diff"),
        (["up"], "l_shaped"),
        (["end", "home"], "gradient"),
        (["S"], "same_observations"),
        (["s", "s"], "sampling"),
        (["s", "s", "s", "s"], "same_observations"),
        (["4"], "random_search"),
        (["1", "0"], "averaging"),
        (["1", "2", "2"], "central_diff"),
    ],
)
def test_arrows_letters_and_numbers_move_the_cursor(keys, entry):
    menu = ChoiceMenu(MENUS["direction"])
    assert all(menu.press(key) for key in [*keys, " ", "escape"])
    assert menu.answer == [entry]


@pytest.mark.parametrize("key", ["z", "0", "9", "²", "left", "f5"])
def test_a_wrong_key_is_refused_by_a_choice_menu(key):
    assert not ChoiceMenu(MENUS["main"]).press(key)


@pytest.mark.parametrize(
    ("key", "keys", "value"),
    [
        ("bound_level", "-1.5e-3", -0.0015),
        ("bound_level", "2D2", 200.0),
        ("memory_size", ["backspace", "5"], 25),
        ("memory_size", ["home", "1"], 120),
        ("memory_size", ["left", "left", "delete", "3"], 30),
        ("memory_size", ["right", "0"], 200),
        ("memory_size", ["7", "ctrl+z"], None),
        ("final_samples", ["0", "ctrl+u", *"auto"], None),
        ("observe", "no", False),
        ("observe", " ", False),
        ("observe", "noyes", None),
        ("generator", "1988", "1988"),
        ("constraints_file", "my [red]x.con", "my [red]x.con"),
    ],
)
def test_values_are_edited_in_place(key, keys, value):
    menu = one_value(key)
    assert all(menu.press(key) for key in [*keys, "escape"])
    assert menu.answer == ({} if value is None else {key: value})


@pytest.mark.parametrize(
    ("key", "typed"),
    [
        ("memory_size", "2."),
        ("memory_size", "a"),
        ("bound_level", "1.2."),
        ("bound_level", "e"),
        ("bound_level", "1-"),
        ("bound_level", "0,"),
        ("observe", "x"),
    ],
)
def test_a_character_that_cannot_belong_is_refused(key, typed):
    menu = one_value(key)
    assert [menu.press(key) for key in typed] == [True] * (len(typed) - 1) + [False]


def test_a_value_out_of_range_keeps_the_menu_open_and_names_the_range():
    menu = ValueMenu(MENUS["parameter"], {"aggregation": 0.1, "observe": True})
    for key in ("2", "down", "escape"):
        menu.press(key)
    assert not menu.closed
    assert menu.field.entry.key == "aggregation"
    assert "above 0 and at most 1" in menu.complaint


def test_a_long_menu_scrolls_with_its_cursor():
    menu = ValueMenu(MENUS["parameter"], default_parameters())
    assert "more" in text_of(menu)
    assert "constraints file" not in text_of(menu)
    menu.press("up")
    assert "constraints file" in text_of(menu)


def test_a_window_that_is_scrolled_back_stays_as_lines_arrive():
    scroll = Scroll()
    assert scroll.window(50, 50, 10) == slice(40, 50)
    scroll.press("pageup")
    assert scroll.window(50, 70, 10) == slice(10, 20)
    assert scroll.window(50, 500, 10) == slice(0, 10)


def test_the_history_keeps_the_latest_rows_only():
    history = History(RowLayout(50_000 - len(FIELDS)))
    for number in range(130):
        history.add(np.full(50_000, number))
    assert list(history.rows[:, 0]) == list(range(90, 130))
    assert list(history.since(127)[:, 0]) == [127, 128, 129]


def test_notices_that_do_not_fit_open_with_a_key():
    notices = Notices()
    notices.add(f"notice {number}" for number in range(6))
    assert notices.draw_new(80, most=4)[-1].text.endswith("n shows all")
    assert notices.press("n")
    assert len(notices.draw_all(80, 17)) == 6


def test_wrapping_breaks_long_words_and_disarms_control_characters():
    lines = wrap("a\x1b[2Jb " + "界" * 8, 10)
    assert [line.text for line in lines] == ["a [2Jb", "界" * 5, "界" * 3]
