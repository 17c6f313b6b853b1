"""Keeping the user's code, and any process that it starts, away from the terminal."""

import contextlib
import fcntl
import os
import re
import sys
import tempfile
from collections.abc import Iterator

_TAIL_BYTES = 16_000
_LARGEST_FILE = 1_000_000
_ESCAPE_SEQUENCE = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")


class Capture:
    """Collects what is printed in a file: a pipe could fill up and block the printer."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile("a+", buffering=1, encoding="utf-8", errors="replace")  # noqa: SIM115
        # tempfile ignores the "a", and without it a write after emptying would leave a hole.
        fcntl.fcntl(self._file, fcntl.F_SETFL, os.O_APPEND)
        self._taken = 0

    def close(self) -> None:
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
        """Take `print` and warnings, which Textual would discard."""
        with contextlib.redirect_stdout(self._file), contextlib.redirect_stderr(self._file):
            yield

    def take_lines(self) -> list[str]:
        """The last lines printed since the previous call."""
        descriptor = self._file.fileno()
        size = os.fstat(descriptor).st_size
        first = max(min(self._taken, size), size - _TAIL_BYTES)
        tail, self._taken = os.pread(descriptor, size - first, first), size
        if size > _LARGEST_FILE:  # Seldom, as what is printed at this very moment is lost.
            os.ftruncate(descriptor, 0)
            self._taken = 0
        text = _ESCAPE_SEQUENCE.sub("", tail.decode(errors="replace"))
        return [line[:500] for line in text.splitlines() if line.strip()]
