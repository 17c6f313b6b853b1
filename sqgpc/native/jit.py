"""How the engine is compiled: without the GIL, without allocation, and only as far as it runs.

An `entry` or a `kernel` is compiled, or read from the disk, when it is first called. So a branch
that a run never takes costs no wait, if its work is in a kernel. What is `inlined` is compiled with
each caller, and saves the few nanoseconds of a call.

If our own pipelines fail, numba's usual one compiles the same code; and if late calls fail, each
entry is compiled with all that it may call. With NUMBA_DISABLE_JIT=1, `interpreted` runs it.
"""

import contextlib
import functools
import gc
import hashlib
import inspect
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.extending import lower_builtin, type_callable

from sqgpc.native import clock, interpreted
from sqgpc.native.cache import use_disk_cache
from sqgpc.native.fallback import private_means, tell
from sqgpc.native.late_calls import LateCall, address_of
from sqgpc.native.struct import declared_signature

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No fastmath: a run must give the same bits however it is cut into calls.
_OPTIONS = {"error_model": "numpy"}
_UNTUNED = "the solver takes longer to compile, and runs more slowly"
_ALL_AT_ONCE = "the whole solver is compiled at once, which takes far longer"


class _Compiler:
    """Makes the dispatchers. What is linked together must come from the same pipeline."""

    def __init__(self) -> None:
        self.calls_late = True
        self._tuning: dict[str, dict[str, Any]] = {}
        self._linked: dict[Any, Any] = {}
        self._apart: dict[Any, Any] = {}
        self._lock = threading.RLock()
        with private_means(otherwise=_UNTUNED):
            from sqgpc.native.pipelines import OPTIONS

            self._tuning = OPTIONS

    def linked(self, function: Any) -> Any:
        """A dispatcher whose code becomes part of its caller's."""
        key = function, bool(self._tuning), self.calls_late
        if key not in self._linked:
            self._linked[key] = numba.njit(function, **_OPTIONS, **self._tuning.get("inlined", {}))
        return self._linked[key]

    def apart(self, function: Any, role: str, signature: Any) -> Any:
        """A dispatcher with machine code of its own, which is cached on disk."""
        with clock.stopped(), self._lock, _without_collecting():
            if function not in self._apart:
                self._apart[function] = self._by_any_means(function, role, signature)
            return self._apart[function]

    def _by_any_means(self, function: Any, role: str, signature: Any) -> Any:
        try:
            return self._compiled(function, role, signature)
        except MemoryError:
            raise
        except Exception as error:
            failure, means = error, (self._tuning, self.calls_late)
        # A kernel's caller is already waiting for an address.
        for self.calls_late in (True, False) if means[1] and role == "entry" else means[1:]:
            self._tuning = {}
            with contextlib.suppress(Exception):
                dispatcher = self._compiled(function, role, signature)
                break
        else:
            self._tuning, self.calls_late = means
            raise failure  # The fault is the function's.
        tell(_UNTUNED if self.calls_late else _ALL_AT_ONCE, failure)
        return dispatcher

    def _compiled(self, function: Any, role: str, signature: Any) -> Any:
        dispatcher = numba.njit(function, nogil=True, **_OPTIONS, **self._tuning.get(role, {}))
        sources = _source_digest(), _file_digest(inspect.getfile(function))
        means = bool(self._tuning), self.calls_late
        use_disk_cache(dispatcher, f"{function.__qualname__} {sources} {means}")
        dispatcher.compile(signature)
        if self.calls_late:
            address_of(dispatcher)  # If this is to fail, then before anything runs.
        return dispatcher


_compiler = _Compiler()


def entry(function: _Function) -> _Function:
    """A function that only Python calls."""
    if numba.config.DISABLE_JIT:
        return cast(_Function, interpreted.entry(function))
    dispatcher: Any = None

    def prepared(*arguments: Any) -> Any:
        nonlocal dispatcher
        if dispatcher is None:
            dispatcher = _compiler.apart(function, "entry", tuple(map(numba.typeof, arguments)))
        return dispatcher

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return prepared(*arguments)(*arguments)

    vars(call)["prepare"] = prepared
    return cast(_Function, call)


def prepare(an_entry: Callable[..., Any], *arguments: Any) -> None:
    """Compile it for such arguments now, and do not call it."""
    getattr(an_entry, "prepare", lambda *_: None)(*arguments)


def kernel(function: _Function) -> _Function:
    """A function that only compiled code calls. Its annotations give its types."""
    if numba.config.DISABLE_JIT:
        return cast(_Function, interpreted.kernel(function))
    declared = declared_signature(function)
    late = LateCall(function, lambda: _compiler.apart(function, "kernel", declared))
    _teach_numba(function, late, declared)
    return function


def inlined(function: _Function) -> _Function:
    """A kernel so small, or so hot, that the call would cost more than the work."""
    if numba.config.DISABLE_JIT:
        return cast(_Function, interpreted.kernel(function))
    _teach_numba(function)
    return function


def _teach_numba(function: Any, late: LateCall | None = None, declared: Any = None) -> None:
    def linked_type() -> Any:
        return types.Dispatcher(_compiler.linked(function))

    def typer_in(context: Any) -> Any:
        @functools.wraps(function)
        def typer(*given: Any) -> Any:
            if late and _compiler.calls_late:
                pairs = zip(given, declared.args, strict=True)
                ways = [context.can_convert(*pair) for pair in pairs]
                return declared if all(way and way.name != "unsafe" for way in ways) else None
            # A constant has a type of its own, for which all would be compiled once more.
            plain = tuple(map(types.unliteral, given))
            return context.resolve_function_type(linked_type(), plain, {})

        return typer

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if late and _compiler.calls_late:
            return late.generate(context, builder, signature, values)
        return context.get_function(linked_type(), signature)(builder, values)

    type_callable(function)(typer_in)
    lower_builtin(function, types.VarArg(types.Any))(generate)


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """Compiling makes so many objects that Python would search them for cycles again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@functools.cache
def _source_digest() -> str:
    package = Path(__file__).parents[1]
    sources = sorted(
        path for part in ("native", "engine") for path in (package / part).rglob("*.py")
    )
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _file_digest(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()
