"""A function of the problem that another compiler has built, with the engine's C signature."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.errors import RunError
from sqgpc.native.interpreted import call_address
from sqgpc.native.status import OK


class ForeignFailure(RunError):
    """Its text follows the function's name, and names the place."""


@dataclass(frozen=True)
class ForeignFunction:
    name: str
    address: int
    is_gradient: bool
    last_error: Callable[[], BaseException]  # It also keeps the code in memory.

    def __call__(self, x: Floats, w: Floats) -> Floats:
        out = np.zeros(len(x) if self.is_gradient else 1)
        x, w = (np.ascontiguousarray(array, np.float64) for array in (x, w))
        if call_address(self.address, (x, w, out)) != OK:
            raise self.last_error()
        return out
