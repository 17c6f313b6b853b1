"""Opening the application in a terminal, and what it leaves there."""

import contextlib
import io
import os
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from sqgpc.problem.request import Request
from sqgpc.tui.capture import Capture, Screen

if TYPE_CHECKING:
    from textual.driver import Driver

# Milliseconds that tell Esc from the start of an escape sequence. Textual reads it on import.
_ESCAPE_DELAY = "25"
_WORKER_PATIENCE_SECONDS = 0.3


def launch(request: Request) -> int:
    """Run the application, print its results, and return the exit status."""
    os.environ.setdefault("ESCDELAY", _ESCAPE_DELAY)
    from sqgpc.tui.app import Application

    with contextlib.closing(Capture()) as capture, _driver(capture) as driver:
        application = Application(request, capture, driver)
        # Textual prints any error that it catches, at a time when nothing reaches the terminal.
        application.error_console.file = crash = io.StringIO()
        with capture.streams():
            application.run()
        session = application.session
        farewell = session.farewell
        if application.return_code:
            farewell.messages.append(crash.getvalue())
            farewell.status = application.return_code
        if session.is_loaded:
            session.backend.interrupt()
        has_stopped = session.worker.stop(_WORKER_PATIENCE_SECONDS)
    if session.is_loaded:
        session.backend.close()
    # After a hangup there is no terminal to tell.
    with contextlib.suppress(OSError):
        for text in farewell.results:
            print(text, flush=True)
        for text in farewell.messages:
            print(text, file=sys.stderr, flush=True)
    if application.defect:
        raise application.defect
    if not has_stopped:
        # It is compiling, or hangs in the user's code; the interpreter cannot shut down under it.
        os._exit(farewell.status)
    return farewell.status


@contextlib.contextmanager
def _driver(capture: Capture) -> Iterator["type[Driver] | None"]:
    """Ours, with the terminal to itself; or None for Textual's, which needs the descriptors."""
    if driver_on := _our_driver():
        with capture.descriptors() as (keyboard, screen):
            yield driver_on(keyboard, screen)
        return
    for name in ("COLUMNS", "LINES"):  # Textual would keep to these, whatever the window's size.
        os.environ.pop(name, None)
    originals = {name: getattr(sys, name) for name in ("__stdout__", "__stderr__")}
    vars(sys).update({name: Screen(stream) for name, stream in originals.items()})
    try:
        yield None
    finally:
        vars(sys).update(originals)


def _our_driver() -> "Callable[[int, int], type[Driver]] | None":
    try:
        from sqgpc.tui.terminal import check_textual, driver_on

        check_textual()
    except Exception:  # There is no termios, or Textual's private names have changed.
        return None
    return driver_on
