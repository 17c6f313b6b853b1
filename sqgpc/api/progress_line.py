"""A progress bar in plain text, which a terminal and a notebook both redraw in place."""

import contextlib
import sys
import time

from sqgpc.solver.progress import Progress

REDRAW_SECONDS = 0.2
_CELLS = 24


class ProgressLine:
    def __init__(self, *, is_shown: bool) -> None:
        self._is_shown, self._due, self._width = is_shown, 0.0, 0

    def count(self, come: Progress) -> None:
        unit = come.unit or "iterations"
        if come.total is None:
            self.show(f"{come.done:,} {unit}")
        else:
            bar = "#" * (_CELLS * min(come.done, come.total) // come.total)
            self.show(f"[{bar:-<{_CELLS}}] {come.done:,} of {come.total:,} {unit}")

    def show(self, text: str) -> None:
        if self._is_shown and time.monotonic() >= self._due:
            self._due = time.monotonic() + REDRAW_SECONDS
            self._write(text)

    def end(self, text: str) -> None:
        if self._is_shown:
            self._write(text, "\n")

    def _write(self, text: str, end: str = "") -> None:
        with contextlib.suppress(OSError, UnicodeError):
            print(f"\r{text:<{self._width}}", end=end, file=sys.stderr, flush=True)
        self._width = len(text)
