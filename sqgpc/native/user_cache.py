"""Keeping numba's own cache from a problem's functions.

With `cache=True`, a function of the user's would keep the data of an earlier load.
"""

import contextlib
import tempfile
from collections.abc import Iterator
from typing import Any

import numba

from sqgpc.native.fallback import private_means
from sqgpc.system.users_code import is_users

_folders: list[tempfile.TemporaryDirectory[str]] = []  # Removed when the process ends.


def without_numbas_cache() -> contextlib.AbstractContextManager[None]:
    with private_means():
        from numba.core.dispatcher import Dispatcher

        enable = Dispatcher.enable_caching

        def enable_for_libraries(dispatcher: Any, *arguments: Any, **keywords: Any) -> None:
            if not is_users(dispatcher.py_func.__code__.co_filename):
                enable(dispatcher, *arguments, **keywords)

        return _replaced(Dispatcher, "enable_caching", enable_for_libraries)
    # An empty folder holds nothing stale, though a library imported now must compile anew too.
    _folders.append(tempfile.TemporaryDirectory(prefix="sqgpc-", ignore_cleanup_errors=True))
    return _replaced(numba.config, "CACHE_DIR", _folders[-1].name)


@contextlib.contextmanager
def _replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    former = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, former)
