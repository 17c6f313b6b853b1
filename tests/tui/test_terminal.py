"""The installed command in a pseudo-terminal: real keys, signals and descriptors."""

import re
import signal
import subprocess
import sys

import numpy as np
import pytest

from tests.tui import problems
from tests.tui.driver import write_problem
from tests.tui.terminal import CTRL_C, ESC, Terminal

REPLAY = ("water", "--preset", "1988", "--workdir", ".")
COLOUR = re.compile(r"\x1b\[(?:[\d;]*;)?(?:[34]8;[25]|[349][0-7])[;m]")


def test_a_sitting_typed_ahead_in_one_burst(tmp_path):
    with Terminal(*REPLAY, "--set", "how_often_to_stop=5", folder=tmp_path) as terminal:
        terminal.start_run()
        terminal.see("[resume]")
        terminal.see("5    3.146   20.000  185.494  500.000  102.319  192.277  252.000  229.172")
        terminal.resize(100, 30)
        terminal.until(lambda: terminal.screen.display[28] == "─" * 100)
        assert COLOUR.search(terminal.output)
        terminal.send(f"q\r{ESC}q\r{ESC}v\r{ESC}")
        status, printed = terminal.finish()
    assert status == 0
    assert "x(2)  102.319" in printed
    assert np.loadtxt(tmp_path / "final.txt")[2] == pytest.approx(192.277, abs=0.002)


def test_no_color_sends_no_colour_and_still_shows_the_selection(tmp_path):
    with Terminal(*REPLAY, folder=tmp_path, NO_COLOR="1") as terminal:
        terminal.see("Press any key")
        terminal.send("  h")
        terminal.see("► 2 [ ] HIDE")
        assert "[■] RUN" in terminal.text
        row = next(y for y, line in enumerate(terminal.screen.display) if "[ ] HIDE" in line)
        assert terminal.screen.buffer[row][10].reverse
        assert not COLOUR.search(terminal.output)


def test_what_the_problem_prints_stays_on_its_own_line(tmp_path):
    write_problem(tmp_path, problems.CHATTY)
    with Terminal(".", "--set", "how_often_to_stop=3", folder=tmp_path) as terminal:
        terminal.start_run()
        terminal.see("[resume]")
        terminal.see("printed: last words of a subprocess")
        assert not re.search(r"(?<!printed: )NOISE (on|from)", terminal.output)
        terminal.send("n")
        for source in ("a warning", "a descriptor", "the first stream"):
            terminal.see(f"NOISE from {source}")


@pytest.mark.parametrize("how", ["Ctrl+C", "SIGTERM", "hangup"])
def test_an_interrupted_run_is_stored(tmp_path, how):
    with Terminal(*REPLAY, folder=tmp_path) as terminal:
        terminal.start_run()
        terminal.send("f")
        terminal.until(lambda: re.search(r"iteration \d+,\d\d\d", terminal.text))
        if how == "hangup":
            terminal.process.ptyproc.fileobj.close()
            terminal.process.wait()
        else:
            if how == "SIGTERM":
                terminal.process.kill(signal.SIGTERM)
            else:
                terminal.send(CTRL_C)
            assert "final.txt" in terminal.finish()[1]
        assert terminal.process.exitstatus == 130
    assert len(np.loadtxt(tmp_path / "final.txt")) == 5
    assert (tmp_path / "checkpoint.sqg").exists()


def test_a_second_ctrl_c_leaves_a_function_that_hangs(tmp_path):
    write_problem(tmp_path, problems.GATED)
    steady = ("--set", "stepsize=interactive", "--set", "initial_stepsize=0.25")
    with Terminal(".", *steady, folder=tmp_path) as terminal:
        (tmp_path / "go1").touch()
        terminal.start_run()
        terminal.see("iteration 1 ")
        terminal.until((tmp_path / "began2").exists)
        terminal.send(CTRL_C)
        terminal.see("Ctrl+C again leaves at once")
        terminal.send(CTRL_C)
        assert terminal.finish()[0] == 130
    assert np.loadtxt(tmp_path / "final.txt") == 2


def test_the_title_screen_needs_neither_numba_nor_plotext():
    code = "import sys, sqgpc.tui.app; print({'numba', 'plotext', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_fault_in_drawing_is_told_and_not_captured(tmp_path):
    prelude = "import sqgpc.tui.display as display; display.draw_frame = lambda *_: 1 / 0"
    with Terminal(*REPLAY, folder=tmp_path, prelude=prelude) as terminal:
        status, printed = terminal.finish()
    assert status == 1 and "ZeroDivisionError" in printed
