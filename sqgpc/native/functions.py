"""The user's functions behind one C signature: compiled where numba can, else plain Python.

The signature is (x, n, w, k, out, m) -> status: three arrays, each with its length.
"""

import contextlib
import ctypes
import functools
import hashlib
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import TypingError
from numba.extending import overload

from sqgpc.arrays import Floats
from sqgpc.errors import shorten
from sqgpc.native.cache import DiskCache
from sqgpc.native.callback import Callback
from sqgpc.native.function_snapshot import FunctionSnapshot, NotCompilable
from sqgpc.native.guards import DEPARTURES
from sqgpc.native.status import OK, RAISED, WRONG_SHAPE
from sqgpc.notices import Notice, Topic
from sqgpc.system.users_code import is_users

_SIGNATURE = ((types.CPointer(types.float64), types.int64) * 3, types.int64)
_REPEATS = 30


class WrongResult(Exception):
    """The user's function returned something of the wrong shape or type."""


class OnlyPythonCan(Exception):
    """The compiled code failed on a call that plain Python can make."""


class Function:
    """One function of the problem. `address` is what the engine calls."""

    def __init__(self, name: str, function: Callable[..., Any], arity: int) -> None:
        self.name, self.arity = name, arity
        self._given = function
        self._plain = getattr(function, "py_func", function)
        self._callback = Callback(self._call_by_address, [ctypes.c_void_p, ctypes.c_int64] * 3)
        self._compiled: Any = None
        self._frozen_digest: str | None = None
        self.address = self._callback.address

    def compile(self) -> None:
        frozen = FunctionSnapshot(self._given)
        self._frozen_digest = frozen.digest
        frozen.compile_declared()
        adapter = _adapter(frozen.dispatcher, self.arity)
        adapter.__qualname__ = f"{self.name}{self.arity}_{frozen.fingerprint}"
        self._compiled = CFunc(adapter, _SIGNATURE, {}, {"nopython": True})
        if frozen.repeatable:
            self._compiled._cache = DiskCache(adapter.__qualname__ + _own_digest())
        self._compiled.compile()

    def use_compiled(self) -> None:
        self.address = self._compiled.address

    def use_python(self) -> None:
        self.address = self._callback.address

    def has_drifted(self) -> bool:
        """Whether a global that the compiled code froze has changed since."""
        try:
            return FunctionSnapshot(self._given).digest != self._frozen_digest
        except NotCompilable:
            return True

    def call_plainly(self, x: Floats, w: Floats, out: Floats) -> None:
        """Call it as Python, and put its result into `out`."""
        own_out = np.zeros(len(out)) if self.arity == 3 else None
        with np.errstate(all="ignore"):
            result = self._plain(*(x.copy(), w.copy(), own_out)[: self.arity])
        if isinstance(result, float) and len(out) == 1:
            out[0] = result
        else:
            out[:] = self._checked(own_out if result is None else result, len(out))

    def take_error(self, address: int, x: Floats, w: Floats) -> BaseException | None:
        """Why the call at (x, w) failed. Compiled code keeps no frames, so it is repeated."""
        if address == self._callback.address:
            return self._callback.take_error()
        out = np.zeros(1 if self.name == "objective" else len(x))
        try:
            self.call_plainly(x, w, out)
        except (Exception, SystemExit) as error:
            return error
        # A failure that comes and goes is the function's own noise, and must not be passed over.
        always = all(self._call_compiled(x.copy(), w.copy(), out) != OK for _ in range(_REPEATS))
        return OnlyPythonCan() if always else None

    def _call_compiled(self, *arrays: Floats) -> int:
        pointer = ctypes.POINTER(ctypes.c_double)
        arguments = [part for a in arrays for part in (a.ctypes.data_as(pointer), len(a))]
        return int(self._compiled.ctypes(*arguments))

    @property
    def place(self) -> str:
        code = getattr(self._plain, "__code__", None)
        return f" ({code.co_filename}, line {code.co_firstlineno})" if code else ""

    def _call_by_address(self, x: int, n: int, w: int, k: int, out: int, m: int) -> None:
        self.call_plainly(_view(x, n), _view(w, k), _view(out, m))

    def _checked(self, result: Any, size: int) -> Any:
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


@dataclass
class Functions:
    objective: Function
    gradient: Function | None
    obstacle: str | None  # Why they run as plain Python, if they do.

    def give_up_compiled(self, culprit: Function) -> None:
        self.obstacle = f"compiled, {culprit.name} meets {DEPARTURES}{culprit.place}"
        for function in filter(None, [self.objective, self.gradient]):
            function.use_python()

    def notices(self) -> list[Notice]:
        text = f"running as plain Python, which is slower: {self.obstacle}"
        return [Notice(Topic.PLAIN_PYTHON, text)] if self.obstacle else []

    def drift_warnings(self) -> list[str]:
        compiled = [] if self.obstacle else filter(None, [self.objective, self.gradient])
        return [
            f"a global that {function.name} reads was changed during the run; "
            "the compiled code may have kept the value that it had at the start"
            for function in compiled
            if function.has_drifted()
        ]


def compile_functions(
    objective: Callable[..., Any],
    objective_arity: int,
    gradient: Callable[..., Any] | None,
    gradient_arity: int,
) -> Functions:
    """Compile both or neither: one may change a global that the other reads."""
    value = Function("objective", objective, objective_arity)
    slope = None if gradient is None else Function("gradient", gradient, gradient_arity)
    both = [value] if slope is None else [value, slope]
    for function in both:
        try:
            # The lock keeps two threads from restoring each other's warning filters.
            with global_compiler_lock, warnings.catch_warnings():
                warnings.simplefilter("ignore")
                function.compile()
        except Exception as error:
            reason = _explain(error, function.place)
            return Functions(value, slope, f"numba cannot compile {function.name}: {reason}")
    for function in both:
        function.use_compiled()
    return Functions(value, slope, None)


def _adapter(function: Any, arity: int) -> Any:
    def adapter(x: Any, n: int, w: Any, k: int, out: Any, m: int) -> int:
        point, omega, result = numba.carray(x, n), numba.carray(w, k), numba.carray(out, m)
        try:
            if arity == 1:
                status = _store(function(point), result, False)
            elif arity == 2:
                status = _store(function(point, omega), result, False)
            else:
                status = _store(function(point, omega, result), result, True)
        except Exception:
            status = RAISED
        return status

    return adapter


def _store(returned: Any, out: Any, filled: bool) -> int:
    """Put what a function returned into `out`. Compiled code only: see `_compile_store`."""
    raise NotImplementedError


def _compile_store(returned, out, filled):  # type: ignore[no-untyped-def]
    def nothing(returned, out, filled):  # type: ignore[no-untyped-def]
        return OK if filled else WRONG_SHAPE

    def number(returned, out, filled):  # type: ignore[no-untyped-def]
        out[0] = returned
        return OK if out.size == 1 else WRONG_SHAPE

    def numbers(returned, out, filled):  # type: ignore[no-untyped-def]
        if len(returned) != out.size:
            return WRONG_SHAPE
        for i in range(out.size):
            out[i] = returned[i]
        return OK

    def mixed(returned, out, filled):  # type: ignore[no-untyped-def]
        return _store(np.array(returned), out, filled)

    real = (types.Float, types.Integer, types.Boolean)
    if isinstance(returned, types.NoneType):
        return nothing
    if isinstance(returned, real):
        return number
    if isinstance(returned, types.Tuple):
        return mixed
    if getattr(returned, "ndim", 1) == 1 and isinstance(getattr(returned, "dtype", None), real):
        return numbers
    raise TypingError(f"it returns {returned}")


overload(_store)(_compile_store)


def _explain(error: Exception, fallback_place: str) -> str:
    """numba's cause and the user's line, out of its page of text."""
    if isinstance(error, NotCompilable):
        return str(error)
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines()]
    causes = [line for line in lines if line and not line.startswith("Failed in")]
    cause = causes[0] if causes else type(error).__name__
    if returned := re.search(r"it returns .*", text):
        cause = returned[0]
    elif name := re.search(r"Untyped global name '(\w+)'.*'([\w.]+)'", text):
        cause = f"it does not support {name[1]}, a {name[2].rpartition('.')[2]}"
    elif name := re.search(r"attribute '(\w+)' of type Module\(<module '([\w.]+)'", text):
        cause = f"it does not support {name[2]}.{name[1]}"
    elif call := re.search(r">>> (.*)", text):
        cause = f"it does not support {call[1]}"
    cause = shorten(re.sub(r" at 0x[0-9a-f]+", "", cause), 160)
    for file, line in re.findall(r'File "([^"]+)", line (\d+)', text):
        if is_users(file):
            return (
                f"{cause} ({file if file.startswith('<') else Path(file).resolve()}, line {line})"
            )
    return cause + fallback_place


@functools.lru_cache(maxsize=64)
def _view(address: int, size: int) -> Floats:
    memory = memoryview((ctypes.c_double * size).from_address(address or 0))
    return np.frombuffer(memory, np.float64, size) if size else np.zeros(0)


@functools.cache
def _own_digest() -> str:
    names = ("functions", "function_snapshot", "guards", "status")
    sources = [Path(__file__).with_name(f"{name}.py") for name in names]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
