"""The application on Textual's own driver, as on Windows or on a Textual that has changed."""

import re
import signal

import numpy as np
import pytest

from tests.tui import problems
from tests.tui.driver import write_problem
from tests.tui.terminal import CTRL_C, ESC, Terminal
from tests.user import wait_for

REPLAY = ("water", "--preset", "1988", "--workdir", ".")
# Textual's driver for this system needs them itself, so they are hidden from our package alone.
NO_POSIX = """
import asyncio, builtins, os, signal

del signal.SIGHUP, os.pread, asyncio.SelectorEventLoop.add_signal_handler
real_import = builtins.__import__

def refusing(name, globals=None, *rest, **keywords):
    is_ours = (globals or {}).get("__name__", "").startswith("sqgpc.tui")
    if is_ours and name in ("termios", "fcntl", "textual.drivers.linux_driver"):
        raise ModuleNotFoundError(name)
    return real_import(name, globals, *rest, **keywords)

builtins.__import__ = refusing
"""
NO_PARSER = """
import textual._xterm_parser as parser, textual.drivers.linux_driver
del parser.XTermParser
"""
RENAMED_FILE = """
import inspect, textual.drivers.linux_driver as theirs
exec(inspect.getsource(theirs).replace("self._file", "self._output"), vars(theirs))
"""
OTHER_PARSER = """
import textual._xterm_parser as parser, textual.drivers.linux_driver
parser.XTermParser = lambda encoding: None
"""


def start_run(terminal):
    """Textual's driver takes Esc with a key right behind it for one key, so each is awaited."""
    terminal.see("Press any key")
    terminal.send("  ")
    for title in ("MAIN", "PARAMETER"):
        terminal.until(lambda title=title: title in terminal.screen.display[0])
        terminal.send(ESC)
    terminal.until(lambda: "ITERATIONS" in terminal.text or "RUNTIME" in terminal.text)


@pytest.mark.parametrize(
    "prelude",
    [NO_POSIX, NO_PARSER, RENAMED_FILE, OTHER_PARSER],
    ids=["no POSIX", "no parser", "renamed file", "other parser"],
)
def test_it_replays_the_guide_and_stores_the_run(tmp_path, prelude):
    stops = ("--set", "how_often_to_stop=5")
    with Terminal(*REPLAY, *stops, folder=tmp_path, prelude=prelude, COLUMNS="80") as terminal:
        start_run(terminal)
        terminal.see("5    3.146   20.000  185.494  500.000  102.319  192.277  252.000  229.172")
        terminal.resize(100, 30)
        terminal.until(lambda: terminal.screen.display[28] == "─" * 100)
        terminal.send(CTRL_C)
        status, printed = terminal.finish()
    assert status == 130 and "final.txt" in printed
    assert np.loadtxt(tmp_path / "final.txt")[2] == pytest.approx(192.277, abs=0.002)


@pytest.mark.parametrize(
    ("how", "prelude"), [("SIGTERM", NO_POSIX), ("hangup", NO_PARSER)], ids=["SIGTERM", "hangup"]
)
def test_an_interrupted_run_is_stored(tmp_path, how, prelude):
    with Terminal(*REPLAY, folder=tmp_path, prelude=prelude) as terminal:
        start_run(terminal)
        terminal.send("f")
        terminal.until(lambda: re.search(r"iteration \d+,\d\d\d", terminal.text))
        if how == "hangup":
            terminal.process.ptyproc.fileobj.close()
            wait_for(lambda: not terminal.process.isalive())
        else:
            terminal.process.kill(signal.SIGTERM)
            assert terminal.finish()[0] == 130
    assert len(np.loadtxt(tmp_path / "final.txt")) == 5
    assert (tmp_path / "checkpoint.sqg").exists()


def test_prints_are_caught_and_what_a_subprocess_writes_is_painted_over(tmp_path):
    write_problem(tmp_path, problems.CHATTY.replace("cat; ", ""))  # cat would wait for keys.
    stops = ("--set", "how_often_to_stop=3")
    with Terminal(".", *stops, folder=tmp_path, prelude=NO_POSIX) as terminal:
        start_run(terminal)
        terminal.see("[resume]")
        terminal.see("printed: ")
        terminal.until(lambda: "last words of a subprocess" in terminal.output)
        terminal.until(lambda: not re.search("a subprocess|a descriptor", terminal.text))
        assert "RUNTIME" in terminal.screen.display[0]
