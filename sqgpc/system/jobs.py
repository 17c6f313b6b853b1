"""Jobs: worker processes that each have a scratch folder, and leave nothing behind.

loky starts them, as it needs no `if __name__ == "__main__"`. Its executor is not used: there, one
death ends all the workers, and does not tell whose task it was.
"""

import contextlib
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from sqgpc.system import job_guard
from sqgpc.system.current_folder import users_folder
from sqgpc.system.job_life import read_notes, serve

MOST_JOBS_ON_WINDOWS = 61  # It cannot wait for more processes at once.
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
POLL_SECONDS = 0.2

Returned = TypeVar("Returned")


class JobDied(Exception):
    """`notes` are those that its task left; None if they are lost, too."""

    def __init__(self, notes: Sequence[Any] | None = None) -> None:
        super().__init__(notes)
        self.notes = notes


class PoolFailed(Exception):
    """The task raised an error, or no job could be reached. It says which, in a line."""


def usable_jobs(wanted: int | None) -> int:
    """As many as wanted, or one for each core, as far as the system allows."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = wanted or cores or 1
    return min(count, MOST_JOBS_ON_WINDOWS) if sys.platform == "win32" else count


class Pool(ABC):
    """Runs `function(cargo, argument)` in jobs, `count` at once. A job gets the cargo just once."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._threads = futures.ThreadPoolExecutor(count, "sqgpc-job")

    def submit(
        self, function: Callable[[Any, Any], Returned], argument: object
    ) -> futures.Future[Returned]:
        try:
            return self._threads.submit(self.run, function, argument)
        except RuntimeError as error:  # No more threads are allowed.
            raise PoolFailed(str(error)) from None

    @abstractmethod
    def run(self, function: Callable[[Any, Any], Returned], argument: object) -> Returned:
        """Wait for it. Raises JobDied, and then the job is replaced, or PoolFailed."""

    def close(self) -> None:
        """End the jobs, whatever they are doing."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._end_jobs()
        self._threads.shutdown()

    @abstractmethod
    def _end_jobs(self) -> None: ...


class _Job:
    def __init__(self, context: Any, home: str, **options: object) -> None:
        self.folder = tempfile.mkdtemp(dir=home)
        self.pipe: Connection
        self.pipe, theirs = multiprocessing.Pipe()
        self.has_cargo = False
        arguments = (theirs, self.folder, users_folder())
        self.process = context.Process(target=serve, args=arguments, daemon=True, **options)
        with theirs, _ctrl_c_held():
            self.process.start()

    def ask(self, cargo: object, task: object) -> tuple[bool, Any]:
        try:
            if not self.has_cargo:
                self.pipe.send(cargo)
                self.has_cargo = True
            self.pipe.send(task)
            # The job's forks keep its pipe open, and so may hide its death.
            while not self.pipe.poll(POLL_SECONDS):
                if not self.process.is_alive() and not self.pipe.poll():
                    raise EOFError
            reply: tuple[bool, Any] = self.pipe.recv()
            return reply
        except (EOFError, OSError):
            raise JobDied(read_notes(self.folder)) from None


class LocalPool(Pool):
    """A job starts when a task finds none idle.

    `forked` ones are there at once, but are unsafe with the threads that libraries may have begun.
    """

    def __init__(self, count: int | None, cargo: object, *, forked: bool = False) -> None:
        super().__init__(usable_jobs(count))
        # A daemonic process, such as Dask's worker, may have no children; but ours never stay.
        multiprocessing.current_process().daemon = False
        self._cargo, self._lock, self._is_open = cargo, threading.Lock(), True
        self._jobs: set[_Job] = set()
        self._home = tempfile.mkdtemp(prefix="sqgpc-")
        self._guard = subprocess.Popen(
            [sys.executable, "-I", "-S", job_guard.__file__, str(os.getpid()), self._home],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._idle = [self._start(forked=True) for _ in range(self.count if forked else 0)]

    def run(self, function: Callable[[Any, Any], Returned], argument: object) -> Returned:
        with self._lock:
            job = self._idle.pop() if self._idle else None
        if job is not None and not job.process.is_alive():
            self._bury(job)
            job = None
        job = job or self._start(forked=False)
        try:
            worked, returned = job.ask(self._cargo, (function, argument))
        except BaseException:
            self._bury(job)
            raise
        self._idle.append(job)
        if not worked:
            raise PoolFailed(returned)
        return returned  # type: ignore[no-any-return]

    def _start(self, *, forked: bool) -> _Job:
        with self._lock:
            if not self._is_open:
                raise PoolFailed("the jobs have been ended")
            try:
                if forked:
                    job = _Job(multiprocessing.get_context("fork"), self._home)
                else:
                    job = _Job(_loky(), self._home, env=self._environment())
            except OSError as error:
                raise PoolFailed(f"cannot start a process: {error.strerror or error}") from None
            self._jobs.add(job)
            self._tell_guard(job.process.pid)
        return job

    def _environment(self) -> dict[str, str]:
        """The jobs share the cores, unless the user has said otherwise."""
        share = str(max(1, usable_jobs(None) // self.count))
        return {name: os.environ.get(name, share) for name in THREAD_LIMITS}

    def _bury(self, job: _Job) -> None:
        with self._lock:
            if job in self._jobs:
                self._jobs.remove(job)
                job_guard.kill_family(job.process.pid)
                job.process.join()
                self._tell_guard(-job.process.pid)
        job_guard.remove_folder(job.folder)

    def _tell_guard(self, number: int) -> None:
        assert self._guard.stdin is not None
        with contextlib.suppress(OSError):
            self._guard.stdin.write(b"%d\n" % number)

    def _end_jobs(self) -> None:
        with self._lock:
            self._is_open, jobs = False, list(self._jobs)
            for job in jobs:  # All at once, as removing their folders takes a while.
                job_guard.kill_family(job.process.pid)
        for job in jobs:
            self._bury(job)
        job_guard.remove_folder(self._home)
        with self._guard:
            self._guard.kill()


def _loky() -> Any:
    from loky.backend import get_context, resource_tracker

    # Starting a tracker lets Ctrl+C through again, so it must not wait for the first job.
    resource_tracker.ensure_running()
    if os.name == "posix":
        from multiprocessing.resource_tracker import ensure_running

        ensure_running()
    return get_context("loky")


@contextlib.contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A process that starts within this block is deaf to it, until it has left our group."""
    with contextlib.ExitStack() as stack:
        if os.name == "posix":
            former = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, former)
        yield
