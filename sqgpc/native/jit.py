"""How the engine is compiled: without the GIL, without allocation, and once."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from sqgpc.native.cache import DiskCache
from sqgpc.native.pipelines import EntryCompiler, KernelCompiler

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Python owns every array, so reference counting (_nrt) is pure cost. No fastmath: a run must
# give the same bits however it is cut into calls.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_KERNEL_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": KernelCompiler}


def kernel(function: _Function) -> _Function:
    """A function that only other compiled functions call."""
    return cast(_Function, numba.njit(function, forceinline=False, **_KERNEL_OPTIONS))


def inlined(function: _Function) -> _Function:
    """A kernel so small, or so hot, that the call would cost more than the work."""
    return cast(_Function, numba.njit(function, forceinline=True, **_KERNEL_OPTIONS))


def entry(function: _Function) -> _Function:
    """A function that only Python calls. It is cached on disk, with the kernels it calls."""
    compiled = numba.njit(function, nogil=True, pipeline_class=EntryCompiler, **_OPTIONS)
    compiled._cache = DiskCache(f"{function.__module__}.{function.__name__} {_source_digest()}")
    return cast(_Function, compiled)


@functools.cache
def _source_digest() -> str:
    package = Path(__file__).parents[1]
    sources = sorted(
        path for part in ("native", "engine") for path in (package / part).rglob("*.py")
    )
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
