"""Newton steps by conjugate gradients, for a block whose factor would fill in.

Rows that are coupled without a pattern have a dense factor, but are mostly well conditioned. These
steps have a budget, and only move the multipliers. Whether the rows then hold is judged as for any
block, and what remains is left to the factor.
"""

import math

from sqgpc.engine.projection.line_search import measure, relax
from sqgpc.engine.projection.newton import search_line
from sqgpc.engine.projection.projector import Projector
from sqgpc.engine.projection.working_rows import choose_working_rows
from sqgpc.native.jit import inlined, kernel

SWEEPS = 3  # Before each step. They find most of the rows that bind or let go.
# The share of the residuals that a solve may leave. It is loose until the steps gain what they
# promise, for a variable that meets a bound spoils an exact one (Eisenstat and Walker, 1996).
LOOSEST, TIGHTEST = 0.3, 1e-6
# Added to the diagonal, and fading with the residuals: more rows may work than variables are free.
RIDGE = 0.05
PRODUCTS_A_SOLVE = 2000
PRODUCTS_BESIDE_A_SOLVE = 50  # What the sweeps and the search cost.
# The steps for which the residuals may fail to halve: while the bounds are sorted out, and once
# they are down to rounding, where dependent rows may disagree.
PATIENCE, PATIENCE_AT_ROUNDING = 200, 4
FIRST_CHORD = 1 / 16


@kernel
def approach(p: Projector, block: int) -> bool:
    """Returns whether the rows hold before the block's budget of products by A R Aᵀ is spent."""
    first, end, products = p.block_starts[block], p.block_starts[block + 1], p.block_products[block]
    former, largest, least, idle = 0.0, 0.0, math.inf, 0
    while products > 0:
        for _ in range(SWEEPS):
            satisfied = True
            for j in range(first, end):
                satisfied &= relax(p, j)
            if satisfied:
                return True
        count = choose_working_rows(p, first, end)
        if count == 0:
            return True
        distance, worst, excess = _weigh_rows(p, count)
        least, idle = (distance, 0) if distance < 0.5 * least else (least, idle + 1)
        patience = PATIENCE if worst > 100.0 * p.tolerance * p.magnitude else PATIENCE_AT_ROUNDING
        if idle > patience or not 0.0 < distance < math.inf:
            break
        gained = distance / former if former > 0.0 else 1.0
        former, largest = distance, max(largest, distance)
        share = max(min(LOOSEST, gained * gained), 0.1 / excess, TIGHTEST)
        products -= PRODUCTS_BESIDE_A_SOLVE + _solve(p, count, RIDGE * distance / largest, share)
        _follow_step(p, count)
    return False


@inlined
def _weigh_rows(p: Projector, count: int) -> tuple[float, float, float]:
    """List the working rows' variables, and fill the diagonals.

    Returns the residuals' length in the metric, the largest, and the largest over its allowance.
    """
    c = p.conjugate
    squares, worst, excess = 0.0, 0.0, 0.0
    p.visit += 1
    c.size = 0
    for a in range(count):
        j, free, whole = p.working[a], 0.0, 0.0
        for k in range(p.starts[j], p.starts[j + 1]):
            i, square = p.columns[k], p.coefficients[k] * p.coefficients[k]
            if p.visits[i] != p.visit:
                p.visits[i], c.variables[c.size] = p.visit, i
                c.size += 1
                c.freedom[i] = p.metric[i] if p.z[i] == p.x[i] and p.lower[i] < p.upper[i] else 0.0
            free += c.freedom[i] * square
            whole += p.metric[i] * square
        c.diagonal[a], c.ridge[a] = free, whole
        residual = abs(p.residuals[j])
        squares += residual * residual / whole
        worst, excess = max(worst, residual), max(excess, residual / p.allowances[j])
    return math.sqrt(squares), worst, excess


@inlined
def _solve(p: Projector, count: int, ridge: float, share: float) -> int:
    """In `step`: the move that leaves `share` of the residuals. Returns the products it took."""
    c = p.conjugate
    step, rest, search, image, inverse = c.step, c.rest, c.search, c.image, c.inverse
    size = 0.0
    for a in range(count):
        if c.diagonal[a] > 0.0:  # A row with no free variable moves as if all were.
            c.ridge[a] *= ridge
        inverse[a] = 1.0 / (c.diagonal[a] + c.ridge[a])
        step[a], rest[a] = 0.0, p.residuals[p.working[a]]
        search[a] = inverse[a] * rest[a]
        size += search[a] * rest[a]
    goal, products = share * share * size, 0
    while size > goal and products < PRODUCTS_A_SOLVE:
        curvature = _multiply(p, count)
        products += 1
        if not curvature > 0.0:
            break
        length, former, size = size / curvature, size, 0.0
        for a in range(count):
            step[a] += length * search[a]
            rest[a] -= length * image[a]
            size += inverse[a] * rest[a] * rest[a]
        kept = size / former
        for a in range(count):
            search[a] = inverse[a] * rest[a] + kept * search[a]
    return products


@inlined
def _multiply(p: Projector, count: int) -> float:
    """image = (A R Aᵀ + ridge)·search, over the free variables. Returns search·image."""
    c, starts, columns, coefficients = p.conjugate, p.starts, p.columns, p.coefficients
    working, variables, sums, search = p.working, c.variables[0 : c.size], c.sums, c.search
    for k in range(variables.size):
        sums[variables[k]] = 0.0
    for a in range(count):
        j, weight = working[a], search[a]
        for k in range(starts[j], starts[j + 1]):
            sums[columns[k]] += coefficients[k] * weight
    for k in range(variables.size):
        sums[variables[k]] *= c.freedom[variables[k]]
    curvature = 0.0
    for a in range(count):
        j, total = working[a], c.ridge[a] * search[a]
        for k in range(starts[j], starts[j + 1]):
            total += coefficients[k] * sums[columns[k]]
        c.image[a] = total
        curvature += total * search[a]
    return curvature


@inlined
def _follow_step(p: Projector, count: int) -> None:
    """Along chords that double, on each of which any number of rows can let go."""
    step, chord = p.conjugate.step, FIRST_CHORD
    while chord <= 1.0:
        for a in range(count):
            j, change = p.working[a], chord * step[a]
            lets_go = (p.multipliers[j] + change) * p.sides[j] < 0.0
            is_inequality = p.row_lower[j] < p.row_upper[j]
            p.change[j] = -p.multipliers[j] if lets_go and is_inequality else change
        if not search_line(p, p.working, count)[1]:
            return
        for a in range(count):
            j = p.working[a]
            p.residuals[j], p.released[j] = measure(p, j, p.sides[j])[0], 0
        chord *= 2.0
