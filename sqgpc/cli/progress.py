"""A progress bar on standard error, if that is a terminal."""

import contextlib
import string
import sys
import time
from typing import Any, Self

REDRAW_SECONDS = 0.1


class ProgressBar:
    """It draws only when told to, and so needs no thread."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._bar: Any = None
        self._drawn_at = 0.0

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(24),  # Leaves room for the echo of Ctrl+C on the line.
                progress.TextColumn("{task.fields[count]}"),
                progress.TimeRemainingColumn(),
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=sys.stdout.isatty() or sys.stdout is sys.stderr,
            )
            self._task = self._bar.add_task(self._label, total=None, count="")
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            with contextlib.suppress(OSError):
                self._bar.stop()

    def show(self, label: str, done: int = 0, total: int | None = None, unit: str = "") -> None:
        now = time.monotonic()
        # A label that only counts on is no news.
        is_news = label.rstrip(string.digits) != self._label.rstrip(string.digits)
        if self._bar is None or (not is_news and now - self._drawn_at < REDRAW_SECONDS):
            return
        self._label, self._drawn_at = label, now
        count = f"{done:,} of {total:,} {unit}".strip() if total else f"{done:,}" if done else ""
        with contextlib.suppress(OSError):
            self._bar.tasks[0].total = total  # `update` takes None for no change.
            self._bar.update(
                self._task,
                description=label,
                completed=done,
                count=count,
                refresh=True,
            )
