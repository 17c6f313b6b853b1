"""A disk cache for numba functions, under a key that the caller vouches for.

numba's own cache looks only at the file of the function itself, and writes beside it. This one
lives in the user's cache folder, and is as fresh as the key is complete.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import tempfile
from pathlib import Path
from typing import Any

import numba
import numpy as np

from sqgpc.native.fallback import private_means
from sqgpc.resources import cache_folder
from sqgpc.system.current_folder import users_folder

MAX_ENTRIES = 1000  # The engine alone has about a hundred.
_DIGEST_BYTES = 32
# numba binds such a call only while it compiles: loaded from disk, it would crash the process.
_RECURSIVE_CALL = b".numba.unresolved$"
_UNCACHED = "all is compiled anew at every start"


def use_disk_cache(dispatcher: Any, key: str) -> None:
    """For a dispatcher, or a CFunc, that has compiled nothing yet."""
    with private_means(otherwise=_UNCACHED):
        # Whatever else numba asks of a cache, its own idle one answers.
        dispatcher._cache = type("DiskCache", (_DiskCache, type(dispatcher._cache)), {})(key)


class _DiskCache:
    """Stands in for a dispatcher's cache. A folder that cannot be used only costs time."""

    def __init__(self, key: str) -> None:
        self._key = key

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        with private_means(otherwise=_UNCACHED):
            return self._load(*arguments, **keywords)
        return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        with private_means(otherwise=_UNCACHED):
            self._save(*arguments, **keywords)

    def _load(self, sig: Any, target_context: Any) -> Any:
        from numba.core.compiler import CompileResult

        try:
            path = self._path(sig, target_context)
            content = path.read_bytes()
        except OSError:
            return None
        digest, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        if hashlib.sha256(payload).digest() != digest:
            return None
        with contextlib.suppress(OSError):
            os.utime(path)
        target_context.refresh()
        rebuild = CompileResult._rebuild
        try:
            return rebuild(target_context, *pickle.loads(payload))
        except (ImportError, AttributeError):
            return None  # It refers to a module of the user's that is gone.

    def _save(self, sig: Any, result: Any) -> None:
        from numba.core import serialize

        # Large arrays are compiled in by address, which means nothing to another process.
        if result.library.has_dynamic_globals or result.lifted:
            return
        parts = result._reduce()
        with contextlib.suppress(OSError, pickle.PicklingError, TypeError):
            path = self._path(sig, result.target_context)
            payload = serialize.dumps(parts)
            if _RECURSIVE_CALL in payload:
                return
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            _write_entry(path, hashlib.sha256(payload).digest() + payload)
            _drop_least_used(path.parent)

    def _path(self, sig: Any, target_context: Any) -> Path:
        versions = (sys.version, numba.__version__, np.__version__)
        machine = (target_context.codegen().magic_tuple(), numba.config.BOUNDSCHECK)
        name = hashlib.sha256(repr((self._key, str(sig), versions, machine)).encode()).hexdigest()
        folder = cache_folder()
        return (folder if folder.is_absolute() else users_folder() / folder) / f"{name[:40]}.nbc"


def _write_entry(path: Path, content: bytes) -> None:
    # A name of its own, as several processes may compile the same function at once.
    descriptor, partial = tempfile.mkstemp(dir=path.parent, suffix=".nbc")
    try:
        with open(descriptor, "wb") as file:
            file.write(content)
        os.replace(partial, path)
    finally:
        Path(partial).unlink(missing_ok=True)


def _drop_least_used(folder: Path) -> None:
    entries = sorted(folder.glob("*.nbc"), key=lambda path: path.stat().st_mtime)
    for path in entries[:-MAX_ENTRIES]:
        path.unlink()
