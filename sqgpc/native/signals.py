"""Ctrl+C, SIGTERM and SIGHUP as a request to stop between two iterations."""

import _thread
import contextlib
import signal
import threading
import traceback
from collections.abc import Iterator
from types import FrameType
from typing import Any, Self

from sqgpc.native.callback import interrupt_callback

# Python drops an exception that is raised in these: LLVM's calls back to it, and finalisers.
_DEAF_FUNCTIONS = ("_raw_object_cache_notify", "_raw_object_cache_getbuffer", "__del__")
_RETRY_SECONDS = 0.01


@contextlib.contextmanager
def ctrl_c_never_lost() -> Iterator[None]:
    """Ctrl+C raises KeyboardInterrupt as usual, even if it comes while numba compiles."""

    def handle(number: int, frame: FrameType | None) -> None:
        if not any(f.f_code.co_name in _DEAF_FUNCTIONS for f, _ in traceback.walk_stack(frame)):
            raise KeyboardInterrupt
        threading.Timer(_RETRY_SECONDS, _thread.interrupt_main).start()

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


class Interrupts:
    """While entered, these signals set `received` and break off nothing but the user's function.

    The iteration under way then fails cleanly, so the run can be saved and resumed bit for bit.
    """

    def __init__(self, *names: str) -> None:
        self.received = False
        self._at_once = False
        self._signals = [getattr(signal, name) for name in names if hasattr(signal, name)]
        self._former: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in self._signals:
                # Under nohup a signal is ignored on purpose.
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    self._former[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._former.items():
            signal.signal(number, handler)

    def __call__(self) -> bool:
        return self.received

    @contextlib.contextmanager
    def at_once(self) -> Iterator[None]:
        """Let a signal raise KeyboardInterrupt, around code that does not touch the run."""
        self._at_once = True
        try:
            yield
        finally:
            self._at_once = False

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self.received = True
        if self._at_once:
            raise KeyboardInterrupt
        interrupt_callback(frame)
