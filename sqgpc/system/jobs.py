"""Jobs: worker processes that each have a scratch folder, and leave nothing behind."""

import contextlib
import multiprocessing
import os
import shutil
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent import futures
from multiprocessing.connection import wait
from pathlib import Path

from sqgpc.system.processes import TERMINATING, kill_children, overheard_signals

MOST_JOBS_ON_WINDOWS = 61  # It cannot wait for more processes at once.
_TIDYING_SECONDS = 2.0

_for_life = contextlib.ExitStack()
_own_folder: str | None = None


def usable_jobs(wanted: int | None) -> int:
    """As many as wanted, or one for each core, as far as the system allows."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = wanted or cores or 1
    return min(count, MOST_JOBS_ON_WINDOWS) if sys.platform == "win32" else count


@contextlib.contextmanager
def job_pool(count: int, start_method: str) -> Iterator[futures.Executor]:
    """Leaving the block ends the jobs, whatever they are doing."""
    home, context = tempfile.mkdtemp(prefix="sqgpc-"), _RecordingContext(start_method)
    executor = futures.ProcessPoolExecutor(count, context, _become_job, (home,))  # type: ignore[call-overload]
    try:
        yield executor
    finally:
        context.end_processes()
        executor.shutdown(cancel_futures=True)
        shutil.rmtree(home, ignore_errors=True)


def new_scratch_folder() -> Path:
    """In a job, an empty folder that ends with it."""
    return Path(tempfile.mkdtemp(dir=_own_folder)).resolve()


def allow_children() -> None:
    """A daemonic process, such as Dask's worker, may have none; but jobs never outlive it."""
    multiprocessing.current_process().daemon = False


class _RecordingContext:
    """A multiprocessing context that knows its processes from those of other pools."""

    def __init__(self, start_method: str) -> None:
        self._context = multiprocessing.get_context(start_method)
        self._processes: list[multiprocessing.Process] = []

    def __getattr__(self, name: str) -> object:
        return getattr(self._context, name)

    def Process(self, *given: object, **named: object) -> multiprocessing.Process:
        self._processes.append(self._context.Process(*given, **named))  # type: ignore[attr-defined]
        return self._processes[-1]

    def end_processes(self) -> None:
        started = [process for process in self._processes if process.pid is not None]
        for process in started:
            process.terminate()
        deadline = time.monotonic() + _TIDYING_SECONDS
        for process in started:
            if not wait([process.sentinel], max(0.0, deadline - time.monotonic())):
                process.kill()


def _become_job(home: str) -> None:
    global _own_folder
    _own_folder = tempfile.mkdtemp(dir=home)
    # The problem's own pools start as they would in the parent, not as this process did.
    multiprocessing.set_start_method(None, force=True)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent alone answers Ctrl+C.
    signals = _for_life.enter_context(overheard_signals())
    for number in TERMINATING:
        if number == signal.SIGTERM or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: None)
    threading.Thread(target=_leave_when_due, args=(signals, _own_folder), daemon=True).start()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_follow_parent)


def _follow_parent() -> None:
    """A job's forked child holds its pipes open, and so would hide the job's crash for ever."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _leave_when_due(signals: socket.socket, folder: str) -> None:
    """When told to, or when the parent has died."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    while wait([parent.sentinel, signals]) == [signals] and TERMINATING.isdisjoint(
        signals.recv(64)
    ):
        pass
    try:
        kill_children()
        shutil.rmtree(folder, ignore_errors=True)
        os.rmdir(os.path.dirname(folder))  # The last to leave succeeds.
    finally:
        os._exit(1)
