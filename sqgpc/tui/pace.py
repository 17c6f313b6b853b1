"""How fast rows appear, and how fast the solver turns out to be."""

import math
import time

from sqgpc.formats.numbers import counted

_ROWS_A_SECOND = (1, 2, 5, 10, 30, 60, 100, 300, 1000)
_USUAL = 30
_MEASURED_OVER = 0.5


class Pace:
    def __init__(self) -> None:
        self._level = _ROWS_A_SECOND.index(_USUAL)
        self.is_full = False
        self.start(0)

    @property
    def rows_a_second(self) -> int:
        return _ROWS_A_SECOND[self._level]

    def shift(self, step: int) -> bool:
        """Go one pace faster or slower. Slower than full speed is the last pace."""
        if self.is_full:
            self.is_full = step > 0
            return step < 0
        if not 0 <= self._level + step < len(_ROWS_A_SECOND):
            return False
        self._level += step
        return True

    def describe(self) -> str:
        return "full speed" if self.is_full else f"{counted(self.rows_a_second, 'row')} a second"

    def start(self, iteration: int) -> None:
        """Measure from here on: the time that the run spent waiting does not count."""
        self._mark = time.monotonic(), iteration
        self.rate = 0.0

    def measure(self, iteration: int) -> None:
        now, (then, before) = time.monotonic(), self._mark
        if now - then >= _MEASURED_OVER and iteration > before:
            self._mark, self.rate = (now, iteration), (iteration - before) / (now - then)

    @property
    def speed(self) -> str:
        if not self.rate:
            return ""
        rounded = float(f"{self.rate:.2g}")
        return f"{rounded:,.0f} iterations/s" if rounded >= 10 else f"{rounded:g} iterations/s"


def readable_stride(stride: int, frequency: int, iterations_a_second: float) -> int:
    """A round multiple of the display frequency that gives no more rows than can be shown.

    The present `stride` stays while it is about right, so that the rows are evenly spaced.
    """
    if _USUAL / 4 < iterations_a_second / stride < 1.5 * _USUAL:
        return stride
    needed = iterations_a_second / _USUAL / frequency
    if needed <= 1:
        return frequency
    power: int = 10 ** math.floor(math.log10(needed))
    return frequency * next(m * power for m in (1, 2, 5, 10, 20) if m * power >= needed)
