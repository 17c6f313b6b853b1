"""Each check of the verdict has observations of its own. Another number gives other results."""

import enum

from sqgpc.solver.streams import Purpose


class Check(enum.IntEnum):
    SEARCH = 0
    PAIRS = 1
    PLATEAUS = 2
    NOISE = 3
    VALLEYS = 4
    EDGE = 5
    BEYOND_EDGE = 6
    RISE_TO_EDGE = 7
    TREADS = 8
    FLATS = 9

    def key(self, *numbers: int) -> tuple[int, ...]:
        return (Purpose.VERDICT, self, *numbers)
