"""The projector's data: the rows sorted into independent blocks, and room to work in."""

from dataclasses import replace

import numpy as np

from sqgpc.arrays import Floats, Ints
from sqgpc.constraints import Constraints
from sqgpc.native.struct import Struct

MAX_FACTOR_ENTRIES = 20_000_000
MAX_DENSE_VARIABLES = 2000
SMALL_BLOCK = 12
# Costs are operations for each entry of the rows. A product by A R Aᵀ takes about 4.
SWEEP_COST = 40
COSTLY_FACTOR = 1000  # It equals the few hundred products that a projection takes at best.
MOST_PRODUCTS = 1_000_000
_PER_ROW = (
    *("multipliers", "residuals", "working", "sides", "allowances", "change", "pivots"),
    *("excuses", "reduced", "roundings", "support", "released"),
    *("dense_row", "factor_starts", "factor_ends", "groups", "group_heads", "next_in_group"),
)


class Dense(Struct):
    """Room for the fallback: see `dense`."""

    size: int
    variables: Ints
    places: Ints  # Of each variable in `variables`.
    roots: Floats  # √R
    bound_excuses: Floats
    # The binding constraints, and Q R of their normals, both stored by columns.
    count: int
    numbers: Ints
    sides: Floats
    fixed: Ints
    multipliers: Floats
    lengths: Floats
    q: Floats
    r: Floats
    # The constraint that is being added.
    normal: Floats
    normal_length: float
    along: Floats
    shares: Floats


class Conjugate(Struct):
    """Room for conjugate gradients: see `conjugate`."""

    size: int
    variables: Ints
    freedom: Floats  # R, or 0 for a variable beyond a bound.
    sums: Floats
    # For each working row, by its place.
    diagonal: Floats
    ridge: Floats
    inverse: Floats
    step: Floats
    rest: Floats
    search: Floats
    image: Floats


class Projector(Struct):
    lower: Floats
    upper: Floats
    # The rows that can bind, scaled, in an order that keeps the factor sparse.
    starts: Ints
    columns: Ints
    coefficients: Floats
    row_lower: Floats
    row_upper: Floats
    # The same matrix by columns.
    column_starts: Ints
    column_rows: Ints
    column_values: Floats
    # Rows in different blocks share no variable.
    block_starts: Ints
    block_sweeps: Ints  # The sweeps that cost as much as one Newton step.
    block_products: Ints  # The budget of conjugate gradients, where they go first.
    is_hasty: bool  # Give up where they do.

    # The projection under way.
    x: Floats
    z: Floats
    metric: Floats
    pulls: Floats  # Σ|λⱼ aⱼᵢ| at the warm start: the rows' force on a variable, before it cancels.
    multipliers: Floats
    residuals: Floats
    excuses: Floats  # Residuals that rounding explains.
    tolerance: float
    swing: float  # The largest term that went into z, where it may have cancelled.
    magnitude: float  # The largest number met, against which a residual can be negligible.

    # A move: z changes along −R·slopes, on the variables in `moved`.
    moved: Ints
    slopes: Floats
    weights: Floats
    entering: Floats
    leaving: Floats
    slope_sums: Floats
    slope_sizes: Floats

    # Working rows in groups, as linked lists.
    groups: Ints
    group_heads: Ints
    next_in_group: Ints
    visits: Ints  # The last search that came by each variable.
    visit: int

    # The Newton system L D Lᵀ on the working rows.
    working: Ints
    blur: float
    sides: Floats
    allowances: Floats
    reduced: Floats
    roundings: Floats
    change: Floats
    support: Ints
    released: Ints
    pivots: Floats
    dense_row: Floats
    factor_starts: Ints
    factor_ends: Ints
    factor_columns: Ints
    factor_values: Floats

    conjugate: Conjugate
    dense: Dense
    fallbacks: int


def build_projector(constraints: Constraints) -> Projector:
    order, block_starts = _order_rows(constraints)
    rows = _take_scaled(constraints, order)
    by_column = np.argsort(rows.columns, kind="stable")
    column_counts = np.bincount(rows.columns, minlength=rows.size)
    column_starts = np.concatenate([[0], np.cumsum(column_counts)])
    column_rows = rows.entry_rows[by_column]

    # A row of the factor reaches back no further than the first row that it shares a variable with.
    reach = np.zeros(rows.rows, np.int64)
    first_rows = column_rows[column_starts[rows.columns]]
    np.maximum.at(reach, rows.entry_rows, rows.entry_rows - first_rows)
    capacity = min(int(reach.sum()), MAX_FACTOR_ENTRIES)

    # The system gives these pages only once they are used.
    square = min(int(np.count_nonzero(column_counts)), MAX_DENSE_VARIABLES) ** 2

    costs = _factor_costs(rows, block_starts, reach)
    is_small = np.diff(block_starts) <= SMALL_BLOCK  # There Newton goes first.
    # Conjugate gradients may spend what about four factors would.
    products = np.where(costs < COSTLY_FACTOR, 0, np.minimum(costs, MOST_PRODUCTS))

    return Projector(
        rows.size,
        **rows.arrays(),
        column_starts=column_starts,
        column_rows=column_rows,
        column_values=rows.coefficients[by_column],
        block_starts=block_starts,
        block_sweeps=np.where(is_small, 0, np.minimum(2 + costs / SWEEP_COST, 200)),
        block_products=products,
        conjugate=Conjugate(max(rows.size, rows.rows) if products.any() else 0),
        dense=Dense(rows.size, q=np.empty(square), r=np.empty(square)),
        factor_columns=np.empty(capacity, np.int64),
        factor_values=np.empty(capacity),
        **{name: np.zeros(rows.rows) for name in _PER_ROW},
    )


def _order_rows(constraints: Constraints) -> tuple[Ints, Ints]:
    """The rows that can bind, block by block in reverse breadth-first order, and the blocks."""
    nonzero = constraints.coefficients != 0.0
    limited = np.isfinite(constraints.row_lower) | np.isfinite(constraints.row_upper)
    useful = nonzero & limited[constraints.entry_rows]
    columns_of: dict[int, list[int]] = {}
    rows_of: dict[int, list[int]] = {}
    entries = zip(
        constraints.entry_rows[useful].tolist(), constraints.columns[useful].tolist(), strict=True
    )
    for row, column in entries:
        columns_of.setdefault(row, []).append(column)
        rows_of.setdefault(column, []).append(row)

    blocks = _reachable_sets(list(columns_of), columns_of, rows_of)
    order = []
    for block in blocks:
        # A long row, such as a budget, would tie all others together: it goes last.
        long = 10 * np.median([len(columns_of[row]) for row in block]) if len(block) > 2 else np.inf
        short_rows = [row for row in reversed(block) if len(columns_of[row]) <= long]
        for part in _reachable_sets(short_rows, columns_of, rows_of):
            order += part[::-1]
        order += [row for row in block if len(columns_of[row]) > long]
    return np.array(order, np.int64), np.cumsum([0, *map(len, blocks)])


def _reachable_sets(
    rows: list[int], columns_of: dict[int, list[int]], rows_of: dict[int, list[int]]
) -> list[list[int]]:
    """Split `rows` into sets that share no variable, each in breadth-first order."""
    waiting, seen_columns, found = set(rows), set(), []
    for root in rows:
        if root not in waiting:
            continue
        waiting.remove(root)
        queue = [root]
        for row in queue:
            for column in columns_of[row]:
                if column not in seen_columns:
                    seen_columns.add(column)
                    neighbours = [other for other in rows_of[column] if other in waiting]
                    waiting.difference_update(neighbours)
                    queue += neighbours
        found.append(queue)
    return found


def _take_scaled(constraints: Constraints, order: Ints) -> Constraints:
    """These rows without their zeros, each scaled by a power of two, which rounds nothing."""
    place = np.full(constraints.rows, -1)
    place[order] = np.arange(len(order))
    places = place[constraints.entry_rows]
    entries = np.flatnonzero((places >= 0) & (constraints.coefficients != 0.0))
    entries = entries[np.argsort(places[entries], kind="stable")]
    rows, coefficients = places[entries], constraints.coefficients[entries]
    largest = np.zeros(len(order))
    np.maximum.at(largest, rows, np.abs(coefficients))
    shifts = -np.frexp(largest)[1]
    return replace(
        constraints,
        starts=np.searchsorted(rows, np.arange(len(order) + 1)),
        columns=constraints.columns[entries],
        coefficients=np.ldexp(coefficients, shifts[rows]),
        row_lower=np.ldexp(constraints.row_lower[order], shifts),
        row_upper=np.ldexp(constraints.row_upper[order], shifts),
    )


def _factor_costs(rows: Constraints, block_starts: Ints, reach: Ints) -> Floats:
    """The operations that each block's factor takes, for each entry of its rows."""
    if not rows.rows:
        return np.zeros(0)
    typical = np.minimum(reach, np.quantile(reach, 0.9) + 1)
    return np.add.reduceat(reach * typical, block_starts[:-1]) / np.diff(rows.starts[block_starts])
