"""Standard output for results, standard error for all else."""

import contextlib
import json
import math
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

from sqgpc.notices import Notice
from sqgpc.system.terminal_text import harmless, readable_errors

INTERRUPTED = 130


def prepare_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors=readable_errors())  # type: ignore[union-attr]
    # Python's own warnings name the problem's file.
    usual = warnings.formatwarning
    warnings.formatwarning = lambda *given, **named: harmless(usual(*given, **named))


def say(text: str) -> None:
    """Commands print through this and `tell`, so that no name can steer the terminal."""
    print(harmless(text), flush=True)


def tell(message: str) -> None:
    # After SIGHUP the terminal is gone, and the run must still be saved.
    with contextlib.suppress(OSError):
        print(f"sqgpc: {harmless(message)}", file=sys.stderr, flush=True)


def tell_notices(notices: Iterable[Notice | str]) -> None:
    for notice in notices:
        tell(f"note: {notice}")


class _HarmlessStream:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._stream.write(harmless(text))
        return len(text)


@contextlib.contextmanager
def prints_made_harmless() -> Iterator[None]:
    """For the application's last words. Elsewhere it would spoil the colours of the user's code."""
    out, err = _HarmlessStream(sys.stdout), _HarmlessStream(sys.stderr)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        yield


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
