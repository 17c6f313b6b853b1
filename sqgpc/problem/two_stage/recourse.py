"""f and its gradient, for many outcomes at once. Both come from one solve, and are minimised."""

import functools
from dataclasses import dataclass

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.formats.smps.program import Program
from sqgpc.problem.two_stage import highs
from sqgpc.problem.two_stage.distribution import Distribution
from sqgpc.problem.two_stage.failures import UNBOUNDED_RECOURSE, UNSOLVED, NoRecourse
from sqgpc.problem.two_stage.highs import Basis, Solution, Status
from sqgpc.problem.two_stage.infeasibility import least_violation, refusal
from sqgpc.problem.two_stage.pieces import Pieces
from sqgpc.problem.two_stage.stages import Data, Stages
from sqgpc.problem.two_stage.stretching import Stretching

# Rows and columns of one linear program. Below this, most of a solve is setting it up.
BUNDLE_SIZE = 4096
_BUNDLE_NUMBERS = 1 << 20


@dataclass(frozen=True, eq=False)
class Answers:
    """With a row for each outcome, and columns as `Pieces` has them."""

    values: Floats
    slopes: Floats
    basis: Basis | None  # A good start for the same outcomes at a point nearby.
    work: float


class Recourse:
    def __init__(self, program: Program) -> None:
        self.stages = stages = Stages(program)
        self.distribution, self.pieces = Distribution(program), Pieces(stages)
        fitting = min(
            BUNDLE_SIZE // (stages.rows + stages.columns), _BUNDLE_NUMBERS // len(program.numbers)
        )
        self.bundle = 1 << (max(1, fitting).bit_length() - 1)  # Outcomes that are solved together.
        self._typical_basis = functools.lru_cache(maxsize=4)(self._basis_at_mean)

    @functools.cached_property
    def stretching(self) -> Stretching:
        return Stretching(self.distribution, self.pieces)

    def work(self, outcomes: int, pivots: float) -> float:
        """About the seconds of a solve on a core of 2025. Unlike the clock, it repeats."""
        stages = self.stages
        entries = len(stages.recourse.slots) + len(stages.technology.slots)
        setting_up = 1.5 + 0.55 * (stages.rows + stages.columns) + 0.05 * entries
        return 1e-6 * (300 + outcomes * setting_up + pivots * (8 + 0.15 * stages.rows))

    def usual_work(self, outcomes: int) -> float:
        return self.work(outcomes, pivots=outcomes * self.stages.rows / 10)

    @property
    def work_a_scenario(self) -> float:
        return self.usual_work(self.bundle) / self.bundle

    def typical_basis(self, x: Floats, count: int) -> Basis | None:
        """That of the mean outcome at x, for `count` outcomes. Another outcome's is further off."""
        if (basis := self._typical_basis(x.tobytes())) is None:
            return None
        steps = np.where(basis < 0, -self.stages.rows, self.stages.columns)
        return (basis + steps * np.arange(count)[:, None]).ravel().astype(np.int32)

    def solve(self, x: Floats, omegas: Floats, basis: Basis | None) -> Answers:
        """For up to a `bundle` of outcomes. Raises NoRecourse."""
        data = self.stages.data(omegas)
        found = highs.solve(self.stages.corrections(x, data), basis)
        if found.status is Status.SOLVED:
            return self._answers(x, data, found)
        if len(omegas) == 1:
            return self._solve_with_care(x, omegas[0])
        halves = [
            self.solve(x, half, self.typical_basis(x, len(half)))
            for half in np.array_split(omegas, 2)
        ]
        return Answers(
            np.concatenate([half.values for half in halves]),
            np.concatenate([half.slopes for half in halves]),
            None,
            sum(half.work for half in halves) + self.work(len(omegas), found.pivots),
        )

    def try_extremes(self, x: Floats) -> None:
        """Raise NoRecourse if one of a few extreme outcomes does: a sample may never hold them."""
        stages, distribution = self.stages, self.distribution
        if distribution.is_normal.all():
            return
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (3, distribution.width))
        signs[0] = 1.0
        tried = [distribution.worst(distribution.mean, harms) for harms in (*signs, *-signs)]
        for omega in [distribution.mean, *tried]:
            data = stages.data(omega[None])
            found = highs.solve(stages.corrections(x, data), self.typical_basis(x, 1))
            if found.status is Status.SOLVED:  # Where it is dearest, it is mostly tightest too.
                harms = stages.harms(data, x, found.point, found.row_prices, priced=True)
                tried.append(distribution.worst(omega, harms))
        for omega in tried:
            self.solve(x, omega[None], self.typical_basis(x, 1))

    def _basis_at_mean(self, x: bytes) -> Basis | None:
        data = self.stages.data(self.distribution.mean[None])
        found = highs.solve(self.stages.corrections(np.frombuffer(x), data))
        return found.basis if found.status is Status.SOLVED else None

    def _answers(self, x: Floats, data: Data, found: Solution) -> Answers:
        count = len(data.costs)
        y, prices = found.point.reshape(count, -1), found.row_prices.reshape(count, -1)
        values, slopes = self.pieces.split(x, data, y, prices)
        return Answers(values, slopes, found.basis, self.work(count, found.pivots))

    def _solve_with_care(self, x: Floats, omega: Floats) -> Answers:
        # Else any NORMAL demand would be refused for its chance of being negative.
        if not np.array_equal(nearer := self.distribution.within_reach(omega), omega):
            return self.solve(x, nearer[None], None)
        seen = least_violation(self.stages, x, omega)
        if seen.amount > seen.rounding:
            raise refusal(self.stages, self.distribution, x, seen)
        data = self.stages.data(omega[None])
        found = highs.solve(self.stages.corrections(x, data), tolerance=2 * seen.rounding)
        if found.status is Status.SOLVED:
            return self._answers(x, data, found)
        if found.status is Status.UNBOUNDED:
            raise NoRecourse(UNBOUNDED_RECOURSE)
        raise NoRecourse(UNSOLVED)
