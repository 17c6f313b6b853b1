"""Calling a user's function as plain Python. A worker that does only this need not import numba."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from sqgpc.arrays import Floats


class WrongResult(Exception):
    """The user's function returned something of the wrong shape or type."""


def call_plainly(
    function: Callable[..., Any], arity: int, x: Floats, w: Floats, out: Floats
) -> None:
    own_out = np.zeros(len(out)) if arity == 3 else None
    with np.errstate(all="ignore"):
        result = function(*(x.copy(), w.copy(), own_out)[:arity])
    if isinstance(result, float) and len(out) == 1:
        out[0] = result
    else:
        out[:] = _checked(own_out if result is None else result, len(out))


def _checked(result: Any, size: int) -> Any:
    expected = "one number" if size == 1 else f"{size} numbers"
    found = "None" if result is None else f"a {type(result).__name__}"
    with contextlib.suppress(TypeError, ValueError):
        numbers = np.asarray(result)
        if numbers.dtype.kind == "O" and result is not None:
            numbers = numbers.astype(np.float64)
        if numbers.dtype.kind in "biuf":
            if numbers.size == size and (numbers.ndim == 1 or size == 1):
                return numbers.reshape(size)
            found = f"an array of shape {numbers.shape}" if numbers.ndim else "one number"
    raise WrongResult(f"must return {expected}, but returned {found}")
