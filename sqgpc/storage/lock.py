"""One run at a time in a work folder."""

import contextlib
import os
from pathlib import Path

from sqgpc.errors import InputError

_held: set["FolderLock"] = set()


class FolderLock:
    """The lock is on the folder itself: it leaves no file, and ends with the process."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._descriptor: int | None = None
        self._made: list[Path] = []

    def take(self) -> None:
        """Makes the folder if need be. Raises InputError."""
        if self._descriptor is not None:
            return
        try:
            self._made = [f for f in (self._folder, *self._folder.parents) if not f.exists()]
            self._folder.mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(ImportError):  # Windows has no such lock.
                self._descriptor = _locked_folder(self._folder)
                _held.add(self)
        except BlockingIOError:
            raise InputError(
                f"another run is using the work folder {self._folder}; choose one with --workdir"
            ) from None
        except OSError as error:
            raise InputError(
                f"cannot use the work folder {self._folder}: {error.strerror}; "
                "choose another with --workdir"
            ) from None

    def release(self) -> None:
        for folder in self._made:
            with contextlib.suppress(OSError):
                folder.rmdir()  # Only if nothing was written there.
        self._close()

    def _close(self) -> None:
        _held.discard(self)
        if self._descriptor is not None:
            os.close(self._descriptor)
        self._descriptor, self._made = None, []


def _locked_folder(folder: Path) -> int:
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise
    except OSError:
        pass  # Some network file systems have no locks.
    return descriptor


def _leave_to_parent() -> None:
    """A forked child shares its parent's locks, and would keep them after the parent's death."""
    for lock in list(_held):
        lock._close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)
