"""Cutting compiled work into slices short enough for keys and signals to be answered."""

from collections.abc import Callable

SLICE_SECONDS = 0.03


class Slices:
    """`size` is how many units of work fit into a slice. No result may depend on it."""

    def __init__(self, fewest: Callable[[], int] = lambda: 1) -> None:
        self.size, self._fewest = fewest(), fewest  # Enough to keep workers busy.

    def note(self, done: int, seconds: float) -> None:
        if done > 0:
            fitting = int(done * SLICE_SECONDS / max(seconds, 1e-9))
            # A short slice is mostly overhead, and says nothing against a longer one.
            if done >= self.size or seconds > SLICE_SECONDS:
                self.size = max(self._fewest(), min(fitting, 8 * self.size))
