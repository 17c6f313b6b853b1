"""A script that outlives its parent just long enough to end the jobs and remove their folder.

A job cannot see to that itself: its function may hang with Python's lock held. Standard input has
a line with the id of each job that starts, and one with the negative of each that has ended.
"""

import contextlib
import os
import shutil
import signal
import sys
import threading
import time

_TIDYING_TRIES = 20


def kill_family(job: int) -> None:
    """The job, and all that it started: it leads their process group."""
    with contextlib.suppress(OSError):
        os.kill(job, getattr(signal, "SIGKILL", signal.SIGTERM))
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(job, signal.SIGKILL)


def remove_folder(folder: str) -> None:
    """A process that has been killed may still add a file."""
    for _ in range(_TIDYING_TRIES):
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.exists(folder):
            return
        time.sleep(0.01)


def _listen(jobs: set[int]) -> None:
    for number in map(int, sys.stdin):
        (jobs.add if number > 0 else jobs.discard)(abs(number))


def _guard(parent: int, folder: str) -> None:
    jobs: set[int] = set()
    listener = threading.Thread(target=_listen, args=(jobs,), daemon=True)
    listener.start()
    listener.join(0.1)
    # The parent's forks keep the pipe open.
    while listener.is_alive() and (os.name != "posix" or os.getppid() == parent):
        listener.join(0.1)
    for job in list(jobs):
        kill_family(job)
    remove_folder(folder)
    os._exit(0)


if __name__ == "__main__":
    _guard(int(sys.argv[1]), sys.argv[2])
