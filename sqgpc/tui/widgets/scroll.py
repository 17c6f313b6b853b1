"""Scrolling back through lines that keep arriving."""


class Scroll:
    """A window that follows the newest line until the user scrolls back, and then stays."""

    def __init__(self) -> None:
        self._end: int | None = None
        self._oldest = self._total = 0
        self._height = 1

    @property
    def overflows(self) -> bool:
        return self._total - self._oldest > self._height

    def follow(self) -> None:
        self._end = None

    def show_start(self) -> None:
        self._end = 0

    def window(self, kept: int, total: int, height: int) -> slice:
        """Which of the `kept` lines to show, these being the last of `total` so far."""
        self._oldest, self._total, self._height = total - kept, total, max(1, height)
        self._stop_at(self._end)
        end = (total if self._end is None else self._end) - self._oldest
        return slice(max(0, end - self._height), end)

    def press(self, key: str) -> bool:
        page, everything = self._height, self._total
        steps = {
            **{"up": -1, "pageup": -page, "home": -everything},
            **{"down": 1, "pagedown": page, "end": everything},
        }
        if key in steps:
            self._stop_at((self._total if self._end is None else self._end) + steps[key])
        return key in steps

    def _stop_at(self, end: int | None) -> None:
        if end is not None:
            end = max(end, self._oldest + self._height)
        self._end = end if end is not None and end < self._total else None
