"""Keeping F on the table's answer line up to date, in time that the run and the user can spare."""

import asyncio
import contextlib
from collections.abc import Iterator
from functools import partial

from sqgpc.tui.session import Session


async def appraise_a_little(session: Session) -> None:
    if session.monitor.table.answer is not None and not session.backend.interrupted.is_set():
        await session.work(partial(session.backend.appraise, is_running=True))


@contextlib.contextmanager
def appraising(session: Session) -> Iterator[None]:
    """While the run waits."""

    async def go_on() -> None:
        job = partial(session.backend.appraise, is_running=False)
        while session.monitor.table.answer is not None and await session.work(job):
            session.display.redraw()

    session.backend.interrupted.clear()
    task = asyncio.ensure_future(go_on())
    try:
        yield
    finally:
        if not task.cancel():
            task.result()
