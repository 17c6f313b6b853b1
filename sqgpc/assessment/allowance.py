"""What a check may spend, and how it is watched and ended."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass


class CutShort(Exception):
    """The user ended the check."""


class OutOfCalls(Exception):
    """The check would take more calls than it may."""


@dataclass(frozen=True)
class Watcher:
    """A front end's side of long work. `show` gets what is being done, in a few words."""

    cancelled: Callable[[], bool] = lambda: False
    show: Callable[[str], None] = lambda _: None


UNWATCHED = Watcher()


@dataclass
class Allowance:
    """Counts calls of the problem's functions."""

    watcher: Watcher
    most: float = math.inf
    spent: int = 0

    @property
    def left(self) -> float:
        return self.most - self.spent

    def spend(self, calls: int) -> None:
        """Before the calls are made."""
        self.heed_watcher()
        if calls > self.left:
            raise OutOfCalls
        self.spent += calls

    @contextlib.contextmanager
    def share(self, part: float, spare: int = 0) -> Iterator["Allowance"]:
        """A part of what is left beyond `spare`. What it does not spend comes back."""
        shared = Allowance(self.watcher, max(0.0, part * (self.left - spare)))
        try:
            yield shared
        finally:
            self.spent += shared.spent

    def heed_watcher(self) -> None:
        if self.watcher.cancelled():
            raise CutShort
