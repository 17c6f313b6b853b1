"""A step under requirements: sequential quadratic programming on the fits.

The Lagrangian takes f's place in trying a step and in shaping the ellipsoid.
"""

import math
from dataclasses import replace

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.solver.model import program
from sqgpc.solver.model.designs import SLOPES
from sqgpc.solver.model.gauges import gauges_of
from sqgpc.solver.model.knowledge import Knowledge, Standing
from sqgpc.solver.model.quadratics import Quadratic
from sqgpc.solver.model.regression import Layout, regress
from sqgpc.solver.model.restoration import restored
from sqgpc.solver.model.simulator import Simulator
from sqgpc.solver.model.space import Walls
from sqgpc.solver.model.steps import RADIUS, SHARE_OF_ROOM, expected_fall, step_to

CLEAR = 3.0  # Standard errors.
SURPRISE = 0.3  # Of what an output may change by over a step.
# Over a radius. Wider probes see more misses, but the log odds are then no quadratic.
ODDS_SLOPE, ODDS_CURVATURE = 2.0, 1.5
BLIND_DESIGNS = 15  # Each doubles the ellipsoid.


class Steering:
    """All is in units where the ellipsoid is the unit ball."""

    def __init__(self, known: Knowledge, walls: Walls, simulator: Simulator) -> None:
        self._known, self._walls, self._simulator = known, walls, simulator
        layout = Layout(known.designs, known.centre, known.shape)
        self.f = regress(known.designs, layout, known.misfit)
        requirements = simulator.requirements
        self.gauges = gauges_of(requirements, known.readings, layout, known.standing.misfits)
        self._exact = [j for j, each in enumerate(requirements) if each.is_exact]
        if here := self._exact_at(np.zeros(len(known.centre))):
            for j, value, slope in zip(self._exact, *here, strict=True):
                self.gauges[j] = self.gauges[j].exactly(value, slope)
        self._models = [gauge.model for gauge in self.gauges]
        self._slopes = np.array([model.slope for model in self._models])
        self._hessians = np.array([model.hessian for model in self._models])
        self._weigh(np.zeros(len(requirements)))
        self._weigh(self._solve(1.0, STEP).multipliers)
        self._solution = solution = self._solve(1.0, STEP)
        self._weigh(solution.multipliers)
        self.step = step_to(self.model, solution.z, solution.is_cut)

    @property
    def is_rough(self) -> bool:
        return any(
            each.is_rough and m for each, m in zip(self.gauges, self._multipliers, strict=True)
        )

    def groping(self) -> Floats | None:
        """The step, if a requirement is missed and the last design shows no way to meet it."""
        known = self._known
        for j, gauge in enumerate(self.gauges):
            means = np.array([each.columns[j].means for each in known.readings])
            value = gauge.model.level
            if j in self._exact or np.ptp(means[-FLAT:]) or gauge.violation(value) <= 0:
                continue
            sign = (
                math.copysign(1, gauge.gain)
                if gauge.odds_sign
                else 1
                if value > gauge.upper
                else -1
            )
            gains = sign * (means[-1, 0] - means)
            if gains.max() > 0 and (
                not gauge.odds_sign or value > 0
            ):  # Back to where it was better.
                points = np.array([design.points for design in known.designs])
                back = np.average(points[gains > 0], 0, gains[gains > 0]) - known.centre
                return np.linalg.solve(known.shape, back).astype(np.float64)
            if (
                gauge.is_constant
                and known.designs_begun <= BLIND_DESIGNS
                and (not gauge.odds_sign or value > 0)
            ):
                # A requirement is worth stating only if it costs something, so it is met uphill.
                uphill = RADIUS * self.f.slope / (np.linalg.norm(self.f.slope) or 1.0)
                return self._walls.narrowed(SHARE_OF_ROOM).nearest(uphill)
        return None

    def longer(self, flatter: float, radius: float) -> Floats:
        return self._solve(flatter, radius).z

    def rise(self, z: Floats, rises: Floats, there: Floats, count: int) -> float:
        """The Lagrangian's, from those of f and the columns on `count` ω.

        Infinite if a requirement is missed there by far more than its gauge foresaw.
        """
        total, length = float(rises[0]), float(np.linalg.norm(z))
        columns = iter(range(1 + len(self.gauges), len(rises)))
        for j, (gauge, each) in enumerate(
            zip(self.gauges, self._simulator.requirements, strict=True)
        ):
            model, foreseen = gauge.model, gauge.model.rise(z)
            seen = foreseen + gauge.gain * (rises[1 + j] - gauge.column.rise(z))
            total += self._multipliers[j] * seen
            if gauge.odds_sign:
                k, sign = (next(columns), 1) if each.probability else (1 + j, gauge.odds_sign)
                share, more = (sign < 0) + sign * there[k], sign * rises[k]
                is_no_nearer = gauge.gain * rises[1 + j] >= 0
                if (more > 0.5 and model.level + foreseen < 0) or (
                    length > 1.2 * STEP and share >= 0.5 and is_no_nearer
                ):
                    return math.inf
            elif not each.is_exact:
                allowed = max(0.0, *(gauge.violation(model.level + r) for r in (0, foreseen)))
                allowed += CLEAR * model.noise[SLOPES] * max(2.0, length) / math.sqrt(count)
                if gauge.violation(model.level + seen) > allowed + SURPRISE * model.reach(length):
                    return math.inf
        return total

    def restored(self, z: Floats) -> Floats:
        if not self._exact:
            return z
        lower, upper = np.array(
            [(self.gauges[j].lower, self.gauges[j].upper) for j in self._exact]
        ).T
        return restored(z, self._exact_at, lower, upper, self._walls)

    @property
    def is_faint(self) -> bool:
        odds = [
            each
            for each, m in zip(self.gauges, self._multipliers, strict=True)
            if m and each.odds_sign
        ]
        return bool(odds) and all(each.is_faint for each in odds)

    def squeezed(self, shape: Floats, z: Floats) -> Floats:
        """The next ellipsoid, about z, as narrow as the log odds need it."""
        for gauge in self.gauges:
            if gauge.odds_sign and not gauge.is_faint:
                model, into = gauge.model, np.linalg.solve(self._known.shape, shape)
                away = abs(gauge.violation(model.level + model.rise(z))) / RADIUS
                slope = (model.slope + model.hessian @ z) @ into / max(ODDS_SLOPE, away)
                bends, axes = np.linalg.eigh(into.T @ model.hessian @ into)
                bend = (axes * np.abs(bends)) @ axes.T / max(ODDS_CURVATURE, away)
                squares, axes = np.linalg.eigh(np.outer(slope, slope) + bend)
                shape = shape @ (axes / np.sqrt(squares.clip(1, MOSTSQ))) @ axes.T
        return shape

    def standing(self, z: Floats) -> Standing:
        """After the step to z."""
        old, solution, gauges = self._known.standing, self._solution, self.gauges
        values = self._values(z)
        prices = [each.price(m) for each, m in zip(gauges, solution.multipliers, strict=True)]
        stays_missed = [
            each.violation(value)
            > max(CLEAR * each.error, each.violation(each.model.level) / 2)
            + 1e-6 * each.model.reach()
            + 1e3 * each.model.rounding
            for each, value in zip(gauges, self._values(solution.z), strict=True)
        ]
        is_stuck = any(stays_missed)
        blamed = np.array(stays_missed) | (is_stuck & solution.is_steep)
        is_noisy = [each.model.noise.max() > 1e3 * each.model.rounding for each in gauges]
        return Standing(
            misfits=np.array([each.column.misfit for each in gauges]),
            levels=np.array([each.level(v) for each, v in zip(gauges, values, strict=True)]),
            prices=old.prices if solution.is_out_of_reach else np.array(prices),
            blame=old.blame + BLAME_RATE * (blamed - old.blame),
            lacks_levels=self._known.draws > LATE
            and bool(solution.multipliers[is_noisy].any())
            and (not solution.is_cut or self.step.chance > 0.3),
        )

    def likely_gap(self) -> float:
        """With the limits moved out to the centre, where it seems to pass them."""
        if self._solution.is_out_of_reach:
            return math.inf
        levels = self._values(np.zeros(self.f.size))
        above = np.array([each.upper for each in self.gauges]) - levels
        room = np.append(above, levels - [each.lower for each in self.gauges])
        normals, finite = np.vstack([self._slopes, -self._slopes]), np.isfinite(room)
        walls = self._walls + Walls(normals[finite], room[finite].clip(min=0))
        # A level that is off to the safe side costs its price.
        errors = np.linalg.norm(self._multipliers * [each.error for each in self.gauges])
        fall = expected_fall(replace(self.model, slope=self.f.slope), walls)
        return fall + float(errors) / math.sqrt(2 * math.pi)

    def _weigh(self, multipliers: Floats) -> None:
        self._multipliers = multipliers
        self._lagrangian: Quadratic = self.f.plus(multipliers, self._models)
        self.model = self._lagrangian.convex()
        self._chance = step_to(self.model, self.f.slope, False).chance

    def _solve(self, flatter: float, radius: float) -> program.Solution:
        # What makes the Lagrangian convex, and allows for the errors of its curvatures.
        caution = self.model.hessian - self._lagrangian.hessian
        hessian = (
            self.f.hessian + caution + DAMP * min(1.0, self._chance) * self.model.hessian
        ) / flatter
        walls = self._walls.narrowed(SHARE_OF_ROOM)
        hope = HOPE * max(0.0, 1 - self._known.draws / 60)
        gauges = [
            each
            if each.odds_sign
            else replace(
                each, lower=each.lower - hope * each.error, upper=each.upper + hope * each.error
            )
            for each in self.gauges
        ]
        return program.solve(self.f.slope, hessian, gauges, self._rises, walls, radius)

    def _values(self, z: Floats) -> Floats:
        values: Floats = self._rises(z)[0] + [model.level for model in self._models]
        return values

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


BLAME_RATE = 0.1

FLAT = 2
SOFT = 1.0
MOSTSQ = 4.0
DAMP = 0.0
STEP = 1.0
HOPE = 2.0
LATE = 40
