"""Making sure, before a run, that its outputs can be written and will replace no input."""

import contextlib
import errno
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

from sqgpc.errors import InputError
from sqgpc.parameters.files import default_parameters
from sqgpc.parameters.values import Parameters
from sqgpc.problem.definition import Problem
from sqgpc.system.finding import find_file

_INPUT_SUFFIXES = (".py", ".con", ".yaml", ".yml")


def refuse_overwriting(
    outputs: dict[str, Path], reserved: list[Path], problem: Problem, parameters: Parameters
) -> None:
    def input_files(key: str) -> list[Path]:
        path = find_file(parameters[key], problem.folders) if parameters[key] else None
        return [path] if path else []

    # A problem.py may well take its start from the last run's final point.
    usual_final = default_parameters()["final_point_file"]
    taken = reserved + [path for path in problem.sources if path.name != usual_final]
    taken += input_files("constraints_file")
    for role, path in outputs.items():
        if _is_device(path):
            continue
        # The final point may be the next start; nothing else may replace a start.
        start = [] if role == "final_point_file" else input_files("initial_point_file")
        is_input = path.suffix.lower() in _INPUT_SUFFIXES and os.path.exists(path)
        if is_input or any(_same_file(path, other) for other in taken + start):
            raise InputError(f"{role} would overwrite {path}; choose another name")
        taken.append(path)


def _same_file(first: Path, second: Path) -> bool:
    with contextlib.suppress(OSError):
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def _is_device(path: Path) -> bool:
    """Such as /dev/null, or a pipe."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def check_writable(path: Path, *, in_place: bool) -> None:
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a folder")
    if _is_device(path):
        return
    parents: Sequence[Path] = path.absolute().parents
    folder = next(parent for parent in parents if os.path.exists(parent))
    try:
        if in_place and os.path.exists(path):
            path.open("ab").close()
        else:
            tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            return  # The run still prints its answer, and there may be room by then.
        raise InputError(
            f"cannot write {path}: {error.strerror}; choose another place, such as with --workdir"
        ) from None
