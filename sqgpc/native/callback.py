"""A Python function that compiled code can call, and whose exception is kept for later."""

import ctypes
from collections.abc import Callable, Sequence
from types import FrameType
from typing import Any

from sqgpc.native.status import OK, RAISED
from sqgpc.system.users_code import is_users


class Callback:
    """ctypes takes the GIL for the call. No exception can cross compiled code, so it waits here."""

    def __init__(self, function: Callable[..., None], argument_types: Sequence[Any] = ()) -> None:
        self._function = function
        self._error: BaseException | None = None
        self._pointer = ctypes.CFUNCTYPE(ctypes.c_int64, *argument_types)(self._call)
        self.address = ctypes.cast(self._pointer, ctypes.c_void_p).value or 0

    def take_error(self) -> BaseException | None:
        error, self._error = self._error, None
        return error

    def _call(self, *arguments: Any) -> int:
        self._error = None
        try:
            self._function(*arguments)
        except BaseException as error:
            self._error = self._error or error
        return OK if self._error is None else RAISED


def interrupt_callback(frame: FrameType | None) -> None:
    """If `frame` runs the user's code within a `Callback`, break that call off.

    The call fails even if that code swallows the KeyboardInterrupt and returns a made-up value.
    Our own code around it is left to finish, since it may be moving a stream on.
    """
    within_users_code = False
    while frame is not None:
        if frame.f_code is Callback._call.__code__:
            if within_users_code:
                frame.f_locals["self"]._error = interrupt = KeyboardInterrupt()
                raise interrupt
            return
        within_users_code |= is_users(frame.f_code.co_filename)
        frame = frame.f_back
