"""The heavy imports of a command, without the garbage collector's toll."""

import contextlib
import gc
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def lasting_imports() -> Iterator[None]:
    """What they make lasts to the end, so no collection need walk it, now or at the exit.

    That is a quarter of a short command's time. Never load the user's code within: its objects
    must still be finalised.
    """
    if "numba" in sys.modules:  # The process has done other work, which may have left garbage.
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
