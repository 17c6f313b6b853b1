"""The one thread that runs the solver and the user's code, so that the screen never waits."""

import asyncio
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")


class Worker:
    """Runs jobs in order. Unlike an executor's, its thread can be left behind if a job hangs."""

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None]
        self._jobs = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="sqgpc-solver", daemon=True)
        self._thread.start()

    def submit(self, job: Callable[[], Outcome]) -> asyncio.Future[Outcome]:
        future: Future[Outcome] = Future()
        self._jobs.put((job, future))
        return asyncio.wrap_future(future)

    def stop(self, patience: float) -> bool:
        """End the thread after the jobs at hand. False if it is still busy after `patience`."""
        self._jobs.put(None)
        self._thread.join(patience)
        return not self._thread.is_alive()

    def _serve(self) -> None:
        while item := self._jobs.get():
            job, future = item
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except BaseException as error:
                    future.set_exception(error)
