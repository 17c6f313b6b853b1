"""Letting an engine that makes one call after another have several made at once.

Its work is first rehearsed against functions that only note their arguments. When the real work
then makes its first call, the workers make all that were noted, and each later call finds its
answer waiting. One that was not foreseen goes to a worker alone, so a rehearsal changes no number.
"""

import contextlib
import ctypes
import functools
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence

from sqgpc.native.callback import Callback
from sqgpc.solver.workers.errands import Answer, Call

_SIGNATURE = [ctypes.c_void_p, ctypes.c_int64] * 3


class NotMade(Exception):
    """The budget does not allow the call."""


class Foresight:
    """`objective` and `gradient` are what the engine calls."""

    def __init__(self, make: Callable[[Sequence[Call]], list[Answer | None]]) -> None:
        self._make, self._is_rehearsing = make, False
        self._foreseen: list[Call] = []
        self._answers: defaultdict[Call, deque[Answer]] = defaultdict(deque)
        self.objective, self.gradient = (
            Callback(functools.partial(self._call, is_gradient), _SIGNATURE)
            for is_gradient in (False, True)
        )

    @contextlib.contextmanager
    def after(self, rehearse: Callable[[], None]) -> Iterator[None]:
        try:
            self._is_rehearsing = True
            rehearse()
            self._is_rehearsing = False
            yield
        finally:
            self._is_rehearsing, self._foreseen = False, []
            self._answers.clear()

    def take_error(self, *, of_gradient: bool) -> BaseException | None:
        """Of the latest call."""
        return (self.gradient if of_gradient else self.objective).take_error()

    def _call(self, is_gradient: bool, x: int, n: int, w: int, k: int, out: int, m: int) -> None:
        call = Call(is_gradient, ctypes.string_at(x, 8 * n), ctypes.string_at(w or x, 8 * k), m)
        if self._is_rehearsing:
            self._foreseen.append(call)
            ctypes.memset(out, 0, 8 * m)
            return
        answer = self._answer(call)
        if answer.error is not None:
            raise answer.error
        assert answer.numbers is not None
        ctypes.memmove(out, answer.numbers, 8 * m)

    def _answer(self, call: Call) -> Answer:
        if not self._answers[call]:
            calls, self._foreseen = self._foreseen, []
            calls = calls if call in calls else [call, *calls]
            for each, answer in zip(calls, self._make(calls), strict=True):
                if answer is not None:
                    self._answers[each].append(answer)
        if not (answers := self._answers[call]):
            del self._answers[call]
            raise NotMade
        if len(answers) == 1:  # A planner's observations come with no rehearsal to end.
            del self._answers[call]
        return answers.popleft()
