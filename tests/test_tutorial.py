"""The tutorial's files and commands, exactly as they stand in the page."""

import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest

from tests.problem.fortran.codes import needs_gfortran

PAGE = (Path(__file__).parents[1] / "docs/tutorial.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"^`(\S+)`\n\n```\w*\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL))
COMMANDS = [shlex.split(line) for line in re.findall(r"^sqgpc (.*)", PAGE, re.MULTILINE)]
ANSWERS = {
    "bakery": pytest.approx([89.6, 55.2], abs=0.5),
    "pharmacy": pytest.approx([121.5, 39.1], abs=0.5),
    "fit": pytest.approx([5, 3], abs=0.1),
    "desk": pytest.approx([3], abs=0.1),
    "plant": pytest.approx([3], abs=0.2),
    "stock": pytest.approx([12.5, 20], abs=0.06),
}


@pytest.fixture(autouse=True)
def written(here):
    for name, text in FILES.items():
        (here / name).parent.mkdir(exist_ok=True)
        (here / name).write_text(text, encoding="utf-8")


def test_nothing_in_the_page_goes_untested():
    assert {command[1] for command in COMMANDS} == set(ANSWERS)
    assert PAGE.count("```python") == sum(name.endswith(".py") for name in FILES)


@pytest.mark.parametrize(
    "folder", [pytest.param(name, marks=[needs_gfortran] * (name == "stock")) for name in ANSWERS]
)
def test_the_commands_give_the_answer_that_the_page_states(cli, folder):
    for command in (command for command in COMMANDS if command[1] == folder):
        finished = cli(*command)
        assert finished.status == 0, finished.err
        assert "warning" not in finished.out + finished.err
        assert ("plain Python" in finished.out + finished.err) == (folder in ("desk", "plant"))
    assert np.loadtxt(f"{folder}/final.txt", ndmin=1) == ANSWERS[folder]


def test_the_script(capsys):
    runpy.run_path("solve_bakery.py")
    assert list(map(float, capsys.readouterr().out.split())) == ANSWERS["bakery"]
