"""Preparing the user's function for numba, with everything that it reaches.

numba freezes the globals that a function reads, and cannot call a plain helper. So each function
is copied, with its helpers replaced by compiled copies, and all that was frozen goes into a
fingerprint. Equal fingerprints mean equal machine code, which makes a disk cache safe.
"""

import dis
import hashlib
import os
import random
import sys
import types
import uuid
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from sqgpc.native.fallback import misfit
from sqgpc.native.refusals import NotCompilable
from sqgpc.system.users_code import is_users

_KEPT_OPTIONS = ("fastmath", "error_model")
_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(Ellipsis))
_LIBRARY_CALLABLES = (types.FunctionType, types.BuiltinFunctionType, np.ufunc, type, type(np.sum))
_ADVICE = {
    (list, dict, set): "arrays, tuples and numbers compile",
    (np.random.Generator, np.random.RandomState, random.Random): "draw in sample(rng, n) instead",
}


class FunctionSnapshot:
    """`dispatcher` compiles on demand. Without `repeatable`, the fingerprint is a random one."""

    def __init__(self, function: Any) -> None:
        self._guarded = _guarded_options()
        if not (isinstance(function, types.FunctionType) or is_jitted(function)):
            raise NotCompilable(f"it is a {type(function).__name__}, not a plain function")
        self.repeatable = True
        self._digest = hashlib.sha256()
        self._copies: dict[Any, Any] = {}
        self._functions: list[types.FunctionType] = []
        self._declared: list[tuple[Any, Any]] = []  # Callees first, with their signatures.
        self.dispatcher = self._function(function)
        self.digest = self._digest.hexdigest()
        self.fingerprint = self.digest[:32] if self.repeatable else uuid.uuid4().hex
        # Machine code is linked by name, so different code must never share one.
        for number, copy in enumerate(self._functions):
            copy.__qualname__ = f"f{number}_{self.fingerprint}"

    def compile_declared(self) -> None:
        """A signature converts arguments and results, so the copies keep theirs."""
        for dispatcher, signatures in self._declared:
            for signature in signatures:
                dispatcher.compile(signature)
            dispatcher.disable_compile()

    def _note(self, *facts: object) -> None:
        self._digest.update(repr(facts).encode(errors="backslashreplace"))

    def _function(self, original: Any) -> Any:
        if original in self._copies:
            self._note("again", list(self._copies).index(original))
            return self._copies[original]
        function = getattr(original, "py_func", original)
        code = function.__code__
        _refuse_unfaithful(code)
        scope = {"__name__": __name__, "__builtins__": __builtins__}
        cells = tuple(types.CellType() for _ in code.co_freevars)
        copy = types.FunctionType(code, scope, function.__name__, None, cells)
        copy.__defaults__ = self._value(function.__defaults__, [])
        copy.__kwdefaults__ = dict(self._value(tuple((function.__kwdefaults__ or {}).items()), []))
        given = getattr(original, "targetoptions", {})
        options = {"error_model": "numpy"} | {k: given[k] for k in _KEPT_OPTIONS if k in given}
        local_types = dict(getattr(original, "locals", {}))
        self._functions.append(copy)
        self._copies[original] = dispatcher = numba.njit(
            copy, locals=local_types, **self._guarded, **options
        )

        self._note(sorted(options.items()), sorted(map(str, local_types.items())))
        self._value(code, [])
        names = sorted({name for part in _code_objects(code) for name in part.co_names})
        for name in _globals_read(code):
            if name in function.__globals__:
                self._note(name)
                scope[name] = self._read(name, function.__globals__[name], code, names)
        for name, cell, source in zip(
            code.co_freevars, cells, function.__closure__ or (), strict=True
        ):
            cell.cell_contents = self._read(name, source.cell_contents, code, names)
        if is_jitted(original) and not original._can_compile:
            self._note(list(map(str, original.nopython_signatures)))
            self._declared.append((dispatcher, original.nopython_signatures))
        return dispatcher

    def _read(self, name: str, value: Any, code: types.CodeType, names: list[str]) -> Any:
        """`_value` for an outer variable, with plainer words than numba's for the usual misfits."""
        for kinds, advice in _ADVICE.items():
            if isinstance(value, kinds):
                raise NotCompilable(
                    f"it reads the {type(value).__name__} {name}; {advice} {_place_of(name, code)}"
                )
        return self._value(value, names)

    def _value(self, value: Any, names: list[str]) -> Any:
        """What the copy sees in place of `value`. `names` are the attributes that it may read."""
        if is_jitted(value) or (
            isinstance(value, types.FunctionType) and is_users(value.__code__.co_filename)
        ):
            return self._function(value)
        if isinstance(value, types.ModuleType):
            return self._module(value, names)
        if isinstance(value, tuple):
            self._note(type(value).__name__, getattr(value, "_fields", ()), len(value))
            items = [self._value(item, names) for item in value]
            return tuple(items) if type(value) is tuple else value
        if type(value) in _PLAIN:
            self._note(value)
        elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            if isinstance(value, np.ma.MaskedArray | np.matrix):
                raise NotCompilable(f"it reads a {type(value).__name__}")
            self._note(type(value).__name__, value.dtype.descr, value.shape, value.strides)
            self._digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
            if isinstance(value, np.ndarray) and not value.flags.forc:
                return value.copy()  # numba takes a column by its address, which cannot be cached.
        elif isinstance(value, types.CodeType):
            self._note(value.co_code, value.co_names, value.co_varnames, value.co_freevars)
            self._note(value.co_argcount, value.co_flags, value.co_exceptiontable)
            self._value(value.co_consts, names)
        elif isinstance(value, frozenset):
            self._note(sorted(map(repr, value)))
        elif isinstance(value, _LIBRARY_CALLABLES) and (stamp := _library_stamp(value)):
            self._note(stamp, value.__name__)
        else:
            self.repeatable = False
        return value

    def _module(self, module: types.ModuleType, names: list[str]) -> Any:
        file = getattr(module, "__file__", None)
        library = not is_users(file) if file else module.__name__ in sys.builtin_module_names
        key = (module, tuple(names))
        if key in self._copies:
            self._note("again", list(self._copies).index(key))
            return self._copies[key]
        stand_in = self._copies[key] = module if library else types.ModuleType(module.__name__)
        self._note(module.__name__, _file_stamp(file) if library else None)
        for name in names:
            if name not in vars(module):
                continue
            self._note(name)
            value = vars(module)[name]
            if not library:
                setattr(stand_in, name, self._value(value, names))
            elif isinstance(value, (*_PLAIN, tuple, np.ndarray, np.generic, types.ModuleType)):
                self._value(value, names)
            elif is_jitted(value):
                self.repeatable = False  # It may have frozen anything.
        return stand_in


def _guarded_options() -> dict[str, Any]:
    """Unguarded code could give a wrong number, so without the guards nothing is compiled."""
    if numba.config.DISABLE_JIT:
        raise NotCompilable("NUMBA_DISABLE_JIT is set")
    try:
        from sqgpc.native.guards import guarded_options

        return guarded_options()
    except Exception as error:
        raise NotCompilable(misfit(error)) from error


def _library_stamp(value: Any) -> tuple[object, ...] | None:
    """What identifies a library's function or class; None for one of the user's."""
    owner = getattr(value, "__self__", None)
    name = getattr(value, "__module__", None) or ("numpy" if isinstance(value, np.ufunc) else "")
    file = getattr(sys.modules.get(name), "__file__", None)
    library = not is_users(file) if file else name in sys.builtin_module_names
    bound = owner is not None and not isinstance(owner, types.ModuleType)
    return (name, _file_stamp(file)) if library and not bound else None


def _file_stamp(file: str | None) -> int | None:
    return os.stat(file).st_mtime_ns if file and os.path.exists(file) else None


def _code_objects(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _code_objects(constant)


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    return (each for part in _code_objects(code) for each in dis.get_instructions(part))


def _globals_read(code: types.CodeType) -> list[str]:
    return sorted({i.argval for i in _instructions(code) if i.opname == "LOAD_GLOBAL"})


def _place_of(name: str, code: types.CodeType) -> str:
    lines = (i.positions and i.positions.lineno for i in _instructions(code) if i.argval == name)
    return f"({code.co_filename}, line {next(filter(None, lines), code.co_firstlineno)})"


def _refuse_unfaithful(code: types.CodeType) -> None:
    """Refuse what numba would accept and then do otherwise than Python."""
    for instruction in _instructions(code):
        name = instruction.argval
        outer = instruction.opname == "STORE_DEREF" and name in code.co_freevars
        if outer or instruction.opname == "STORE_GLOBAL":
            raise NotCompilable(f"it assigns to the outer variable {name} {_place_of(name, code)}")
        if name == "objmode" and instruction.opname != "LOAD_CONST":
            raise NotCompilable(f"it calls Python through objmode {_place_of(name, code)}")
        if instruction.opname == "WITH_EXCEPT_START":  # numba refuses it too, but names no line.
            line = instruction.positions and instruction.positions.lineno
            raise NotCompilable(f"it has a with statement ({code.co_filename}, line {line})")
        if instruction.opname == "LOAD_ATTR" and name == "flat":
            place = _place_of(name, code)
            raise NotCompilable(f"indexes into .flat would go unchecked; use .ravel() {place}")
