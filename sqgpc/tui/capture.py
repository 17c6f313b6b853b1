"""Keeping the user's code, and any process that it starts, away from the terminal."""

import contextlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator

_TAIL_BYTES = 16_000
_ESCAPE_SEQUENCE = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")


class Capture:
    """Collects what is printed in a file: a pipe could fill up and block the printer."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile("a+", buffering=1, encoding="utf-8", errors="replace")  # noqa: SIM115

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
        """The last lines printed since the previous call. This empties the file."""
        descriptor = self._file.fileno()
        if not (size := os.fstat(descriptor).st_size):
            return []
        tail = os.pread(descriptor, _TAIL_BYTES, max(0, size - _TAIL_BYTES))
        os.ftruncate(descriptor, 0)
        text = _ESCAPE_SEQUENCE.sub("", tail.decode(errors="replace"))
        return [line[:500] for line in text.splitlines() if line.strip()]
