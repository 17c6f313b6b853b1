"""Asking the worker for rows, no faster than the screen is to show them."""

import asyncio
import math
import time
from functools import partial

from sqgpc.tui.flow.appraising import appraise_a_little
from sqgpc.tui.history import Rows
from sqgpc.tui.pace import readable_stride
from sqgpc.tui.session import Session

# Drawing holds the GIL, which the solver needs for its samples. At full speed frames are few.
_FULL_SPEED_FRAME = (0.15, 0.5)
_FULL_SPEED_FRAME_PER_DRAWING = 25
_PACED_FRAME = (1 / 30, 0.1)
_PACED_FRAME_PER_DRAWING = 6
_MOST_ROWS_A_SECOND_AT_FULL_SPEED = 60


async def feed_table(session: Session) -> None:
    """Until interrupted, or until `how often to stop` rows are shown. Raises RunError."""
    backend, pace = session.backend, session.pace
    stride = frequency = session.parameters["display_frequency"]
    left = session.parameters["how_often_to_stop"] or math.inf
    due = 1.0
    pace.start(session.iteration)
    while left and not backend.interrupted.is_set():
        began, before, frame = time.monotonic(), session.iteration, _frame_seconds(session)
        if pace.is_full:
            await _show_rows(session, int(frame * _MOST_ROWS_A_SECOND_AT_FULL_SPEED), stride, frame)
            rate = (session.iteration - before) / max(time.monotonic() - began, 1e-6)
            stride = readable_stride(stride, frequency, rate)
            await appraise_a_little(session)
        else:
            if due >= 1:
                shown = await _show_rows(session, int(min(due, left)), frequency, frame)
                due, left = due - shown, left - shown
            if left and not backend.interrupted.is_set():
                await appraise_a_little(session)
                await asyncio.sleep(began + frame - time.monotonic())
            # Time lost to a slow function is not made up for by a burst of rows.
            most = 1 + 2 * frame * pace.rows_a_second
            due = min(most, due + (time.monotonic() - began) * pace.rows_a_second)
        pace.measure(session.iteration)
        await raise_failure(session)
    await show_last_row(session)


async def show_last_row(session: Session) -> None:
    """Wherever the run stopped, the last row shown is where it stands."""
    history, backend = session.monitor.table.history, session.backend

    def last_row() -> Rows:
        row = backend.run.row()
        backend.record_rows([row])
        return row

    if session.iteration > (history.rows[-1, 0] if history.total else 0):
        history.add(await session.work(last_row))


async def raise_failure(session: Session) -> None:
    if failure := session.backend.take_failure():
        await show_last_row(session)
        raise failure


async def _show_rows(session: Session, most: int, stride: int, seconds: float) -> int:
    rows = await session.work(partial(session.backend.next_rows, most, stride, seconds))
    for row in rows:
        session.monitor.table.history.add(row)
    # After Esc the next screen is about to be drawn, and should not wait for this one.
    if not session.backend.interrupted.is_set():
        session.display.redraw()
    return len(rows)


def _frame_seconds(session: Session) -> float:
    if session.pace.is_full:
        (least, most), factor = _FULL_SPEED_FRAME, _FULL_SPEED_FRAME_PER_DRAWING
    else:
        (least, most), factor = _PACED_FRAME, _PACED_FRAME_PER_DRAWING
    return min(most, max(least, factor * session.display.drawing_seconds))
