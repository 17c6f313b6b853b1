"""Within a job: its scratch folder, its notes, and the loop that serves its parent."""

import contextlib
import ctypes
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, BinaryIO

from sqgpc.system.processes import TERMINATING
from sqgpc.system.users_code import describe_exception

_NOTES = "notes"

_own_folder: str | None = None
_notes: BinaryIO | None = None


def new_scratch_folder(elsewhere: str | None = None) -> Path:
    """An empty folder that ends with this job. A process that is no job makes it `elsewhere`."""
    return Path(tempfile.mkdtemp(dir=_own_folder or elsewhere)).resolve()


def note(item: object) -> None:
    """Keep part of a task's result, for the parent to find if this job dies before the end."""
    if _notes is not None:
        with contextlib.suppress(OSError):
            _notes.write(pickle.dumps(item))


def read_notes(folder: str) -> list[Any]:
    items = []
    ends = (OSError, EOFError, pickle.UnpicklingError)
    with contextlib.suppress(*ends), open(os.path.join(folder, _NOTES), "rb") as file:
        while True:
            items.append(pickle.load(file))
    return items


def serve(parent: Connection, folder: str, start_in: Path) -> None:
    """The first message is the cargo. Each later one is a function and its second argument."""
    global _own_folder, _notes
    _stand_apart()
    os.chdir(start_in)
    with (
        contextlib.suppress(EOFError, ConnectionError),
        open(os.path.join(folder, _NOTES), "ab", buffering=0) as notes,
    ):
        _own_folder, _notes, cargo = folder, notes, parent.recv()
        while True:
            function, argument = parent.recv()
            try:
                reply = True, function(cargo, argument)
            except BaseException as error:
                reply = False, describe_exception(error)
            _flush_prints()
            parent.send(reply)
            if notes.tell():
                notes.truncate(notes.seek(0))


def _stand_apart() -> None:
    # The parent alone answers Ctrl+C. Ignoring it drops one that came while this job started.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        os.setsid()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    for number in TERMINATING:
        signal.signal(number, signal.SIG_DFL)
    # The problem's own pools start as they would in the parent, not as this process did.
    multiprocessing.set_start_method(None, force=True)
    multiprocessing.current_process().daemon = False


def _flush_prints() -> None:
    """A job is killed in the end, with whatever its buffers hold."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError, AttributeError):
            stream.flush()
    if os.name == "posix":
        ctypes.pythonapi.fflush(None)
