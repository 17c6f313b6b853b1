"""How the engine is compiled: without the GIL, without allocation, and once.

If our own pipelines fail, numba's usual one compiles the same code. With NUMBA_DISABLE_JIT=1
nothing does, and `interpreted` runs it.
"""

import functools
import hashlib
import inspect
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from sqgpc.native import interpreted
from sqgpc.native.cache import use_disk_cache
from sqgpc.native.fallback import private_means, tell

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No fastmath: a run must give the same bits however it is cut into calls.
_OPTIONS = {"error_model": "numpy"}
_UNTUNED = "the solver takes longer to compile, and runs more slowly"


class _Compiler:
    """Makes the dispatchers. A kernel and its callers must come from the same pipeline."""

    def __init__(self) -> None:
        self._kernels: dict[Any, bool] = {}  # Each dispatcher, and whether it is inlined.
        self._scopes: dict[int, dict[str, Any]] = {}
        self._entry_options: dict[str, Any] = {}
        self._kernel_options: dict[str, Any] = {}
        self.lock = threading.RLock()
        with private_means(otherwise=_UNTUNED):
            from sqgpc.native.pipelines import ENTRY_OPTIONS, KERNEL_OPTIONS

            self._entry_options, self._kernel_options = ENTRY_OPTIONS, KERNEL_OPTIONS

    @property
    def is_tuned(self) -> bool:
        return bool(self._entry_options)

    def kernel(self, function: Any, inline: bool) -> Any:
        self.note_scope(function)
        # Without our pipeline, LLVM would optimise an inlined kernel anew in each caller.
        options = self._kernel_options | {"forceinline": inline} if self.is_tuned else {}
        dispatcher = numba.njit(function, **_OPTIONS, **options)
        self._kernels[dispatcher] = inline
        return dispatcher

    def entry(self, function: Any) -> Any:
        dispatcher = numba.njit(function, nogil=True, **_OPTIONS, **self._entry_options)
        sources = _source_digest(), _file_digest(inspect.getfile(function))
        use_disk_cache(dispatcher, f"{function.__qualname__} {sources} {self.is_tuned}")
        return dispatcher

    def note_scope(self, function: Any) -> None:
        self._scopes[id(function.__globals__)] = function.__globals__

    def untune(self) -> None:
        """Replace every kernel, wherever compiled code looks for it, by one with no tuning."""
        self._entry_options, former, self._kernels = {}, self._kernels, {}
        successors = {id(old): self.kernel(old.py_func, inline) for old, inline in former.items()}
        for scope in self._scopes.values():
            scope.update({k: successors[id(v)] for k, v in scope.items() if id(v) in successors})


_compiler = _Compiler()


def kernel(function: _Function) -> _Function:
    """A function that only other compiled functions call, by a global name."""
    return _kernel(function, inline=False)


def inlined(function: _Function) -> _Function:
    """A kernel so small, or so hot, that the call would cost more than the work."""
    return _kernel(function, inline=True)


def _kernel(function: _Function, inline: bool) -> _Function:
    if numba.config.DISABLE_JIT:
        return cast(_Function, interpreted.kernel(function))
    return cast(_Function, _compiler.kernel(function, inline))


def entry(function: _Function) -> _Function:
    """A function that only Python calls. It is cached on disk, with the kernels it calls."""
    if numba.config.DISABLE_JIT:
        return cast(_Function, interpreted.entry(function))
    _compiler.note_scope(function)
    dispatcher: Any = None

    def prepared(*arguments: Any) -> Any:
        nonlocal dispatcher
        if dispatcher is None:
            dispatcher = _compiled_for(function, arguments)
        return dispatcher

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return prepared(*arguments)(*arguments)

    vars(call)["prepare"] = prepared
    return cast(_Function, call)


def prepare(an_entry: Callable[..., Any], *arguments: Any) -> None:
    """Compile it for such arguments now, and do not call it."""
    getattr(an_entry, "prepare", lambda *_: None)(*arguments)


def _compiled_for(function: Any, arguments: tuple[Any, ...]) -> Any:
    def compiled() -> Any:
        dispatcher = _compiler.entry(function)
        dispatcher.compile(signature)
        return dispatcher

    signature = tuple(map(numba.typeof, arguments))
    with _compiler.lock:
        try:
            return compiled()
        except Exception as error:
            if isinstance(error, MemoryError) or not _compiler.is_tuned:
                raise
            failure = error
        _compiler.untune()
        dispatcher = compiled()  # If this fails too, the fault is the function's.
    tell(_UNTUNED, failure)
    return dispatcher


@functools.cache
def _source_digest() -> str:
    package = Path(__file__).parents[1]
    sources = sorted(
        path for part in ("native", "engine") for path in (package / part).rglob("*.py")
    )
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _file_digest(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()
