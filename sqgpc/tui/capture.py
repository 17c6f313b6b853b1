"""Keeping the user's code, and any process that it starts, away from the terminal."""

import contextlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

_TAIL_BYTES = 16_000
_LARGEST_FILE = 1_000_000
_ESCAPE_SEQUENCE = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")


class Screen:
    """A stream to the terminal. After a hangup every write fails, and the run must be stored."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with contextlib.suppress(OSError):
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with contextlib.suppress(OSError):
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _open_fleeting(name: str, flags: int) -> int:
    """Windows removes an open file only if it was opened so."""
    return os.open(name, flags | getattr(os, "O_TEMPORARY", 0))


class Capture:
    """Collects what is printed in a file: a pipe could fill up and block the printer."""

    def __init__(self) -> None:
        descriptor, name = tempfile.mkstemp(prefix="sqgpc-")
        os.close(descriptor)
        # Appending, or a write after emptying would leave a hole. Reading has a place of its own.
        self._file = open(name, "a", 1, "utf-8", "replace", opener=_open_fleeting)  # noqa: SIM115
        self._reader = open(name, "rb", 0, opener=_open_fleeting)  # noqa: SIM115
        with contextlib.suppress(OSError):
            os.unlink(name)
        self._taken = 0

    def close(self) -> None:
        self._reader.close()
        with contextlib.suppress(OSError):
            self._file.close()

    @contextlib.contextmanager
    def descriptors(self) -> Iterator[tuple[int, int]]:
        """Take descriptors 0, 1 and 2 off the terminal. Yields its keyboard and its screen."""
        sys.stdout.flush()
        sys.stderr.flush()
        saved = [os.dup(descriptor) for descriptor in range(3)]
        with open(os.devnull) as nothing:
            for descriptor, file in enumerate((nothing, self._file, self._file)):
                os.dup2(file.fileno(), descriptor)
        try:
            yield saved[0], saved[1]
        finally:
            with contextlib.suppress(OSError):
                sys.stdout.flush()
            for descriptor, copy in enumerate(saved):
                os.dup2(copy, descriptor)
                os.close(copy)

    @contextlib.contextmanager
    def streams(self) -> Iterator[None]:
        """Take `print` and warnings, which Textual would discard, and leave `input` no keys."""
        former = sys.stdin, sys.stdout, sys.stderr
        with open(os.devnull) as nothing:
            sys.stdin, sys.stdout, sys.stderr = nothing, self._file, self._file
            try:
                yield
            finally:
                sys.stdin, sys.stdout, sys.stderr = former

    def take_lines(self) -> list[str]:
        """The last lines printed since the previous call."""
        descriptor = self._file.fileno()
        size = os.fstat(descriptor).st_size
        first = max(min(self._taken, size), size - _TAIL_BYTES)
        self._reader.seek(first)
        tail, self._taken = self._reader.read(size - first), size
        if size > _LARGEST_FILE:  # Seldom, as what is printed at this very moment is lost.
            os.ftruncate(descriptor, 0)
            self._taken = 0
        text = _ESCAPE_SEQUENCE.sub("", tail.decode(errors="replace"))
        return [line[:500] for line in text.splitlines() if line.strip()]
