"""Feasibility cuts (Van Slyke and Wets, 1969), from the least violation of the second stage's rows.

That violation is convex in x, and zero where x is feasible; so its tangent cuts off no feasible x.
"""

from dataclasses import dataclass

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.problem.two_stage import highs
from sqgpc.problem.two_stage.distribution import Distribution
from sqgpc.problem.two_stage.failures import NO_FEASIBLE_X, UNSOLVED, NoRecourse
from sqgpc.problem.two_stage.stages import Stages

_MOST_CLIMBS = 5
_NO_PRICE = 1e-9


@dataclass(frozen=True, eq=False)
class Violation:
    omega: Floats
    amount: float
    rounding: float  # So much may come from the rounding of x.
    slope: Floats  # In x.
    harms: Floats  # In ω.
    row: int  # One of those in conflict.


def least_violation(stages: Stages, x: Floats, omega: Floats) -> Violation:
    data = stages.data(omega[None])
    plain, rows = stages.corrections(x, data), stages.rows
    if len(crossed := np.flatnonzero(plain.lower > plain.upper + highs.TOLERANCE)):
        name = stages.column_name(crossed[0])
        raise NoRecourse(f"{NO_FEASIBLE_X}, as the bounds of {name} can cross")
    elastic = highs.LinearProgram(
        costs=np.append(np.zeros(stages.columns), np.ones(2 * rows)),
        lower=np.append(plain.lower, np.zeros(2 * rows)),
        upper=np.append(plain.upper, np.full(2 * rows, np.inf)),
        row_lower=plain.row_lower,
        row_upper=plain.row_upper,
        starts=np.append(plain.starts, plain.starts[-1] + 1 + np.arange(2 * rows)),
        rows=np.append(plain.rows, np.tile(np.arange(rows), 2)),
        coefficients=np.append(plain.coefficients, np.repeat([1.0, -1.0], rows)),
    )
    found = highs.solve(elastic)
    if found.status is not highs.Status.SOLVED:
        raise NoRecourse(UNSOLVED)
    prices = np.where(np.abs(found.row_prices) > _NO_PRICE, found.row_prices, 0.0)
    slope = stages.slopes(data, prices[None])[0]
    y, amount = found.point[: stages.columns], float(found.point[stages.columns :].sum())
    return Violation(
        omega,
        amount,
        10 * highs.TOLERANCE + 1e-10 * float(np.abs(slope) @ np.abs(x)),
        slope,
        stages.harms(data, x, y, prices, priced=False),
        int(np.abs(prices).argmax()) if rows else 0,
    )


def refusal(stages: Stages, distribution: Distribution, x: Floats, seen: Violation) -> NoRecourse:
    """With the cut of the worst outcome that can be found from the one that was met.

    A sample never holds the corner of many random entries, and its own cuts would fall short.
    """
    for _ in range(_MOST_CLIMBS):
        worse = least_violation(stages, x, distribution.worst(seen.omega, seen.harms))
        if worse.amount <= seen.amount * (1 + 1e-9):
            break
        seen = worse
    program = stages.program
    row = stages.row_name(seen.row)
    if len(endless := np.flatnonzero(distribution.is_normal & (np.abs(seen.harms) > _NO_PRICE))):
        return NoRecourse(
            f"{NO_FEASIBLE_X}, as {program.random_names[endless[0]]} is NORMAL and has no worst "
            f"case; let the row {row} fall short at a cost, or bound the distribution"
        )
    if (size := np.abs(seen.slope).max()) <= _NO_PRICE:
        return NoRecourse(f"{NO_FEASIBLE_X}, in which the row {row} cannot be met")
    slope = np.where(np.abs(seen.slope) > 1e-13 * size, seen.slope, 0.0)
    return NoRecourse(
        f"the second stage is infeasible in some scenario, in which the row {row} cannot be met",
        np.append(slope, slope @ x - seen.amount) / size,
    )
