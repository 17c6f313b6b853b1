"""The engine as plain Python, for NUMBA_DISABLE_JIT=1.

Compiled code gives inf or NaN where Python's floats raise, so here each float is NumPy's.
"""

import ctypes
import functools
import math
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from sqgpc.arrays import Floats


def _as_compiled(value: Any) -> Any:
    if type(value) is float:
        return np.float64(value)
    return _StructView(value) if hasattr(value, "_numba_type_") else value


class _StructView:
    def __init__(self, struct: Any) -> None:
        vars(self)["_struct"] = struct

    def __getattr__(self, name: str) -> Any:
        return _as_compiled(getattr(self._struct, name))

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._struct, name, value)


def _forgiving(name: str) -> Any:
    """What `math` has under this name. Where a function would raise, NumPy's answers."""
    exact = getattr(math, name)

    def function(*arguments: Any) -> Any:
        try:
            return _as_compiled(exact(*arguments))
        except (ValueError, OverflowError):
            return getattr(np, name)(*arguments)

    return function if callable(exact) else _as_compiled(exact)


_MATH = types.SimpleNamespace(**{name: _forgiving(name) for name in dir(math) if name[0] != "_"})


def kernel(function: Any) -> Any:
    code = function.__code__
    function.__code__ = code.replace(co_consts=tuple(map(_as_compiled, code.co_consts)))
    if function.__globals__.get("math") is math:
        function.__globals__["math"] = _MATH
    return function


def entry(function: Any) -> Callable[..., Any]:
    body = kernel(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            result = body(*map(_as_compiled, arguments))
        return result.item() if isinstance(result, np.generic) else result

    return call


def as_vector(array: Floats) -> Floats:
    return array


def call_address(address: int, vectors: tuple[Floats, ...]) -> int:
    prototype = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p, ctypes.c_int64] * len(vectors))
    parts = (part for vector in vectors for part in (vector.ctypes.data, vector.size))
    return int(prototype(address)(*parts))
