"""Running a problem's code in the problem's folder, where its relative paths make sense.

The current folder belongs to the whole process, so visits are kept on a stack: in whatever order
threads end theirs, the last one puts back the folder that the user was in.
"""

import contextlib
import os
import threading
from collections.abc import Iterator
from pathlib import Path

# Whoever holds this may count on the current folder to stay.
folder_lock = threading.RLock()
_stack_lock = threading.RLock()
_visits: dict[object, Path] = {}
_USERS_OWN = object()


def users_folder() -> Path:
    """The current folder, as it is when no problem's code runs."""
    with _stack_lock:
        return _visits.get(_USERS_OWN) or Path.cwd()


@contextlib.contextmanager
def visiting(folder: Path) -> Iterator[None]:
    visit = object()
    with folder_lock, _stack_lock:
        home = users_folder()
        os.chdir(folder)
        _visits.update({_USERS_OWN: home, visit: folder})
    try:
        yield
    finally:
        with folder_lock, _stack_lock:
            del _visits[visit]
            latest = next(reversed(_visits.values()))
            if len(_visits) == 1:
                _visits.clear()
            with contextlib.suppress(OSError):
                os.chdir(latest)
