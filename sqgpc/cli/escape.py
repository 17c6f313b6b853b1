"""A way out of a function that hangs: a second Ctrl+C, or SIGTERM or SIGHUP and a wait."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from sqgpc.cli.output import INTERRUPTED
from sqgpc.system.processes import TERMINATING, leave_at_once, overheard_signals

# Time for an iteration and its save, well within the 10 s that Docker and others allow.
GRACE_SECONDS = 5.0
SECOND_CTRL_C_SECONDS = 0.5  # For a save that is under way.
_LAST_WORDS = b"sqgpc: left without waiting for the call under way; no output was harmed\n"


@contextlib.contextmanager
def hangs_escaped() -> Iterator[None]:
    """Enter this once the signals have their handlers."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    finished = threading.Event()
    with overheard_signals() as signals, _backstop(signals):
        threading.Thread(target=_watch, args=(signals, finished), daemon=True).start()
        try:
            yield
        finally:
            finished.set()


def _watch(signals: socket.socket, finished: threading.Event) -> None:
    heard = b""
    with signals:
        while heard.count(signal.SIGINT) < 2 and TERMINATING.isdisjoint(heard):
            # A signal stays unread until this thread can run: see `_backstop`.
            if not signals.recv(1, socket.MSG_PEEK):
                return
            numbers = signals.recv(64)
            heard += bytes(n for n in numbers if n == signal.SIGINT or n in TERMINATING)
    if finished.wait(SECOND_CTRL_C_SECONDS if TERMINATING.isdisjoint(heard) else GRACE_SECONDS):
        return
    threading.Timer(1.0, leave_at_once, [INTERRUPTED]).start()  # The write may block, or fail.
    with contextlib.suppress(OSError):
        cursor = b"\x1b[?25h\n" if os.isatty(2) else b""  # The progress bar hid it.
        os.write(2, cursor + _LAST_WORDS)
    leave_at_once(INTERRUPTED)


@contextlib.contextmanager
def _backstop(signals: socket.socket) -> Iterator[None]:
    """Code that hangs with Python's lock held stops our thread too, but not another process."""
    script = Path(__file__).with_name("backstop.py")
    command = [sys.executable, "-I", "-S", str(script), str(os.getpid()), str(GRACE_SECONDS)]
    with contextlib.ExitStack() as stack:
        if os.name == "posix":
            with contextlib.suppress(OSError):
                process = subprocess.Popen(
                    command,
                    stdin=signals.fileno(),
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                )
                stack.callback(process.wait)
                stack.callback(process.kill)
        yield
