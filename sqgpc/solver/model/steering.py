"""A step under requirements: sequential quadratic programming on the fits.

The Lagrangian takes f's place in trying a step and in shaping the ellipsoid.
"""

import math
from dataclasses import replace

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.solver.model import program
from sqgpc.solver.model.gauges import CLEAR, gauges_of
from sqgpc.solver.model.knowledge import Knowledge, Standing
from sqgpc.solver.model.regression import Layout, regress
from sqgpc.solver.model.restoration import restored
from sqgpc.solver.model.simulator import Simulator
from sqgpc.solver.model.space import Walls
from sqgpc.solver.model.steps import SHARE_OF_ROOM, SURE, expected_fall, step_to
from sqgpc.solver.model.widths import is_near_a_hinge

STEP = 1.0  # Radii. A trial on a few ω cannot vouch for a level, so the probes must.
PROBED_ROOM = 0.6
# Early on, a mean may pass its limit by so many errors, lest noise on a plateau be chased.
HOPE, HOPEFUL_DRAWS = 2.0, 60
DRAWS_FOR_LEVELS = 40  # Before so many, steps gain more from the calls than levels do.
# Later, a trial on a few ω must not undo what many have found: no step is doubled, and beside a
# hinge only a share of each is taken.
BOLD_DRAWS, LEAST_SHARE = 80, 0.4
STALLED = 0.8  # Of a violation, left after a step.
BLAME_RATE = 0.1


class Steering:
    """All is in units where the ellipsoid is the unit ball."""

    def __init__(self, known: Knowledge, walls: Walls, simulator: Simulator) -> None:
        self._known, self._walls, self._simulator = known, walls, simulator
        layout, requirements = (
            Layout(known.designs, known.centre, known.shape),
            simulator.requirements,
        )
        self.f = regress(known.designs, layout, known.misfit)
        self.gauges = gauges_of(requirements, known.readings, layout, known.standing.misfits)
        self._exact = [j for j, each in enumerate(requirements) if each.is_exact]
        if here := self._exact_at(np.zeros(len(known.centre))):
            for j, value, slope in zip(self._exact, *here, strict=True):
                self.gauges[j] = self.gauges[j].exactly(value, slope)
        self._models = [gauge.model for gauge in self.gauges]
        self._slopes = np.array([model.slope for model in self._models])
        self._hessians = np.array([model.hessian for model in self._models])
        self._weigh(np.zeros(len(requirements)))
        for _ in range(2):  # The first finds the multipliers that the second's caution needs.
            self._solution = self._solve(1.0, STEP)
            self._weigh(self._solution.multipliers)
        self._is_noisy = np.array(
            [each.model.noise.max() > each.model.blur for each in self.gauges]
        )
        self._is_wary = known.draws > BOLD_DRAWS and bool(
            self.multipliers[self._is_noisy].any() or is_near_a_hinge(self.gauges)
        )
        share = (
            max(LEAST_SHARE, BOLD_DRAWS / known.draws)
            if self._is_wary and is_near_a_hinge(self.gauges)
            else 1.0
        )
        self.step = step_to(self.model, share * self._solution.z, self._solution.is_cut)

    @property
    def is_rough(self) -> bool:
        return bool(self.multipliers[[each.is_rough for each in self.gauges]].any())

    def longer(self, flatter: float, radius: float) -> Floats:
        return self.step.z if self._is_wary else self._solve(flatter, radius).z

    def merit(self, z: Floats, rises: Floats, there: Floats, count: int) -> float:
        """The Lagrangian's rise, or infinity if a requirement fares far worse than foreseen."""
        total, rises, there = float(rises[0]), rises[1:], there[1:]
        is_long = np.linalg.norm(z) > 1.2 * STEP
        for j, gauge in enumerate(self.gauges):
            total += self.multipliers[j] * gauge.seen_rise(z, rises[j])
            if gauge.odds_sign:
                k, sign = (j, gauge.odds_sign) if gauge.misses_at is None else (gauge.misses_at, 1)
                turns_bad = sign * rises[k] > 0.5 and gauge.model.level + gauge.model.rise(z) < 0
                stays_bad = (sign < 0) + sign * there[k] >= 0.5 and gauge.gain * rises[j] >= 0
                if turns_bad or (is_long and stays_bad):
                    return math.inf
            elif j not in self._exact and gauge.is_surprised(z, rises[j], count):
                return math.inf
        return total

    def restored(self, z: Floats) -> Floats:
        if not self._exact:
            return z
        lower, upper = np.transpose([(each.lower, each.upper) for each in self.gauges])[
            :, self._exact
        ]
        return restored(z, self._exact_at, lower, upper, self._walls)

    def standing(self, z: Floats) -> Standing:
        """After the step to z."""
        known, solution, gauges = self._known, self._solution, self.gauges
        old, (rises, slopes) = known.standing, self._rises(z)
        prices = [each.price(m) for each, m in zip(gauges, self.multipliers, strict=True)]
        has_arrived = known.draws > DRAWS_FOR_LEVELS and not (
            self.step.is_cut and self.step.chance < SURE
        )
        is_mean = np.array([[not each.odds_sign] for each in gauges])
        return Standing(
            misfits=np.array([each.column.misfit for each in gauges]),
            levels=np.array([each.level_after(r) for each, r in zip(gauges, rises, strict=True)]),
            prices=old.prices if solution.is_out_of_reach else np.array(prices),
            blame=old.blame + BLAME_RATE * (self._blame() - old.blame),
            slopes=is_mean * slopes @ np.linalg.inv(known.shape),
            lacks_levels=has_arrived and bool(self.multipliers[self._is_noisy].any()),
        )

    def likely_gap(self) -> float:
        """With the limits moved out to the centre, where it seems to pass them."""
        if self._solution.is_out_of_reach:
            return math.inf
        room = np.array(
            [(g.upper - g.model.level, g.model.level - g.lower) for g in self.gauges]
        ).T.ravel()
        normals, finite = np.vstack([self._slopes, -self._slopes]), np.isfinite(room)
        walls = self._walls + Walls(normals[finite], room[finite].clip(min=0))
        fall = expected_fall(replace(self.model, slope=self.f.slope), walls)
        # A level that is off to the safe side costs its price.
        errors = np.linalg.norm(self.multipliers * [each.error for each in self.gauges])
        # The fits smooth over the ellipsoid, which misleads as far as they are no quadratics.
        smoothing = np.array(
            [each.column.misfit * np.linalg.norm(each.model.hessian) for each in self.gauges]
        )
        smoothing[self._exact] = 0.0
        return float(
            fall + errors / math.sqrt(2 * math.pi) + np.abs(self.multipliers) @ smoothing / 2
        )

    def _blame(self) -> Floats:
        """1 for those that the step leaves clearly missed, and for those that keep them so."""
        rises = self._rises(self._solution.z)[0]
        is_stalled = np.array(
            [
                each.excess_after(rise)
                > max(CLEAR * each.error, STALLED * each.excess)
                + each.model.blur
                + 1e-6 * each.model.reach()
                for each, rise in zip(self.gauges, rises, strict=True)
            ]
        )
        return np.asarray(is_stalled | (is_stalled.any() & self._solution.is_steep), np.float64)

    def _weigh(self, multipliers: Floats) -> None:
        self.multipliers = multipliers
        lagrangian = self.f.plus(multipliers, self._models)
        self.model = lagrangian.convex()
        # It makes the Lagrangian convex, and halves a step that is mostly noise: the centre must
        # rest for its calls to tell the levels.
        chance = min(1.0, step_to(self.model, self.f.slope, is_cut=False).chance)
        self._caution = (1 + chance) * self.model.hessian - lagrangian.hessian

    def _solve(self, flatter: float, radius: float) -> program.Solution:
        hessian = (self.f.hessian + self._caution) / flatter
        walls = self._walls.narrowed(PROBED_ROOM if is_near_a_hinge(self.gauges) else SHARE_OF_ROOM)
        hope = HOPE * max(0.0, 1 - self._known.draws / HOPEFUL_DRAWS)
        gauges = [each.loosened(hope) for each in self.gauges]
        return program.solve(self.f.slope, hessian, gauges, self._rises, walls, radius)

    def _rises(self, z: Floats) -> tuple[Floats, Floats]:
        turns = self._hessians @ z
        rises, slopes = (self._slopes + turns / 2) @ z, self._slopes + turns
        if there := self._exact_at(z):
            rises[self._exact] = there[0] - [self._models[j].level for j in self._exact]
            slopes[self._exact] = there[1]
        return rises, slopes

    def _exact_at(self, z: Floats) -> tuple[Floats, Floats] | None:
        known = self._known
        found = self._simulator.exact(known.centre + known.shape @ z) if self._exact else None
        return found and (found[0], found[1] @ known.shape)
