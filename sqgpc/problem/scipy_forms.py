"""`x0`, `bounds` and `constraints`, as scipy.optimize.minimize takes them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sqgpc.arrays import Floats, Ints
from sqgpc.constraints import Constraints
from sqgpc.errors import InputError
from sqgpc.formats.point_file import MAX_VARIABLES


def read_start(x0: Any) -> Floats:
    start = np.atleast_1d(_numbers(x0, "x0"))
    if start.ndim != 1 or not 1 <= start.size <= MAX_VARIABLES:
        raise InputError(
            f"x0 must be a flat list of 1 to {MAX_VARIABLES:,} numbers, not of shape {start.shape}"
        )
    if not np.isfinite(start).all():
        raise InputError(f"x0 must be finite, but number {_first(~np.isfinite(start))} is not")
    return start


def named_constraints(constraints: Any) -> dict[str, Any]:
    if not isinstance(constraints, list | tuple):
        return {} if constraints is None else {"constraints": constraints}
    return {
        f"constraints[{k}]" if len(constraints) > 1 else "constraints": part
        for k, part in enumerate(constraints)
    }


def is_nonlinear(part: Any) -> bool:
    return isinstance(part, Mapping) or all(hasattr(part, name) for name in ("fun", "lb", "ub"))


def read_constraints(bounds: Any, constraints: Any, size: int) -> Constraints:
    """The linear ones."""
    box = Constraints.none(size) if bounds is None else Constraints(*_read_bounds(bounds, size))
    named = named_constraints(constraints).items()
    parts = [_read_rows(part, size, name) for name, part in named if not is_nonlinear(part)]
    if not parts:
        return box
    counts, columns, coefficients, low, high, kept = map(np.concatenate, zip(*parts, strict=True))
    return replace(
        box,
        starts=np.concatenate([[0], np.cumsum(counts)]),
        columns=columns,
        coefficients=coefficients,
        row_lower=low,
        row_upper=high,
        kept_rows=np.flatnonzero(kept),
    )


def _read_bounds(bounds: Any, size: int) -> tuple[Floats, Floats]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return read_limits(bounds.lb, bounds.ub, size, "bounds", "variable")
    try:
        lower, upper = zip(*[(low, high) for low, high in bounds], strict=True)
    except (TypeError, ValueError):
        raise InputError(
            "bounds must be a (lower, upper) pair for each variable, or a scipy.optimize.Bounds"
        ) from None
    return read_limits(lower, upper, size, "bounds", "variable")


def _read_rows(
    part: Any, size: int, name: str
) -> tuple[Ints, Ints, Floats, Floats, Floats, Floats]:
    if not all(hasattr(part, attribute) for attribute in ("A", "lb", "ub")):
        raise InputError(
            f"{name} must be SciPy's LinearConstraint, NonlinearConstraint or constraint dict, "
            f"not a {type(part).__name__}"
        )
    from scipy.sparse import csr_array, issparse

    given = part.A if issparse(part.A) else np.atleast_2d(_numbers(part.A, name))
    if given.ndim != 2 or given.shape[1] != size:
        raise InputError(f"{name}: {size} columns expected, a matrix of shape {given.shape} found")
    matrix = csr_array(given, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        raise InputError(f"{name}: every coefficient must be finite")
    low, high = read_limits(part.lb, part.ub, matrix.shape[0], name, "row")
    counts = np.diff(matrix.indptr).astype(np.int64)
    kept = _numbers(getattr(part, "keep_feasible", False), f"{name}: keep_feasible").ravel()
    if kept.size not in (1, len(low)):
        raise InputError(f"{name}: keep_feasible for {len(low)} rows expected, {kept.size} found")
    kept = np.broadcast_to(kept, len(low))
    return counts, matrix.indices.astype(np.int64), matrix.data, low, high, kept


def read_limits(lower: Any, upper: Any, size: int, name: str, item: str) -> tuple[Floats, Floats]:
    low, high = _side(lower, -np.inf, size, name, item), _side(upper, np.inf, size, name, item)
    empty = ~(low <= high) | (low == np.inf) | (high == -np.inf)
    if empty.any():
        k = _first(empty)
        raise InputError(
            f"{name}: nothing satisfies {item} {k}, with its lower limit {low[k - 1]:g} "
            f"and its upper limit {high[k - 1]:g}"
        )
    return low, high


def _side(given: Any, missing: float, size: int, name: str, item: str) -> Floats:
    entries = np.asarray(given, dtype=object).ravel()
    limits = _numbers([missing if entry is None else entry for entry in entries], name)
    if limits.shape not in ((1,), (size,)):
        raise InputError(f"{name}: limits for {size} {item}s expected, {limits.size} found")
    return np.broadcast_to(limits, size).copy()


def _numbers(given: Any, name: str) -> Floats:
    try:
        if np.iscomplexobj(given):
            raise TypeError("they are complex")
        return np.array(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers ({error})") from None


def _first(wrong: Any) -> int:
    return int(np.argmax(wrong)) + 1
