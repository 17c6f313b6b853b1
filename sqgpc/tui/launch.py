"""Opening the application in a terminal, and what it leaves there."""

import contextlib
import os
import sys

from sqgpc.errors import InputError
from sqgpc.problem.request import Request

# Milliseconds that tell Esc from the start of an escape sequence. Textual reads it on import.
_ESCAPE_DELAY = "25"
_WORKER_PATIENCE_SECONDS = 0.3


def launch(request: Request) -> int:
    """Run the application, print its results, and return the exit status."""
    if os.name != "posix":
        raise InputError("the full-screen application needs Linux, macOS or WSL; use `sqgpc run`")
    os.environ.setdefault("ESCDELAY", _ESCAPE_DELAY)
    from sqgpc.tui.app import Application
    from sqgpc.tui.capture import Capture
    from sqgpc.tui.terminal import driver_on

    with contextlib.closing(Capture()) as capture, capture.descriptors() as (keyboard, screen):
        application = Application(request, capture, driver_on(keyboard, screen))
        application.run()
        session = application.session
        if session.is_loaded:
            session.backend.interrupt()
        has_stopped = session.worker.stop(_WORKER_PATIENCE_SECONDS)
    if session.is_loaded:
        session.backend.close()
    farewell = session.farewell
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
