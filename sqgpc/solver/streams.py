"""Streams of random rows, drawn in blocks for the engine.

The size of a block depends only on the number of rows before it, so a stream is the same however
a run is paused, and can go back to any row since its last `seek`.
"""

import contextlib
import copy
import enum
import operator
import random
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.engine.oracle import Feed
from sqgpc.native.callback import Callback
from sqgpc.native.functions import WrongResult
from sqgpc.native.seeding import seed_compiled_generators
from sqgpc.solver.workers.own_noise import restart_call_seeds

FIRST_BLOCK_ROWS = 16
MAX_BLOCK_BYTES = 1 << 19
_ENDLESS = 1 << 62


class Purpose(enum.IntEnum):
    """Each has a stream of its own. Checkpoints rely on these numbers."""

    RUN = 0
    METHOD = 1
    ESTIMATION = 2
    FINAL_SAMPLE = 3
    CERTIFICATE = 4
    GLOBAL_GENERATORS = 5
    COMPARISON = 6
    VERDICT = 7


def seed_sequence(seed: int, *key: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=tuple(map(int, key)))


def new_generator(seed: int, *key: int) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(seed_sequence(seed, *key)))


def seed_global_generators(seed: int, *key: int) -> None:
    """For functions that draw their own noise. numba's generators belong to the calling thread."""
    sequence = seed_sequence(seed, Purpose.GLOBAL_GENERATORS, *key)
    first, second = map(int, sequence.generate_state(2))
    restart_call_seeds(sequence)
    np.random.seed(first)
    random.seed(second)
    seed_compiled_generators(first, second)


class Stream:
    """The rows of `sample(generator, n)`. Without a `sample`, endless empty rows."""

    def __init__(self, sample: Callable[..., Any] | None, generator: Any) -> None:
        self._sample, self._generator = sample, generator
        self._source = getattr(generator, "bit_generator", generator)
        self._marks: list[tuple[int, Any]] = [(0, self._source.state)]  # First row, and state.
        self._block_end = 0
        self._kept_from: int | None = None
        self._callback = Callback(self._draw_block)
        self.feed = Feed(refill=self._callback.address, end=_ENDLESS if sample is None else 0)
        if sample is not None:
            self._draw_block()

    def take_error(self) -> BaseException | None:
        return self._callback.take_error()

    def seek(self, position: int) -> None:
        """Make `position` the next row, and forget what came before its block."""
        feed = self.feed
        if position < feed.first:
            first, self._source.state = mark = self.mark(position)
            self._marks = [mark]
            feed.first = feed.end = self._block_end = first
        while feed.end < position:
            self._draw_block()
        while len(self._marks) > 1 and self._marks[1][0] <= position:
            del self._marks[0]
        feed.position = position

    @contextlib.contextmanager
    def previewed(self) -> Iterator[None]:
        """The rows that are read within this block come again after it, but are drawn just once."""
        self._kept_from = position = self.feed.position
        try:
            yield
        finally:
            self.feed.position, self._kept_from = position, None

    def take(self, count: int) -> Floats:
        """The next rows. Until the next `seek`, one can go back to them."""
        feed = self.feed
        rows, done = np.empty((count, feed.width)), 0
        while done < count:
            if feed.position == feed.end:
                self._draw_block()
            more, start = min(count - done, feed.end - feed.position), feed.position - feed.first
            part = feed.block[start * feed.width : (start + more) * feed.width]
            rows[done : done + more] = part.reshape(more, feed.width)
            feed.position, done = feed.position + more, done + more
        return rows

    def hold(self, count: int) -> None:
        """Keep the first `count` rows in one block, so that going back to them draws nothing."""
        feed, blocks = self.feed, [self.feed.block]
        while feed.end < count:
            self._draw_block()
            blocks.append(feed.block)
        feed.block, feed.first = np.concatenate(blocks), 0

    def mark(self, position: int) -> tuple[int, Any]:
        """All that `restore` needs to come back to `position`, as JSON can hold it."""
        return [mark for mark in self._marks if mark[0] <= position][-1]

    def check_mark(self, mark: tuple[int, Any], position: int) -> None:
        """Raise ValueError, TypeError or KeyError for a mark that no stream can have given."""
        first, state = mark
        copy.deepcopy(self._source).state = state
        if (
            self._sample is not None
            and not 0 <= position - operator.index(first) <= MAX_BLOCK_BYTES
        ):
            raise ValueError("a stream's position is out of range")

    def restore(self, mark: tuple[int, Any], position: int) -> None:
        if self._sample is not None:
            self._marks = [mark]
            self.feed.first = _ENDLESS
        self.seek(position)

    def _draw_block(self) -> None:
        feed = self.feed
        if feed.end < self._block_end:
            raise WrongResult("returned a value that is not a number (NaN)")
        first, state = feed.end, self._source.state
        largest = max(1, MAX_BLOCK_BYTES // (8 * max(1, feed.width)))
        wanted = min(largest, max(FIRST_BLOCK_ROWS, first // 2)) if first else FIRST_BLOCK_ROWS
        rows = 1 << (wanted.bit_length() - 1)
        try:
            block = self._draw(rows, feed.width if first else None)
        except BaseException:
            self._source.state = state
            raise
        if self._marks[-1][0] != first:
            self._marks.append((first, state))
        # A NaN would pass through max() or a comparison unnoticed, so the stream ends before it.
        usable = rows
        if block.size and np.isnan(block.min()):
            usable = int(np.isnan(block).any(axis=1).argmax())
        feed.end, self._block_end = first + usable, first + rows
        if self._kept_from is not None:
            held = feed.block.reshape(first - feed.first, feed.width)
            kept = held[self._kept_from - feed.first :]
            first, block = self._kept_from, np.concatenate([kept, block])
        feed.block, feed.first, feed.width = block, first, block.shape[1]
        if usable == 0:
            self._draw_block()

    def _draw(self, rows: int, width: int | None) -> Floats:
        assert self._sample is not None
        drawn = self._sample(self._generator, rows)
        try:
            if drawn is None or np.iscomplexobj(drawn):
                raise TypeError
            # Always a copy: `sample` may hand out a buffer that it fills again.
            block = np.array(drawn, dtype=np.float64, order="C")
        except (TypeError, ValueError):
            kind = "None" if drawn is None else f"a {type(drawn).__name__} of other things"
            raise WrongResult(
                f"must return an array of real numbers, but returned {kind}"
            ) from None
        shape = block.shape
        block = block[:, None] if block.ndim == 1 else block
        if block.ndim != 2 or len(block) != rows or width not in (None, block.shape[1]):
            raise WrongResult(
                f"must return one row for each of the n observations: for n = {rows}, "
                f"the shape ({rows}, {width or 'k'}) was expected and {shape} found"
            )
        return block
