"""Cutting compiled work into slices short enough for keys and signals to be answered."""

from collections.abc import Callable, Iterator

from sqgpc.native.clock import working_seconds

SLICE_SECONDS = 0.03


class Slices:
    """`size` is how many units of work fit into a slice. No result may depend on it."""

    def __init__(self, fewest: Callable[[], int] = lambda: 1) -> None:
        self.size, self._fewest = fewest(), fewest  # Enough to keep workers busy.

    def cut(self, count: int) -> Iterator[slice]:
        """The parts of so much work. Each is timed until the next is asked for."""
        done = 0
        while done < count:
            end, began = min(done + self.size, count), working_seconds()
            yield slice(done, end)
            self.note(end - done, working_seconds() - began)
            done = end

    def note(self, done: int, seconds: float) -> None:
        if done > 0:
            fitting = int(done * SLICE_SECONDS / max(seconds, 1e-9))
            # A short slice is mostly overhead, and says nothing against a longer one.
            if done >= self.size or seconds > SLICE_SECONDS:
                self.size = max(self._fewest(), min(fitting, 8 * self.size))
