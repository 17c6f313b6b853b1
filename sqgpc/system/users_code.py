"""Telling the user's code from the libraries', so that messages point at the user's line."""

import functools
import os
import site
import sysconfig
import traceback
from pathlib import Path

from sqgpc.errors import shorten
from sqgpc.resources import PROBLEMS


@functools.cache
def _library_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths[name] for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), str(Path(__file__).parents[1])]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


@functools.lru_cache(maxsize=4096)
def is_users(filename: str) -> bool:
    """Whether a file is the user's, as an example's is. A notebook's cell is, too."""
    if filename.startswith(("<frozen", "<__array_function__")):
        return False
    if filename.startswith("<"):
        return True
    # Resolving links is slow, and every loaded module is asked about.
    path = filename if filename.startswith(_library_folders()) else os.path.realpath(filename)
    return path.startswith(f"{PROBLEMS}{os.sep}") or not path.startswith(_library_folders())


class Described(Exception):
    """Stands for an exception in another process, and holds its description."""

    def __init__(self, description: str, is_index_or_value_error: bool) -> None:
        super().__init__(description, is_index_or_value_error)
        self.description, self.is_index_or_value_error = description, is_index_or_value_error


def describe_exception(error: BaseException) -> str:
    """The exception and the innermost line of the user's that led to it."""
    if isinstance(error, Described):
        return error.description
    text = " ".join(str(error).split())
    if isinstance(error, SyntaxError) and error.filename:
        return f"{type(error).__name__}: {error.msg} ({error.filename}, line {error.lineno})"
    described = type(error).__name__ + (f": {shorten(text, 500)}" if text else "")
    # Compiled extensions report frames too, under relative names that are no files.
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if is_users(frame.filename) and not frame.filename.endswith((".pyx", ".pxd", ".pxi", ".c"))
    ]
    if not frames:
        return described
    source = f": {shorten(frames[-1].line, 100)}" if frames[-1].line else ""
    return f"{described} ({frames[-1].filename}, line {frames[-1].lineno}{source})"
