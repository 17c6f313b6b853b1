"""Standard output for results, standard error for all else."""

import contextlib
import json
import math
import os
import sys
from collections.abc import Iterable, Iterator
from typing import Any

from sqgpc.notices import Notice

INTERRUPTED = 130


def tell(message: str) -> None:
    # After SIGHUP the terminal is gone, and the run must still be saved.
    with contextlib.suppress(OSError):
        print(f"sqgpc: {message}", file=sys.stderr, flush=True)


def tell_notices(notices: Iterable[Notice | str]) -> None:
    for notice in notices:
        tell(f"note: {notice}")


def print_json(value: Any) -> None:
    print(json.dumps(_strict(value), allow_nan=False), flush=True)


@contextlib.contextmanager
def prints_diverted(active: bool = True) -> Iterator[None]:
    """Send what the user's code prints, from Python, C or a subprocess, to standard error."""
    if not active:
        yield
        return
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        _flush_buffers()
        os.dup2(saved, 1)
        os.close(saved)


def _flush_buffers() -> None:
    import ctypes

    with contextlib.suppress(OSError, ValueError):
        sys.stdout.flush()
    with contextlib.suppress(OSError, TypeError):
        ctypes.CDLL(None).fflush(None)


def _strict(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
