"""All that the search remembers, and its form in a checkpoint."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.solver.model.designs import Design
from sqgpc.solver.model.regression import USUAL_MISFIT

FIRST_RADIUS = 0.5  # Of each variable's size.
_COUNTS = ("designs_begun", "draws", "draws_due")


@dataclass(frozen=True, eq=False)
class Knowledge:
    centre: Floats
    shape: Floats  # Takes the unit ball to the ellipsoid.
    slope: Floats
    failing: Floats  # The latest points at which f did, a row each.
    designs: tuple[Design, ...] = ()
    designs_begun: int = 0
    draws: int = 0  # Of ω, for all the designs so far.
    draws_due: int = 0  # For the last design, before the next fit.
    lacks_slopes: bool = False  # They are far less certain than the curvatures.
    misfit: float = USUAL_MISFIT
    level: float = 0.0  # F at the centre.

    @classmethod
    def first(cls, size: int) -> Self:
        return cls(np.zeros(size), FIRST_RADIUS * np.eye(size), np.zeros(size), np.zeros((0, size)))

    def arrays(self) -> dict[str, Floats]:
        own = (name for name in vars(self) if name != "designs")
        arrays = {name: np.ravel(getattr(self, name)).astype(np.float64) for name in own}
        for name in ("points", "means", "squares", "count"):
            arrays[name] = np.ravel([getattr(each, name) for each in self.designs]).astype(float)
        return arrays

    @classmethod
    def from_arrays(cls, saved: Mapping[str, Floats], size: int) -> Self:
        counts, probes = saved["count"], 2 * size + 1
        shape = saved["shape"].reshape(size, size)
        numbers = {name: int(saved[name].item()) for name in _COUNTS}
        if (
            not all(np.isfinite(array).all() for array in saved.values())
            or min(*numbers.values(), counts.min(initial=1) - 1, saved["squares"].min(initial=0))
            < 0
            or (numbers["draws_due"] and not len(counts))
            or not 0 < saved["misfit"].item() < 1
            or np.linalg.slogdet(shape)[0] <= 0
        ):
            raise ValueError("its model is out of range")
        designs = map(
            Design,
            saved["points"].reshape(len(counts), probes, size),
            saved["means"].reshape(len(counts), probes),
            saved["squares"].reshape(len(counts), 3),
            map(int, counts),
        )
        return cls(
            saved["centre"].reshape(size),
            shape,
            saved["slope"].reshape(size),
            saved["failing"].reshape(len(saved["failing"]) // max(size, 1), size),
            tuple(designs),
            lacks_slopes=bool(saved["lacks_slopes"].item()),
            misfit=saved["misfit"].item(),
            level=saved["level"].item(),
            **numbers,
        )
