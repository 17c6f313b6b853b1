"""What one sitting at the application holds, and the steps that all its flows share."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from sqgpc.errors import SqgpcError
from sqgpc.parameters.catalog import OPTIONS
from sqgpc.parameters.values import Parameters
from sqgpc.report.table import TableFormat
from sqgpc.tui.backend import Backend, Standing
from sqgpc.tui.display import Display
from sqgpc.tui.history import History
from sqgpc.tui.menus import Menu
from sqgpc.tui.pace import Pace
from sqgpc.tui.widgets.dialogs import Message, Waiting
from sqgpc.tui.widgets.monitor import Monitor
from sqgpc.tui.widgets.notices import Notices
from sqgpc.tui.widgets.page import Page
from sqgpc.tui.widgets.requirements import RequirementList
from sqgpc.tui.widgets.table import Answer, Table
from sqgpc.tui.worker import Outcome, Worker

if TYPE_CHECKING:
    from sqgpc.assessment.answer_estimate import PointEstimate

# A job that ends sooner than this gets no waiting page, which would only flicker.
_UNNOTICED_SECONDS = 0.15
COMPILING = "Compiling"
_COMPILING_REMARK = (
    "The first start takes longest: the solver is then kept on disk. "
    "Keys that you type now are not lost."
)


@dataclass
class Farewell:
    """What stays in the terminal after the application: results, messages and the exit status."""

    results: list[str] = field(default_factory=list)
    messages: list[str] = field(default_factory=list)
    status: int = 0

    def fail(self, error: SqgpcError) -> None:
        self.messages.append(f"sqgpc: {error}")
        self.status = error.exit_status


class Session:
    """`parameters` are what the menus show. They reach the run through `apply`."""

    backend: Backend
    parameters: Parameters
    saved_parameters: Parameters
    monitor: Monitor

    def __init__(self, display: Display, menus: dict[str, Menu], *, colour: bool) -> None:
        self.display, self.menus, self.colour = display, menus, colour
        self.worker = Worker()
        self.notices = Notices()
        self.pace = Pace()
        self.farewell = Farewell()
        self.name = ""
        self.standing: Standing | None = None

    @property
    def is_loaded(self) -> bool:
        return hasattr(self, "backend")

    @property
    def iteration(self) -> int:
        return self.standing.iteration if self.standing else 0

    def method(self) -> dict[str, str]:
        """The selected options of each menu, in its own words."""
        return {
            menu: " + ".join(self.menus[menu].labels(self.parameters.chosen(menu)))
            for menu in OPTIONS
        }

    async def work(self, job: Callable[[], Outcome]) -> Outcome:
        """Run `job` in the worker, and then catch up with what it did to the run."""
        try:
            return await self.worker.submit(job)
        finally:
            self._catch_up()

    async def wait_for(self, job: Callable[[], Outcome], text: str) -> Outcome:
        return await self.behind_waiting_page(self.work(job), text)

    async def behind_waiting_page(self, outcome: Awaitable[Outcome], text: str) -> Outcome:
        waiting = Waiting(text, _COMPILING_REMARK if text == COMPILING else "")
        timer = asyncio.get_running_loop().call_later(
            _UNNOTICED_SECONDS, self.display.show, waiting
        )
        try:
            return await outcome
        finally:
            timer.cancel()

    async def watch(self, page: Page[Any], job: Coroutine[Any, Any, Outcome]) -> Outcome:
        """Show `page` while `job` goes on. If the page closes first, the job is interrupted."""
        self.backend.interrupted.clear()
        self.backend.stage = ""
        task = asyncio.ensure_future(job)
        try:
            await self.display.attend(page, task)
            if not task.done():
                self.backend.interrupt()
            return await task
        finally:
            task.cancel()

    async def apply(self, parameters: Parameters, stepsize: float | None = None) -> None:
        """Hand these parameters to the run, which is started if need be. Raises InputError."""
        text = "Changing the run" if self.standing else COMPILING
        await self.wait_for(lambda: self.backend.apply(parameters, stepsize), text)
        self.parameters = parameters

    async def report(self, error: SqgpcError) -> None:
        # Keys typed ahead were meant for a screen that will not come, and would close this one.
        self.display.forget_keys()
        await self.display.ask(Message(error.title, str(error), is_error=True))

    def _catch_up(self) -> None:
        if not self.is_loaded:
            return
        while self.backend.notices:
            self.notices.add([self.backend.notices.popleft()])
        former, standing = self.standing, self.backend.standing
        self.standing = standing
        at = f" · iteration {self.iteration:,}" if self.iteration else ""
        self.display.caption = self.name + at
        if standing is None:
            return
        if former is None or former.parameters is not standing.parameters:
            size, required = len(standing.answer), standing.required
            layout = TableFormat(standing.parameters, size, standing.names, required)
            if former is None:
                table = Table(layout, History(standing.layout))
                self.monitor = Monitor(table, self.notices, RequirementList(required))
            self.monitor.table.layout = layout
        is_averaged = "average_point" in standing.parameters.options
        self.monitor.table.answer = _answer(standing) if is_averaged else None
        _update_requirements(self.monitor.requirements, standing)


def _fresh(standing: Standing) -> "PointEstimate | None":
    """An older estimate stands only while a newer one is on its way."""
    known = standing.answer_estimate
    is_current = known is not None and np.array_equal(known.x, standing.answer)
    return known if is_current or standing.estimates_answer else None


def _answer(standing: Standing) -> Answer:
    known = _fresh(standing)
    levels = [each.mean for each in known.estimate.levels] if known else np.nan * standing.levels
    return Answer(
        np.concatenate([standing.answer, levels, standing.prices]),
        known.estimate if known else None,
        known is not None and np.array_equal(known.x, standing.answer),
        standing.estimates_answer,
    )


def _update_requirements(shown: RequirementList, standing: Standing) -> None:
    known = _fresh(standing)
    running = [{"estimate": level if standing.iteration else None} for level in standing.levels]
    found = zip(known.requirements if known else running, standing.prices, strict=True)
    shown.found = [{**fields, "price": price} for fields, price in found]
    shown.is_fresh = known is not None
    shown.is_current = known is None or np.array_equal(known.x, standing.answer)
