"""What reaches the terminal: no escape code from a name, and nothing lost to an old encoding."""

import os
from pathlib import Path

import pytest

from tests.tui.terminal import Terminal
from tests.user import BOWL, run_process, write_problem

NAME, SHOWN = "a\x1b]0;title\x07\x9b2J", r"a\x1b]0;title\x07\x9b2J"
SHORT = ("--iterations", 20, "--set", "final_samples=50")


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", NAME, *SHORT],
        ["run", NAME, "--resume"],
        ["run", NAME, "--preset", f"{NAME}/bad.yaml"],
        ["run", NAME, NAME],
        ["check", NAME],
        ["estimate", NAME, "--point", f"{NAME}/bad.yaml"],
        ["compare", NAME, *SHORT, "--replications", 1, "--preset", f"{NAME}.yaml"],
        ["new", f"{NAME}2"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_escape_codes_in_names_are_spelt_out(cli, monkeypatch, arguments):
    monkeypatch.setenv("COLUMNS", "150")
    write_problem(NAME, BOWL, f"names = [{NAME!r}, 'b']", bad_yaml="nonsense: 1")
    Path(f"{NAME}.yaml").write_text("memory_size: 5")
    finished = cli(*arguments)
    printed = finished.out + finished.err
    assert SHOWN in printed and not {"\x1b", "\x07", "\x9b"} & set(printed)


def test_pythons_warnings_are_harmless_and_the_problems_own_colours_stay(here):
    write_problem(NAME, BOWL, "np.log(0.0); print('\\x1b[31mred')")
    finished = run_process("estimate", NAME)
    assert f"{SHOWN}/problem.py" in finished.err and "\x1b" not in finished.err
    assert "\x1b[31mred" in finished.out


def test_the_applications_last_words(here):
    write_problem(NAME, "1 / 0")
    with Terminal(NAME, folder=here) as terminal:
        terminal.see("Press any key")
        terminal.send("  ")
        terminal.see("load again")
        terminal.send("n")
        terminal.see("sqgpc: cannot load")
        assert SHOWN in "".join(terminal.text.split())


def in_cp1252(*arguments):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    finished = run_process(*arguments, env=environment, errors="replace")
    assert finished.status == 0 and "?" not in finished.out and "\\u" not in finished.out
    return finished.out


def test_an_old_code_page_gets_readable_signs_and_a_chart(here):
    write_problem("p", BOWL, "names = ['ω₁ ≤ ρ', 'F − F*']")
    summary = in_cp1252("run", "p", *SHORT)
    assert "omega_1 <= rho" in summary and "F - F*" in summary
    chart = in_cp1252("compare", "p", *SHORT, "--replications", 2).split("by calls")[1]
    assert (
        len({len(line.rstrip()) for line in chart.splitlines() if "+-" in line or "|" in line}) == 1
    )
