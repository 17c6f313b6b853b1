"""The user's functions behind one C signature: compiled where numba can, else plain Python.

The signature is (x, n, w, k, out, m) -> status: three arrays, each with its length.
"""

import ctypes
import functools
import hashlib
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload

from sqgpc.arrays import Floats
from sqgpc.native.cache import use_disk_cache
from sqgpc.native.callback import Callback
from sqgpc.native.fallback import private_means
from sqgpc.native.foreign import ForeignFunction
from sqgpc.native.function_snapshot import FunctionSnapshot
from sqgpc.native.plain_call import WrongResult as WrongResult
from sqgpc.native.plain_call import call_plainly
from sqgpc.native.refusals import NotCompilable, explain
from sqgpc.native.status import OK, RAISED, WRONG_SHAPE
from sqgpc.notices import Notice, Topic

_SIGNATURE = types.int64(*(types.CPointer(types.float64), types.int64) * 3)
_REPEATS = 30
_DEPARTURES = (
    "what only Python can do, such as an integer to a negative or huge power (write 2.0 ** k), "
    "or `a += b` where b overlaps a (write b.copy())"
)
_OWN_LOCK = threading.RLock()


class OnlyPythonCan(Exception):
    """The compiled code failed on a call that plain Python can make."""


class NotRepeated(Exception):
    def __init__(self) -> None:
        super().__init__("failed as compiled code, and the budget has no calls left to learn why")


class Function:
    """One function of the problem. `address` is what the engine calls.

    One that `has_rows` gives a row of slopes for each of several outputs.
    """

    def __init__(
        self, name: str, function: Callable[..., Any], arity: int, *, has_rows: bool = False
    ) -> None:
        self.name, self.arity, self._has_rows = name, arity, has_rows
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
        adapter = _adapter(frozen.dispatcher, self.arity, self._has_rows)
        adapter.__qualname__ = f"adapter{self.arity}{self._has_rows:d}_{frozen.fingerprint}"
        key = adapter.__qualname__ + _own_digest() if frozen.repeatable else None
        self._compiled = _c_function(adapter, key)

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
        call_plainly(
            self._plain, self.arity, x, w, out.reshape(-1, len(x)) if self._has_rows else out
        )

    def take_error(
        self, address: int, x: Floats, w: Floats, size: int, pay: Callable[[], bool]
    ) -> BaseException | None:
        """Why the call at (x, w) failed. Compiled code keeps no frames, so it is repeated.

        It gives `size` numbers. `pay` counts each repeat against the budget, or refuses it.
        """
        if address == self._callback.address:
            return self._callback.take_error()
        if not pay():
            return NotRepeated()
        out = np.zeros(size)
        try:
            self.call_plainly(x, w, out)
        except (Exception, SystemExit) as error:
            return error
        # A failure that comes and goes is the function's own noise, and must not be passed over.
        for _ in range(_REPEATS):
            if not pay():
                return NotRepeated()
            if self._call_compiled(x.copy(), w.copy(), out) == OK:
                return None
        return OnlyPythonCan()

    def _call_compiled(self, *arrays: Floats) -> int:
        pointer = ctypes.POINTER(ctypes.c_double)
        arguments = [part for a in arrays for part in (a.ctypes.data_as(pointer), len(a))]
        return int(self._compiled.ctypes(*arguments))

    @property
    def place(self) -> str:
        code = getattr(getattr(self._plain, "stands_for", self._plain), "__code__", None)
        return f" ({code.co_filename}, line {code.co_firstlineno})" if code else ""

    def _call_by_address(self, x: int, n: int, w: int, k: int, out: int, m: int) -> None:
        self.call_plainly(_view(x, n), _view(w, k), _view(out, m))


class _Foreign(Function):
    """Machine code as it comes. A call of it has effects, so one that failed is never repeated."""

    def __init__(self, function: ForeignFunction) -> None:
        super().__init__(function.name, function, 2)
        self._foreign, self.address = function, function.address

    def has_drifted(self) -> bool:
        return False

    def take_error(
        self, address: int, x: Floats, w: Floats, size: int, pay: Callable[[], bool]
    ) -> BaseException | None:
        return self._foreign.last_error()


@dataclass
class Functions:
    objective: Function
    gradient: Function | None
    obstacle: str | None  # Why they run as plain Python, if they do.
    conditions: Sequence[tuple[Function, Function | None]] = ()  # Each with its Jacobian.

    def all(self) -> list[Function]:
        pairs = [(self.objective, self.gradient), *self.conditions]
        return [function for pair in pairs for function in pair if function]

    def give_up_compiled(self, culprit: Function) -> None:
        self.obstacle = f"compiled, {culprit.name} meets {_DEPARTURES}{culprit.place}"
        for function in self.all():
            function.use_python()

    def notices(self) -> list[Notice]:
        text = f"running as plain Python, which is slower: {self.obstacle}"
        return [Notice(Topic.PLAIN_PYTHON, text)] if self.obstacle else []

    def drift_warnings(self) -> list[str]:
        compiled = [] if self.obstacle else self.all()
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
    outputs: int = 1,
    conditions: Sequence[tuple[str, Callable[..., Any], Callable[..., Any] | None]] = (),
) -> Functions:
    """Compile all or none: one may change a global that another reads."""
    if isinstance(objective, ForeignFunction):
        assert gradient is None or isinstance(gradient, ForeignFunction)
        return Functions(_Foreign(objective), _Foreign(gradient) if gradient else None, None)
    functions = Functions(
        Function("objective", objective, objective_arity),
        None
        if gradient is None
        else Function("gradient", gradient, gradient_arity, has_rows=outputs > 1),
        None,
        [
            (
                Function(name, function, 1),
                Function(f"the jac of {name}", jacobian, 1, has_rows=True) if jacobian else None,
            )
            for name, function, jacobian in conditions
        ],
    )
    for function in functions.all():
        try:
            # The lock keeps two threads from restoring each other's warning filters.
            with _compiler_lock(), warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="(?!sqgpc$)")  # All but `fallback`'s.
                function.compile()
        except Exception as error:
            reason = explain(error, function.place)
            functions.obstacle = f"numba cannot compile {function.name}: {reason}"
            return functions
    for function in functions.all():
        function.use_compiled()
    return functions


def _compiler_lock() -> Any:
    with private_means():
        from numba.core.compiler_lock import global_compiler_lock

        with global_compiler_lock:
            return global_compiler_lock
    return _OWN_LOCK


def _c_function(function: Any, key: str | None) -> Any:
    """`numba.cfunc` compiles at once, which leaves no moment to give it our cache."""
    refusal = None
    if key is not None:
        with private_means():
            from numba.core.ccallback import CFunc

            compiled = CFunc(
                function, (_SIGNATURE.args, _SIGNATURE.return_type), {}, {"nopython": True}
            )
            use_disk_cache(compiled, key)
            try:
                compiled.compile()
                return compiled
            except numba.NumbaError as error:
                refusal = error  # Of the function, so a second try would only cost time.
    if refusal:
        raise refusal
    return numba.cfunc(_SIGNATURE, nopython=True)(function)


def _adapter(function: Any, arity: int, has_rows: bool) -> Any:
    def adapter(x: Any, n: int, w: Any, k: int, out: Any, m: int) -> int:
        point, omega = numba.carray(x, n), numba.carray(w, k)
        result = numba.carray(out, (m // n, n)) if has_rows else numba.carray(out, m)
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

    def one_row(returned, out, filled):  # type: ignore[no-untyped-def]
        if 1 not in out.shape:
            return WRONG_SHAPE
        return _store(returned, out.reshape(-1), filled)

    def rows(returned, out, filled):  # type: ignore[no-untyped-def]
        if len(returned) != len(out):
            return WRONG_SHAPE
        status = OK
        for i in range(len(out)):
            status = max(status, _store(returned[i], out[i], filled))
        return status

    real = (types.Float, types.Integer, types.Boolean)
    if isinstance(returned, types.NoneType):
        return nothing
    if isinstance(returned, types.Tuple):
        return mixed
    is_flat = getattr(returned, "ndim", 1) == 1 and isinstance(
        getattr(returned, "dtype", None), real
    )
    if out.ndim == 2:
        return one_row if is_flat or isinstance(returned, real) else rows
    if isinstance(returned, real):
        return number
    if is_flat:
        return numbers
    raise numba.TypingError(f"it returns {returned}")


overload(_store)(_compile_store)


@functools.lru_cache(maxsize=64)
def _view(address: int, size: int) -> Floats:
    memory = memoryview((ctypes.c_double * size).from_address(address or 0))
    return np.frombuffer(memory, np.float64, size) if size else np.zeros(0)


@functools.cache
def _own_digest() -> str:
    names = ("functions", "function_snapshot", "guards", "status")
    sources = [Path(__file__).with_name(f"{name}.py") for name in names]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
