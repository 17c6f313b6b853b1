"""Writes that leave the old file or the new one, whole, whatever happens."""

import contextlib
import os
import shutil
from pathlib import Path

from sqgpc.errors import OutputError


def write_atomically(path: Path, content: bytes, backup: Path | None = None) -> None:
    """Replace `path` by `content`. With `backup`, the former file is kept under that name."""
    target = Path(os.path.realpath(path))
    # One fixed name, so that a killed process leaves at most one stray file.
    partial = target.with_name(f".{target.name}.partial")
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)  # A device such as /dev/null must not be replaced.
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        partial.unlink(missing_ok=True)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
            if backup is not None:
                write_atomically(backup, target.read_bytes())
        partial.replace(target)
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
