"""Hearing signals while the main thread is busy, and leaving with no child left behind."""

import contextlib
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from types import FrameType
from typing import Any, NoReturn

# What a batch system, or a terminal that closes, sends before it kills.
TERMINATING = frozenset(
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)
)

_writers: list[socket.socket] = []
_forking = threading.local()


@contextlib.contextmanager
def overheard_signals() -> Iterator[socket.socket]:
    """A socket that gets the number of each handled signal at once, and ends with this block.

    Python's handlers wait while compiled code runs. Enter this in the main thread.
    """
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    former = signal.set_wakeup_fd(writer.fileno())
    _writers.append(writer)
    try:
        yield reader
    finally:
        if writer in _writers:
            _writers.remove(writer)
            signal.set_wakeup_fd(former)
            writer.close()


@contextlib.contextmanager
def signals_break_off() -> Iterator[None]:
    """Around a wait: a signal that asks to stop is handled, and raises KeyboardInterrupt."""
    former: dict[int, Any] = {}

    def handle(number: int, frame: FrameType | None) -> None:
        former[number](number, frame)
        raise KeyboardInterrupt

    try:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, *TERMINATING):
                if callable(handler := signal.getsignal(number)):
                    former[number] = handler
                    signal.signal(number, handle)
        yield
    finally:
        for number, handler in former.items():
            signal.signal(number, handler)


def kill_children() -> None:
    """The workers of a problem's pool would wait for work for ever."""
    if multiprocessing := sys.modules.get("multiprocessing"):
        for child in multiprocessing.active_children():
            child.kill()


def leave_at_once(status: int) -> NoReturn:
    try:
        kill_children()
    finally:
        os._exit(status)


def _hold_signals() -> None:
    _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, TERMINATING)


def _release_signals() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _forking.mask)


def _stop_overhearing() -> None:
    """A pool ends its forked workers by SIGTERM, which they must obey, and not report as ours."""
    if _writers:
        signal.set_wakeup_fd(-1)
        while _writers:
            _writers.pop().close()
        for number in TERMINATING:
            if callable(signal.getsignal(number)):
                signal.signal(number, signal.SIG_DFL)
    _release_signals()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_hold_signals, after_in_parent=_release_signals, after_in_child=_stop_overhearing
    )
