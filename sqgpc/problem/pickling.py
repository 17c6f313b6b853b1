"""Functions that come from no problem's file, as bytes for another process.

cloudpickle sends those of a script or a notebook whole, and those of a module by name. The other
process imports that module anew, and would miss what the user has set in it since; so the globals
of the user's modules go along.
"""

import contextlib
import importlib
import io
import os
import pickle
import sys
import types
from collections.abc import Iterator
from typing import Any

import cloudpickle

from sqgpc.errors import InputError
from sqgpc.problem.definition import Problem
from sqgpc.system.users_code import describe_exception, is_users


def pickle_functions(problem: Problem) -> bytes:
    met: set[str] = set()
    with _unimportable_modules_whole() as whole:
        try:
            functions = _dumps((problem.objective, problem.gradient), met)
        except Exception as error:
            raise InputError(
                f"workers: the functions cannot be sent to another process, as pickling them "
                f"raised {describe_exception(error)}; make that object within the function, or "
                "put the problem into a problem.py",
                key="workers",
            ) from None
        states: dict[str, dict[str, bytes]] = {}
        while names := met - whole - set(states):
            states |= {name: _state(name, met) for name in sorted(names)}
    return pickle.dumps((functions, states, problem.sample is not None))


def unpickle_functions(pickled: bytes) -> Problem:
    functions, states, has_sample = pickle.loads(pickled)
    try:
        modules = {name: importlib.import_module(name) for name in states}
        imported = {name: _state(name, set()) for name in states}
        for name, state in states.items():
            for key, value in state.items():
                # What is as it was imported stays, with whatever else refers to it.
                if imported[name].get(key) != value:
                    setattr(modules[name], key, pickle.loads(value))
        objective, gradient = pickle.loads(functions)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the functions: {describe_exception(error)}") from None
    return Problem(objective, gradient, (lambda rng, n: None) if has_sample else None)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """It notes the user's modules that it meets."""

    met: set[str]

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType | types.FunctionType | type):
            name = value.__name__ if isinstance(value, types.ModuleType) else value.__module__
            if _users_file(name):
                self.met.add(name)
        return super().reducer_override(value)


def _dumps(value: object, met: set[str]) -> bytes:
    pickler = _Pickler(file := io.BytesIO())
    pickler.met = met
    pickler.dump(value)
    return file.getvalue()


def _state(name: str, met: set[str]) -> dict[str, bytes]:
    """What cannot be pickled, such as a lock or a library's handle, is left to the import."""
    state = {}
    for key, value in list(vars(sys.modules[name]).items()):
        if not key.startswith("__") and not isinstance(value, io.IOBase):
            with contextlib.suppress(Exception):
                state[key] = _dumps(value, met)
    return state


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
