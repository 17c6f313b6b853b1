"""The Textual application: it passes input to the display, runs the flow, and ends it safely."""

import asyncio
import os
import signal
from typing import Any

from textual import events
from textual.app import App, ComposeResult
from textual.driver import Driver

from sqgpc.errors import SqgpcError
from sqgpc.problem.request import Request
from sqgpc.tui.capture import Capture
from sqgpc.tui.display import Click, Display, Paste, Wheel
from sqgpc.tui.flow.leaving import abandon, rescue
from sqgpc.tui.flow.main import main_menu
from sqgpc.tui.flow.opening import open_problem
from sqgpc.tui.menus import load_menus
from sqgpc.tui.session import Session
from sqgpc.tui.widgets.palette import BACKGROUND

INTERRUPTED = 130
HANGUP = "hangup"  # What our driver reports, as if it were a key, when the terminal is gone.
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")
_REPAINT_SECONDS = 1
_PRINT_POLL_SECONDS = 0.25
# After SIGTERM or a hangup nobody is there to press Ctrl+C again if the function hangs.
_UNATTENDED_PATIENCE_SECONDS = 10
_LONGEST_PASTE = 100_000
# Some terminals report these keys by themselves, which must not count as wrong keys.
_MODIFIERS = ("left_", "right_", "iso_level", "caps_lock", "num_lock")


class Application(App[None]):
    """Afterwards `session.farewell` has what to print, and `defect` any error of our own."""

    TITLE = "SQG-PC"
    CSS = f"Screen {{ background: {BACKGROUND}; overflow: hidden; }}"
    ENABLE_COMMAND_PALETTE = False

    def __init__(self, request: Request, capture: Capture, driver: type[Driver] | None = None):
        colour = not os.environ.get("NO_COLOR")
        # With the terminal's own colours in force, NO_COLOR leaves none at all, not greys.
        super().__init__(driver_class=driver, ansi_color=not colour)
        self._request, self._printed = request, capture
        self._shares_terminal = driver is None
        self.view = Display()
        self.session = Session(self.view, load_menus(), colour=colour)
        self.defect: Exception | None = None
        self._flow: asyncio.Task[None] | None = None
        self._is_leaving = False

    def compose(self) -> ComposeResult:
        yield self.view

    def on_mount(self) -> None:
        self.run_worker(self._sitting())
        self.set_interval(_PRINT_POLL_SECONDS, self._show_printed)
        if self.is_headless:
            return
        for name in _SIGNALS:
            if hasattr(signal, name):
                self._heed(name)
        if self._shares_terminal:  # A subprocess of the user's can write over the screen.
            self.set_interval(_REPAINT_SECONDS, self.view.refresh)

    def _heed(self, name: str) -> None:
        loop, process = asyncio.get_running_loop(), os.getpid()

        def handle(number: int, frame: Any) -> None:
            # The handler outlives the application, and a forked child inherits it.
            if loop.is_closed() or os.getpid() != process:
                signal.signal(number, former or signal.SIG_DFL)
                signal.raise_signal(number)
            else:
                loop.call_soon_threadsafe(self.interrupt, name)

        former = signal.signal(getattr(signal, name), handle)

    async def on_event(self, event: events.Event) -> None:
        match event:
            case events.Key(key="ctrl+c" | "ctrl+q"):
                self.interrupt()
            case events.Key() if event.key == HANGUP:
                self.interrupt("SIGHUP")
            case events.Key() if not event.key.startswith(_MODIFIERS):
                self.view.take(
                    event.character if event.character and event.is_printable else event.key
                )
            case events.Paste():
                self.view.take(Paste(" ".join(event.text[:_LONGEST_PASTE].split())))
            case events.MouseDown(button=1):
                self.view.take(Click(event.screen_x, event.screen_y))
            case events.MouseScrollUp() | events.MouseScrollDown():
                self.view.take(Wheel("up" if isinstance(event, events.MouseScrollUp) else "down"))
            case events.InputEvent():
                pass
            case _:
                await super().on_event(event)

    def interrupt(self, cause: str = "SIGINT") -> None:
        """Store the run and leave. Asked again, leave at once."""
        if not self._is_leaving:
            self._is_leaving = True
            self.session.farewell.status = INTERRUPTED
            if self._flow:
                self._flow.cancel()
            if cause != "SIGINT":
                self.set_timer(_UNATTENDED_PATIENCE_SECONDS, self._abandon)
        # A closing terminal sends its signal more than once.
        elif cause != "SIGHUP":
            self._abandon()

    def _abandon(self) -> None:
        if self.return_code is None:
            abandon(self.session)
            self.exit()

    async def _sitting(self) -> None:
        with self._printed.streams():
            self._flow = asyncio.ensure_future(self._menus())
            try:
                await asyncio.wait([self._flow])
                if self._flow.cancelled() or self.defect:
                    await rescue(self.session)
            finally:
                self._flow.cancel()
        self.exit()

    async def _menus(self) -> None:
        try:
            await open_problem(self.session, self._request)
            await main_menu(self.session)
        except SqgpcError as error:
            self.session.farewell.fail(error)
        except Exception as error:
            self.defect = error

    def _show_printed(self) -> None:
        if lines := self._printed.take_lines():
            self.session.notices.printed.extend(lines)
            self.view.redraw()
