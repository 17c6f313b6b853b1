"""Functions that come from no problem's file, as bytes for another process.

cloudpickle sends those of a script or a notebook whole, and those of a module by name. The other
process imports that module anew, and would miss what the user has set in it since. So the globals
of the user's modules go along; and an object that is one of them stays that one, and no copy.
"""

import contextlib
import functools
import importlib
import io
import marshal
import operator
import os
import pickle
import random
import sys
import types
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import cloudpickle
import numpy as np

from sqgpc.errors import InputError
from sqgpc.problem.definition import Problem
from sqgpc.system.users_code import describe_exception, is_users

_CODE = types.ModuleType | types.FunctionType | type
_CONSTANT = (int, float, complex, str, bytes, tuple, frozenset, np.generic, types.NoneType)
_STEADY_MARSHAL = 2  # Later versions give other bytes for the same code in another process.

Names = dict[int, tuple[str, str]]  # From an object's id to its module and its name there.


def pickle_functions(problem: Problem) -> bytes:
    functions = problem.objective, problem.gradient
    with _unimportable_modules_whole() as whole:
        modules = _modules_reached(functions, whole)
        names = _names(modules)
        try:
            pickled = _dumps(functions, names)
        except Exception as error:
            raise InputError(
                f"workers: the functions cannot be sent to another process, as pickling them "
                f"raised {describe_exception(error)}; make that object within the function, or "
                "put the problem into a problem.py",
                key="workers",
            ) from None
        states = {module: _state(module, names) for module in modules}
    return pickle.dumps((pickled, states, problem.sample is not None))


def unpickle_functions(packed: bytes) -> Problem:
    pickled, states, has_sample = pickle.loads(packed)
    try:
        _follow(states)
        objective, gradient = _Unpickler(io.BytesIO(pickled)).load()
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the functions: {describe_exception(error)}") from None
    return Problem(objective, gradient, (lambda rng, n: None) if has_sample else None)


class _Scout(cloudpickle.Pickler):  # type: ignore[misc]
    """It notes the user's modules that it meets, and passes over what cannot be pickled."""

    def __init__(self) -> None:
        super().__init__(io.BytesIO())
        self.met: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CODE):
            module = value.__name__ if isinstance(value, types.ModuleType) else value.__module__
            self.met.update([module] if _users_file(module) else [])
        elif isinstance(value, np.ndarray | io.IOBase):
            return int, ()
        elif type(value) not in self.dispatch_table:
            try:
                return value.__reduce_ex__(pickle.DEFAULT_PROTOCOL)
            except Exception:
                return int, ()
        return super().reducer_override(value)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """It refers by name to whatever has one, but for the first object."""

    def __init__(self, file: io.BytesIO, names: Names) -> None:
        super().__init__(file)
        self._names, self._has_begun = names, False

    def persistent_id(self, value: Any) -> tuple[str, str] | None:
        is_first, self._has_begun = not self._has_begun, True
        return None if is_first else self._names.get(id(value))

    def reducer_override(self, value: Any) -> Any:
        # cloudpickle drops the file's name, which the message of a failure must give.
        if isinstance(value, types.CodeType):
            return marshal.loads, (marshal.dumps(value, _STEADY_MARSHAL),)
        return super().reducer_override(value)


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, name: tuple[str, str]) -> Any:
        return functools.reduce(getattr, name[1].split("."), importlib.import_module(name[0]))


def _dumps(value: object, names: Names) -> bytes:
    _Pickler(file := io.BytesIO(), names).dump(value)
    return file.getvalue()


def _modules_reached(functions: Iterable[object], whole: set[str]) -> list[str]:
    """In the order in which their imports ended: one that makes an object precedes its users."""
    met, waiting = set[str](), list(functions)
    while waiting:
        scout = _Scout()
        with contextlib.suppress(Exception):
            scout.dump(waiting.pop())
        for module in scout.met - met - whole:
            met.add(module)
            waiting += _globals(module).values()
    return [module for module in list(sys.modules) if module in met]


def _names(modules: Collection[str]) -> Names:
    # `from random import gauss` must still follow `random.seed`.
    names = {
        id(random.random.__self__): ("random", "random.__self__"),  # type: ignore[attr-defined]
        id(np.random.normal.__self__): ("numpy.random", "normal.__self__"),  # type: ignore[attr-defined]
    }
    for module in modules:
        for key, value in _globals(module).items():
            if not isinstance(value, (_CODE, _CONSTANT)):
                names.setdefault(id(value), (module, key))
    return names


def _globals(module: str) -> dict[str, Any]:
    return {k: v for k, v in vars(sys.modules[module]).items() if not k.startswith("__")}


def _state(module: str, names: Names) -> dict[str, bytes]:
    """What cannot be pickled, such as a lock or a library's handle, is left to the import."""
    state = {}
    for key, value in _globals(module).items():
        is_alias = names.get(id(value), (module, key)) != (module, key)
        if not isinstance(value, io.IOBase):
            with contextlib.suppress(Exception):
                state[key] = _dumps(_Alias(value) if is_alias else value, names)
    return state


class _Alias:
    def __init__(self, value: object) -> None:
        self._value = value

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.getitem, ((self._value,), 0)


def _follow(states: dict[str, dict[str, bytes]]) -> None:
    """Import the modules, and make their globals what they are in the main process."""
    modules = {module: importlib.import_module(module) for module in states}
    names = _names(modules)
    imported = {module: _state(module, names) for module in states}
    changes = [
        (modules[module], key, pickled)
        for module, state in states.items()
        for key, pickled in state.items()
        if imported[module].get(key) != pickled
    ]
    # Twice, as one may refer to another that comes later.
    for tolerated in ([AttributeError], []):
        for module, key, pickled in changes:
            with contextlib.suppress(*tolerated):
                value = _Unpickler(io.BytesIO(pickled)).load()
                is_own = names.get(id(vars(module).get(key))) == (module.__name__, key)
                if not (is_own and id(value) not in names and _refill(vars(module)[key], value)):
                    setattr(module, key, value)


def _refill(old: Any, new: Any) -> bool:
    """Make `old` like `new`, if that can be done: other objects may refer to it."""
    if type(old) is not type(new):
        return False
    if type(old) in (dict, set):
        old.clear()
        old.update(new)
    elif type(old) is list:
        old[:] = new
    elif (
        type(old) is np.ndarray
        and (old.shape, old.dtype) == (new.shape, new.dtype)
        and old.flags.writeable
    ):
        old[...] = new
    elif hasattr(old, "__dict__") and _is_plain(type(old)):
        vars(old).update(vars(new))
    else:
        return False
    return True


def _is_plain(kind: Any) -> bool:
    """Whether its instances hold nothing but their attributes."""
    return kind.__new__ is object.__new__ or kind is types.SimpleNamespace


def _users_file(name: str) -> str | None:
    module = sys.modules.get(name)
    file = vars(module).get("__file__") if type(module) is types.ModuleType else None
    is_source = isinstance(file, str) and file.endswith(".py") and is_users(file)
    return file if is_source and name not in ("__main__", "__mp_main__") else None


def _can_be_imported(name: str) -> bool:
    top = name.partition(".")[0]
    specs = (
        finder.find_spec(top, None) for finder in sys.meta_path if hasattr(finder, "find_spec")
    )
    if (spec := next(filter(None, specs), None)) is None:
        return False
    file = os.path.realpath(_users_file(name) or "")
    homes = [*(spec.submodule_search_locations or ()), spec.origin or os.devnull]
    return any(file.startswith(os.path.realpath(home)) for home in homes)


@contextlib.contextmanager
def _unimportable_modules_whole() -> Iterator[set[str]]:
    """Such as one that was loaded by its path."""
    whole = {name for name in list(sys.modules) if _users_file(name) and not _can_be_imported(name)}
    with contextlib.ExitStack() as stack:
        for module in [sys.modules[name] for name in whole]:
            is_new = module.__name__ not in cloudpickle.list_registry_pickle_by_value()
            if is_new and module.__name__ in sys.modules:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield whole | cloudpickle.list_registry_pickle_by_value()
