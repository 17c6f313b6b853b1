"""Running a problem.py, so that every load sees the files as they are now."""

import contextlib
import hashlib
import importlib
import importlib.machinery as machinery
import linecache
import os
import sys
import threading
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sqgpc.errors import InputError
from sqgpc.parameters.kinds import suggestion
from sqgpc.problem.model import Problem
from sqgpc.problem.origin import describe_exception, is_users
from sqgpc.text import read_text

MODULE_NAME = "sqgpc_problem"
_OPTIONAL = ("gradient", "sample", "x0", "bounds", "constraints", "names")
_HASHED_BYTES = 1 << 26

_loading = threading.RLock()
_watch = threading.local()
_hook_installed = False
# What the last load added. It stays until the next one, for functions that import when called.
_added_modules: list[str] = []
_added_paths: list[str] = []


def load_problem(file: Path, work_folder: Path) -> Problem:
    module = types.ModuleType(MODULE_NAME)
    module.__file__ = str(file)
    folders = (file.parent, work_folder, Path.cwd())
    source = read_text(file)
    with _loading, _fresh_imports(module, file.parent), _watching_reads() as opened:
        try:
            with contextlib.chdir(file.parent):
                exec(compile(source, str(file), "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot load {file}: {describe_exception(error)}") from error
    given = vars(module)
    if "objective" not in given:
        functions = [name for name, value in given.items() if callable(value)]
        nearest = suggestion("objective", functions).replace("did you mean", "is it")
        raise InputError(f"{file} defines no function objective(x, w){nearest}")
    return Problem(
        given["objective"],
        **{name: given.get(name) for name in _OPTIONAL},
        file=file,
        folders=folders,
        sources=_digests([str(file), *opened]),
    )


class _SourceLoader(machinery.SourceFileLoader):
    """Ignores .pyc files, which miss an edit that keeps the size and falls in the same second."""

    def get_code(self, fullname: str) -> types.CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


@contextlib.contextmanager
def _fresh_imports(module: types.ModuleType, folder: Path) -> Iterator[None]:
    _forget_last_load(folder)
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
        _added_paths.append(str(folder))
    sys.path_importer_cache[str(folder)] = machinery.FileFinder(
        str(folder),
        (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
        (_SourceLoader, machinery.SOURCE_SUFFIXES),
    )
    before, wrote_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.modules[MODULE_NAME] = module
    sys.dont_write_bytecode = True
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote_bytecode
        _added_modules.extend(name for name in set(sys.modules) - before if _users_source(name))


def _forget_last_load(folder: Path) -> None:
    homes = {str(folder), *_added_paths}
    for name in list(sys.modules):
        beside = os.path.dirname(_users_source(name) or "") in homes and "." not in name
        if name in _added_modules or (beside and name != "__main__"):
            del sys.modules[name]
    sys.path[:] = [path for path in sys.path if path not in _added_paths]
    _added_modules.clear()
    _added_paths.clear()
    importlib.invalidate_caches()
    linecache.checkcache()


def _users_source(name: str) -> str | None:
    module = sys.modules.get(name)
    file = vars(module).get("__file__") if type(module) is types.ModuleType else None
    return file if isinstance(file, str) and file.endswith(".py") and is_users(file) else None


@contextlib.contextmanager
def _watching_reads() -> Iterator[list[str]]:
    """Collect the files that this thread opens for reading: the problem's modules and data."""
    global _hook_installed
    if not _hook_installed:
        sys.addaudithook(_note_read)
        _hook_installed = True
    _watch.opened = []
    try:
        yield _watch.opened
    finally:
        _watch.opened = None


def _note_read(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (opened := getattr(_watch, "opened", None)) is not None:
        path, _, flags = arguments
        if isinstance(path, str | os.PathLike) and not flags & (os.O_WRONLY | os.O_RDWR):
            opened.append(os.path.abspath(path))


def _digests(files: list[str]) -> dict[Path, str]:
    digests = {}
    for name in dict.fromkeys(files):
        if not is_users(name) or name.startswith(("/proc/", "/sys/")) or name.endswith(".pyc"):
            continue
        with contextlib.suppress(OSError):
            if os.path.isfile(name):
                with open(name, "rb") as file:
                    digest = hashlib.sha256(file.read(_HASHED_BYTES))
                digest.update(str(os.path.getsize(name)).encode())
                digests[Path(name)] = digest.hexdigest()
    return digests
