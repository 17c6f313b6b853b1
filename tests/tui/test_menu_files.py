import shutil

import pytest

from sqgpc.errors import InputError
from sqgpc.parameters.catalog import CATALOG, OPTIONS
from sqgpc.resources import MENUS
from sqgpc.tui.menus import load_menus
from sqgpc.tui.widgets.choice_menu import ChoiceMenu
from tests.tui.driver import asynchronous, replay


def edited(folder, old, new):
    shutil.copytree(MENUS, folder, dirs_exist_ok=True)
    path = folder / "stepsize.yaml"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
    return folder


def test_a_label_changes_with_no_python(tmp_path):
    menu = ChoiceMenu(load_menus(edited(tmp_path, "label: VECTOR", "label: no"))["stepsize"])
    for key in ("n", "enter", "escape"):
        menu.press(key)
    assert menu.answer == ["vector"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("key: vector", "key: vektor", r"entry 7 \(vektor\): .* did you mean vector"),
        ("key: vector", "key: auto", r"entry 8 \(auto\): this key is listed twice"),
        ("    label: VECTOR\n", "", r"entry 7 \(vector\): label is missing"),
        ("label: VECTOR", "lable: VECTOR", r"entry 7 \(vector\): unknown field 'lable'"),
        ("label: VECTOR", "label: [a, b]", r"entry 7 \(vector\): label must be some text"),
        ("label: VECTOR", "label: " + "V" * 40, r"entry 7 \(vector\): a label has at most"),
        ("label: VECTOR", "label: a: b", r"line \d+: not valid YAML"),
        ("  - key: vector", "  - vector\n  - key: vector", "entry 7: the fields key, label, help"),
        ("title: STEPSIZE\n", "", "title is missing"),
    ],
)
def test_a_mistake_names_the_file_and_the_entry(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"stepsize\.yaml.*{message}"):
        load_menus(edited(tmp_path, old, new))


def test_an_entry_that_is_left_out_is_named(tmp_path):
    last = (MENUS / "stepsize.yaml").read_text().partition("  - key: auto")
    with pytest.raises(InputError, match=r"stepsize\.yaml: there is no entry for auto"):
        load_menus(edited(tmp_path, last[1] + last[2], ""))


@asynchronous
async def test_every_option_and_parameter_is_reached_and_shows_its_whole_help(tmp_path):
    reached = set()

    async def read_page():
        """Visit each entry of the open menu."""
        page = user.page
        is_choice = hasattr(page, "entries")
        for _ in page.entries if is_choice else page.fields:
            entry = page.entry if is_choice else page.field.entry
            assert len(entry.help.split()) >= 5
            assert user.shows(entry.help), user.screen
            reached.add(entry.key)
            await user.press("tab")

    async def open_runtime(entry):
        await user.reach("RUNTIME")
        await user.choose(entry)

    async with replay(tmp_path, rows=1, screen_composition="yes") as user:
        await user.to_main()
        await read_page()
        await user.choose("INITIALIZE", "CONSTRAINT", "STEPSIZE", "DIRECTION", "INFORMATION")
        for _ in range(6):
            await read_page()
            await user.press("escape")
        await user.reach("RUNTIME")
        await read_page()
        await open_runtime("monitor")
        await read_page()
        await user.press("escape", "n", "down", "down", "down", "n", "down", "down", "n")
        await read_page()
        await user.fill(stepsize_value="yes")
        await open_runtime("estimate")
        await read_page()
        await user.fill(estimate="no")
        await open_runtime("graph")
        await user.press("enter", "1", "enter", "f2")
        await read_page()
        await user.press("escape")
        methods = [
            (["ADAPTIVE 1", "ADAPTIVE 2", "VECTOR"], ["GRADIENT", "RANDOM SEARCH", "SAMPLING"]),
            (["ADAPTIVE 2", "ADAPTIVE 3"], ["AGGREGATION", "AVERAGING", "RANDOMIZATION"]),
            (["ADAPTIVE 3", "CONTROLLED", "PROGRAMMED"], []),
        ]
        estimates = [f"{kind} ESTIMATE {n}" for kind in ("FUNCTION", "GRADIENT") for n in (1, 2)]
        for stepsize, direction in methods:
            await open_runtime("quit")
            await user.choose("STEPSIZE", "DIRECTION", "INFORMATION")
            for labels in (stepsize, direction, estimates):
                await user.choose(*labels)
            await read_page()
            await user.press("escape")
        await open_runtime("quit")
        await user.choose("HIDE")
        await read_page()
    assert reached >= {*CATALOG, *(option for options in OPTIONS.values() for option in options)}
