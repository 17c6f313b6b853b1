"""All that the search remembers, and its form in a checkpoint."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.solver.model.designs import Design
from sqgpc.solver.model.readings import Readings
from sqgpc.solver.model.regression import USUAL_MISFIT

FIRST_RADIUS = 0.5  # Of each variable's size.
_OUT_OF_RANGE = "its model is out of range"
_NESTED = ("designs", "readings", "standing")
_COUNTS = ("designs_begun", "draws", "draws_due")


@dataclass(frozen=True, eq=False)
class Standing:
    """How the requirements stand: a number for each."""

    misfits: Floats
    levels: Floats
    prices: Floats
    blame: Floats  # The share of the recent fits in which it was, or kept another, out of reach.
    lacks_levels: bool = False  # A noisy requirement binds, so calls at the centre pay.


@dataclass(frozen=True, eq=False)
class Knowledge:
    centre: Floats
    shape: Floats  # Takes the unit ball to the ellipsoid.
    slope: Floats
    failing: Floats  # The latest points at which f did, a row each.
    standing: Standing
    designs: tuple[Design, ...] = ()
    readings: tuple[Readings, ...] = ()  # For each design, if there are requirements.
    designs_begun: int = 0
    draws: int = 0  # Of ω, for all the designs so far.
    draws_due: int = 0  # For the last design, before the next fit.
    lacks_slopes: bool = False  # They are far less certain than the curvatures.
    misfit: float = USUAL_MISFIT
    level: float = 0.0  # F at the centre.

    @classmethod
    def first(cls, size: int, requirements: int) -> Self:
        standing = Standing(np.full(requirements, USUAL_MISFIT), *np.zeros((3, requirements)))
        zeros, shape = np.zeros(size), FIRST_RADIUS * np.eye(size)
        return cls(zeros, shape, zeros, np.zeros((0, size)), standing)

    def arrays(self) -> dict[str, Floats]:
        own = {name: part for name, part in vars(self).items() if name not in _NESTED}
        for name in ("points", "means", "squares", "count"):
            own[name] = [getattr(each, name) for each in self.designs]
        if self.standing.levels.size:
            own |= vars(self.standing)
            for name in ("sums", "repeats"):
                own[name] = [getattr(each, name) for each in self.readings]
            for name in ("means", "squares"):
                columns = (column for each in self.readings for column in each.columns)
                own[f"column_{name}"] = [getattr(column, name) for column in columns]
        return {name: np.ravel(part).astype(np.float64) for name, part in own.items()}

    @classmethod
    def from_arrays(
        cls, saved: Mapping[str, Floats], size: int, requirements: int, width: int
    ) -> Self:
        """`width` is that of the readings."""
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
            raise ValueError(_OUT_OF_RANGE)
        designs = tuple(
            map(
                Design,
                saved["points"].reshape(len(counts), probes, size),
                saved["means"].reshape(len(counts), probes),
                saved["squares"].reshape(len(counts), 3),
                map(int, counts),
            )
        )
        standing = _standing(saved, requirements) if width else cls.first(size, 0).standing
        return cls(
            saved["centre"].reshape(size),
            shape,
            saved["slope"].reshape(size),
            saved["failing"].reshape(len(saved["failing"]) // max(size, 1), size),
            standing,
            designs,
            _readings(saved, designs, width, probes) if width else (),
            lacks_slopes=bool(saved["lacks_slopes"].item()),
            misfit=saved["misfit"].item(),
            level=saved["level"].item(),
            **numbers,
        )


def _standing(saved: Mapping[str, Floats], count: int) -> Standing:
    misfits, *others = (
        saved[name].reshape(count) for name in ("misfits", "levels", "prices", "blame")
    )
    if not ((misfits > 0) & (misfits < 1)).all():
        raise ValueError(_OUT_OF_RANGE)
    levels, prices, blame = others
    return Standing(misfits, levels, prices, blame, bool(saved["lacks_levels"].item()))


def _readings(
    saved: Mapping[str, Floats], designs: tuple[Design, ...], width: int, probes: int
) -> tuple[Readings, ...]:
    count = len(designs)
    means = saved["column_means"].reshape(count, width, probes)
    squares = saved["column_squares"].reshape(count, width, 3)
    sums, repeats = saved["sums"].reshape(count, width), saved["repeats"].reshape(count)
    if min(squares.min(initial=0), repeats.min(initial=0)) < 0:
        raise ValueError(_OUT_OF_RANGE)
    return tuple(
        Readings(
            tuple(replace(design, means=means[i, k], squares=squares[i, k]) for k in range(width)),
            sums[i],
            int(repeats[i]),
        )
        for i, design in enumerate(designs)
    )
