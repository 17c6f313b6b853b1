"""The installed command in a real pseudo-terminal, read through a terminal emulator."""

import os
import sys
import time
from pathlib import Path

import pexpect
import pyte

from tests.tui.driver import PATIENCE
from tests.user import heed_signals

COMMAND = str(Path(sys.executable).with_name("sqgpc"))
ESC, CTRL_C, F1 = "\x1b", "\x03", "\x1bOP"
_LEAVE_FULL_SCREEN = "\x1b[?1049l"


class Terminal:
    def __init__(self, *arguments, folder, size=(80, 24), prelude=None, **environment):
        """`prelude` is Python code to run before the command's own."""
        start = ["-c", f"{prelude}\nimport sqgpc.cli; sqgpc.cli.console()"] if prelude else []
        inherited = {k: v for k, v in os.environ.items() if k != "NO_COLOR"}
        variables = inherited | {"TERM": "xterm-256color", "COLORTERM": "truecolor"} | environment
        self.screen = pyte.Screen(*size)
        self._stream = pyte.Stream(self.screen)
        self.output = ""
        self.process = pexpect.spawn(
            sys.executable if prelude else COMMAND,
            [*start, *map(str, arguments)],
            cwd=folder,
            env=variables,
            dimensions=size[::-1],
            encoding="utf-8",
            preexec_fn=heed_signals,
        )
        self.process.delaybeforesend = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.close(force=True)

    @property
    def text(self):
        return "\n".join(self.screen.display)

    def send(self, keys):
        self.process.send(keys)

    def resize(self, width, height):
        self.screen.resize(height, width)
        self.process.setwinsize(height, width)

    def read(self, seconds=0.05, *, emulate=True):
        """Take in what has been written. False at the end of the output."""
        try:
            written = self.process.read_nonblocking(1 << 20, seconds)
        except pexpect.TIMEOUT:
            return True
        except pexpect.EOF:
            return False
        self.output += written
        if emulate:
            self._stream.feed(written)
        return True

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert self.read(), f"the program has ended:\n{self.output[-3000:]}"
            assert time.monotonic() < deadline, f"stuck at\n{self.text}"

    def see(self, text):
        self.until(lambda: text in self.text)

    def start_run(self):
        """From the title to the table, with every key typed ahead."""
        self.see("Press any key")
        self.send(f"  {ESC}{ESC}")
        self.until(lambda: "ITERATIONS" in self.text or "RUNTIME" in self.screen.display[0])

    def finish(self):
        """The exit status, and what stays in the terminal."""
        deadline = time.monotonic() + PATIENCE
        while self.read():
            assert time.monotonic() < deadline, f"stuck at\n{self.text}"
        self.process.wait()
        assert _LEAVE_FULL_SCREEN in self.output
        return self.process.exitstatus, self.output.rpartition(_LEAVE_FULL_SCREEN)[2]
