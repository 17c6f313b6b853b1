"""Textual's link to the terminal, on descriptors that the user's code cannot reach.

It needs termios and some of Textual's private names. `launch` does without it if they are missing.
"""

import asyncio
import codecs
import contextlib
import inspect
import os
import re
import select
from typing import Any

from textual import events
from textual._xterm_parser import XTermParser
from textual.app import App
from textual.drivers.linux_driver import LinuxDriver

from sqgpc.tui.app import HANGUP
from sqgpc.tui.capture import Screen

# Only [ and O continue an escape sequence. Anything else is a key typed right after Esc.
_ESCAPE_KEY = re.compile(r"\x1b(?=[^\[O])")
_POLL_SECONDS = 0.02
# What our driver replaces or reads. Replacing a name that Textual no longer has would go unnoticed.
_BORROWED = ("_file", "_get_terminal_size", "exit_event", "fileno", "input_tty", "run_input_thread")


def check_textual() -> None:
    """Raise unless Textual's driver and parser are as `driver_on` takes them to be."""

    async def new_driver() -> LinuxDriver:
        return LinuxDriver(App())

    driver, parser = asyncio.run(new_driver()), XTermParser()
    for name in _BORROWED:
        getattr(driver, name)
    inspect.signature(driver._get_terminal_size).bind()
    inspect.signature(driver.run_input_thread).bind()
    match [*parser.feed("a"), *parser.tick()]:
        case [events.Key(key="a")]:
            return
    raise TypeError("Textual's parser has changed")


def driver_on(keyboard: int, screen: int) -> type[LinuxDriver]:
    """A driver that reads from and draws on these two file descriptors."""

    class Driver(LinuxDriver):
        def __init__(self, *arguments: Any, **keywords: Any) -> None:
            super().__init__(*arguments, **keywords)
            self.fileno, self.input_tty = keyboard, os.isatty(keyboard)
            stream = open(screen, "w", encoding="utf-8", errors="replace", closefd=False)  # noqa: SIM115
            self._file: Any = Screen(stream)

        def _get_terminal_size(self) -> tuple[int, int]:
            with contextlib.suppress(OSError):
                width, height = os.get_terminal_size(screen)
                if width and height:
                    return width, height
            return 80, 24

        def run_input_thread(self) -> None:
            """Textual's own loop holds Esc for 0.1 s, and drops it if a key follows at once."""
            parser = XTermParser()
            decode = codecs.getincrementaldecoder("utf-8")("replace").decode
            while not self.exit_event.is_set():
                if select.select([keyboard], [], [], _POLL_SECONDS)[0]:
                    try:
                        typed = os.read(keyboard, 4096)
                    except OSError:
                        typed = b""
                    if not typed:
                        # The terminal is gone, even if no SIGHUP says so.
                        self.process_message(events.Key(HANGUP, None))
                        return
                    for number, text in enumerate(_ESCAPE_KEY.split(decode(typed))):
                        if number:
                            self.process_message(events.Key("escape", None))
                        for event in parser.feed(text) if text else ():
                            self.process_message(event)
                for event in parser.tick():
                    self.process_message(event)

    return Driver
