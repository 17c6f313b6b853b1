"""Running a problem.py, so that every load sees the files as they are now."""

import ast
import contextlib
import hashlib
import os
import sys
import threading
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sqgpc.errors import InputError
from sqgpc.notices import Notice, Topic
from sqgpc.parameters.kinds import suggestion
from sqgpc.problem.definition import Problem
from sqgpc.problem.observations import observed
from sqgpc.problem.python_file.children import MODULE_NAME
from sqgpc.problem.python_file.imports import fresh_imports
from sqgpc.problem.python_file.name_uses import ignores_argument, needs_w, reads_name
from sqgpc.problem.python_file.source import compile_file
from sqgpc.problem.requirements import has_limits, holds_dicts
from sqgpc.system.current_folder import folder_lock, users_folder, visiting
from sqgpc.system.finding import find_file
from sqgpc.system.users_code import describe_exception, is_users

PROBLEM_FILE = "problem.py"
# What a problem.py may define besides its objective, with other names that people give to it.
_OPTIONAL = {
    "gradient": ("grad", "jac", "subgradient", "ug"),
    "sample": ("sampler",),
    "x0": ("x_0",),
    "bounds": ("bound", "bnds"),
    "constraints": ("constraint", "cons"),
    "names": (),
}
_STAR_IMPORTED = ("numpy", "random")  # Their gradient and sample are not the problem's.
_HASHED_BYTES = 1 << 26

_watch = threading.local()
_hook_installed = False


def find_in(folder: Path) -> Path | None:
    return find_file(PROBLEM_FILE, [folder])


def docstring(file: Path) -> str:
    try:
        return ast.get_docstring(compile_file(file, ast.PyCF_ONLY_AST)) or ""
    except (SyntaxError, ValueError, RecursionError):
        return ""  # Loading the problem reports what is wrong.


def load(file: Path, work_folder: Path) -> Problem:
    module = types.ModuleType(MODULE_NAME)
    module.__file__ = str(file)
    folders = (file.parent, work_folder, users_folder())
    try:
        code = compile_file(file)
    except InputError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise _unloadable(file, error) from error
    with (
        folder_lock,
        visiting(file.parent),
        fresh_imports(file),
        _watching_reads() as opened,
    ):
        sys.modules[MODULE_NAME] = module
        try:
            exec(code, vars(module))
        except (Exception, SystemExit) as error:
            raise _unloadable(file, error) from error
    given = vars(module)
    if "objective" not in given:
        functions = [name for name, value in given.items() if callable(value)]
        nearest = suggestion("objective", functions).replace("did you mean", "is it")
        raise InputError(f"{file} defines no function objective(x, w){nearest}")
    parts = {
        name: given[name] for name in _OPTIONAL if name in given and not _is_borrowed(given[name])
    }
    parts |= _table(given, parts, file)
    parts |= _declaration(given.get("requirements"), file)
    sources = _digests([str(file), *opened]) | parts.pop("sources", {})
    hints = parts.pop("hints", [])
    hints += _near_misses(given, [name for name in _OPTIONAL if name not in parts])
    return Problem(
        given["objective"], **parts, file=file, folders=folders, sources=sources, hints=hints
    )


def _table(given: dict[str, Any], parts: dict[str, Any], file: Path) -> dict[str, Any]:
    """What `observations` gives. A problem that runs without it may mean its own data by it."""
    objective, gradient = given["objective"], parts.get("gradient")
    if given.get("observations") is None or not callable(objective):
        return {}
    if parts.get("sample") is not None:
        reason = "there is a sample"
    elif not needs_w(objective):
        reason = "objective does not ask for w"
    elif all(ignores_argument(function, 1) for function in filter(None, [objective, gradient])):
        reason = "objective does not use w"
    else:
        return observed(given["observations"], given.get("columns"), file.parent)
    unread = Notice(Topic.LIKELY_SLIP, f"`observations` is not read, as {reason}")
    return {} if reads_name(file, "observations") else {"hints": [unread]}


def _declaration(given: Any, file: Path) -> dict[str, Any]:
    """Nothing for what is plainly its own data. Of the rest, a call of objective decides."""
    if not holds_dicts(given):
        return {}
    is_used = reads_name(file, "requirements")
    declared = {"requirements": given, "uses_requirements": is_used}
    return declared if has_limits(given) or not is_used else {}


def _unloadable(file: Path, error: BaseException) -> InputError:
    return InputError(f"cannot load {file}: {describe_exception(error)}")


def _is_borrowed(value: Any) -> bool:
    """Whether `from numpy import *`, or the like, brought this function."""
    if not callable(value):
        return False
    home = getattr(value, "__module__", None) or type(getattr(value, "__self__", None)).__module__
    return str(home).partition(".")[0] in _STAR_IMPORTED and not isinstance(value, np.vectorize)


def _near_misses(given: dict[str, Any], missing: list[str]) -> list[Notice]:
    """Names that were probably meant for us, and that nothing reads."""
    return [
        Notice(
            Topic.LIKELY_SLIP,
            f"`{name}` is not read; if it is the problem's {wanted}, name it `{wanted}`",
        )
        for wanted in missing
        for name in given
        if name != wanted and name.lower() in (wanted, *_OPTIONAL[wanted])
        if not (_is_borrowed(given[name]) or isinstance(given[name], type))
    ]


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
