"""The rows that a Newton step works on: equalities, and those that bind or are violated."""

import math

from sqgpc.engine.projection.line_search import measure
from sqgpc.engine.projection.projector import Projector
from sqgpc.native.jit import inlined, kernel

_NONE = -1


@inlined
def choose_working_rows(p: Projector, first: int, end: int) -> int:
    """List them in `working`, with their sides and residuals. Returns 0 if all rows hold."""
    count, satisfied = 0, True
    for j in range(first, end):
        multiplier = p.multipliers[j]
        residual, allowance = measure(p, j, multiplier)
        holds = abs(residual) <= allowance
        satisfied &= holds
        p.sides[j] = 0.0
        if multiplier != 0.0 or not holds or p.row_lower[j] == p.row_upper[j]:
            p.sides[j] = math.copysign(1.0, multiplier if multiplier != 0.0 else residual)
            p.residuals[j], p.allowances[j] = residual, allowance
            p.working[count] = j
            count += 1
    return 0 if satisfied else count


@kernel
def split_groups(p: Projector, first: int, end: int) -> int:
    """Group the working rows that share variables. Returns how many groups have work to do."""
    for j in range(first, end):
        p.groups[j] = _NONE
    count = 0
    for j in range(first, end):
        if p.sides[j] != 0.0 and p.groups[j] == _NONE and abs(p.residuals[j]) > p.allowances[j]:
            _spread_group(p, j, count)
            p.group_heads[count] = _NONE
            count += 1
    for j in range(end - 1, first - 1, -1):
        if p.groups[j] != _NONE:
            p.next_in_group[j] = p.group_heads[p.groups[j]]
            p.group_heads[p.groups[j]] = j
    return count


@inlined
def _spread_group(p: Projector, root: int, group: int) -> None:
    stack = p.working
    stack[0], p.groups[root], depth = root, group, 1
    p.visit += 1
    while depth > 0:
        depth -= 1
        j = stack[depth]
        for k in range(p.starts[j], p.starts[j + 1]):
            i = p.columns[k]
            if p.visits[i] == p.visit:
                continue
            p.visits[i] = p.visit
            for c in range(p.column_starts[i], p.column_starts[i + 1]):
                other = p.column_rows[c]
                if p.sides[other] != 0.0 and p.groups[other] == _NONE:
                    stack[depth], p.groups[other] = other, group
                    depth += 1


@inlined
def list_group(p: Projector, group: int) -> int:
    """Put a group's rows into `working`, in ascending order, and return their number."""
    count, j = 0, p.group_heads[group]
    while j != _NONE:
        p.working[count] = j
        count, j = count + 1, p.next_in_group[j]
    return count
