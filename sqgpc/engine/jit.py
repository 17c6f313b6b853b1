"""How the engine is compiled: without the GIL, without allocation, and once."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from sqgpc.problem import status
from sqgpc.problem.cache import DiskCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Python owns every array, so reference counting (_nrt) is pure cost. No fastmath: a run must
# give the same bits however it is cut into calls.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """A function that only other compiled functions call."""
    return cast(_Function, numba.njit(function, no_cpython_wrapper=True, **_OPTIONS))


def inlined(function: _Function) -> _Function:
    """A kernel so small, or so hot, that the call would cost more than the work."""
    compiled = numba.njit(function, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
    return cast(_Function, compiled)


def entry(function: _Function) -> _Function:
    """A function that Python calls. It is cached on disk together with all that it calls."""
    compiled = numba.njit(function, nogil=True, **_OPTIONS)
    compiled._cache = DiskCache(f"{function.__module__}.{function.__name__} {_source_digest()}")
    return cast(_Function, compiled)


@functools.cache
def _source_digest() -> str:
    sources = [*sorted(Path(__file__).parent.rglob("*.py")), Path(status.__file__)]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
