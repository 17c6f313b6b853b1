"""A way out of a function that hangs."""

import contextlib
import os
import signal
import socket
import threading
import time
from collections.abc import Iterator

from sqgpc.cli.output import INTERRUPTED

GRACE_SECONDS = 0.5


@contextlib.contextmanager
def second_ctrl_c_leaves() -> Iterator[None]:
    """Python's handlers wait while compiled code hangs, but the wake-up socket hears signals."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def watch() -> None:
        heard = 0
        with reader:
            while heard < 2 and (numbers := reader.recv(64)):
                heard += numbers.count(signal.SIGINT)
            time.sleep(GRACE_SECONDS if heard >= 2 else 0)  # For a save that is under way.
        if heard >= 2 and not finished.is_set():
            os.write(2, b"\x1b[?25h\n" if os.isatty(2) else b"")  # The progress bar hid the cursor.
            os._exit(INTERRUPTED)

    reader, writer = socket.socketpair()
    writer.setblocking(False)
    finished = threading.Event()
    former = signal.set_wakeup_fd(writer.fileno())
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
        signal.set_wakeup_fd(former)
        writer.close()
