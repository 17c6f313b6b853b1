"""Calling a user's function as plain Python. A worker that does only this need not import numba."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sqgpc.arrays import Floats


class WrongResult(Exception):
    """The user's function returned something of the wrong shape or type."""


def returned_by(
    function: Callable[..., Any], arity: int, x: Floats, w: Floats, shape: tuple[int, ...] = ()
) -> Any:
    """`shape` is that of the array that a function of three arguments may fill."""
    own_out = np.zeros(shape) if arity == 3 else None
    with np.errstate(all="ignore"):
        result = function(*(x.copy(), w.copy(), own_out)[:arity])
    return own_out if result is None else result


def call_plainly(
    function: Callable[..., Any], arity: int, x: Floats, w: Floats, out: Floats
) -> None:
    result = returned_by(function, arity, x, w, out.shape)
    if isinstance(result, float) and out.size == 1:
        out[0] = result
    else:
        out[:] = _checked(result, out.shape)


def count_of_numbers(result: Any) -> int:
    """0 for anything but real numbers."""
    numbers = _numbers(result)
    return 0 if numbers is None else numbers.size


def _numbers(result: Any) -> Floats | None:
    if hasattr(result, "toarray"):
        result = result.toarray()
    with contextlib.suppress(TypeError, ValueError):
        try:
            numbers = np.asarray(result)
        except ValueError:  # Such as (x[0], w - x), for one variable.
            numbers = np.asarray([np.squeeze(each) for each in result])
        if numbers.dtype.kind == "O" and result is not None:
            numbers = numbers.astype(np.float64)
        if numbers.dtype.kind in "biuf":
            return numbers
    return None


def _checked(result: Any, shape: tuple[int, ...]) -> Floats:
    numbers, size = _numbers(result), math.prod(shape)
    if numbers is None:
        found = "None" if result is None else f"a {type(result).__name__}{_odd_item(result)}"
    elif numbers.shape == shape or (
        numbers.size == size and (size == 1 or (numbers.ndim == 1 and size in shape))
    ):
        return numbers.reshape(shape)
    else:
        found = f"an array of shape {numbers.shape}" if numbers.ndim else "one number"
    expected = "one number" if shape[-1] == 1 else f"{shape[-1]} numbers"
    if len(shape) > 1:
        expected = f"a row of {expected} for each of the {shape[0]} outputs"
    raise WrongResult(f"must return {expected}, but returned {found}")


def _odd_item(result: Any) -> str:
    """The first that is unlike the one before it, as the array is in (f, w - x)."""
    counts = [count_of_numbers(each) for each in result] if isinstance(result, tuple | list) else []
    for k, count in enumerate(counts):
        if count != counts[0] or not count:
            return f" whose item {k + 1} " + (f"holds {count} numbers" if count else "is no number")
    return ""
