"""The one Textual widget: it shows the current page, and holds the keys not yet taken.

Keys wait in one queue, and a page takes them only while the flow awaits it. So a key typed
ahead reaches the screen that it was meant for, however long that screen takes to come.
"""

import asyncio
import time
from collections import deque
from typing import Any, NamedTuple

from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from sqgpc.tui.widgets.lines import BLANK
from sqgpc.tui.widgets.page import BODY_TOP, Answer, Page, draw_frame, fits, key_under

_ANIMATION_SECONDS = 0.2


class Click(NamedTuple):
    x: int
    y: int


class Wheel(NamedTuple):
    key: str


class Paste(NamedTuple):
    text: str


Input = str | Click | Wheel | Paste


class Display(Widget):
    DEFAULT_CSS = "Display { width: 100%; height: 100%; }"
    ALLOW_SELECT = False

    def __init__(self) -> None:
        super().__init__()
        self.page: Page[Any] | None = None
        self.caption = ""
        self.drawing_seconds = 0.0  # The cost of the dearest recent frame; it sets the frame rate.
        self._inputs: deque[Input] = deque()
        self._woken = asyncio.Event()
        self._asking = False
        self._lines: list[Strip] = []
        self._draw_is_due = False
        self._drawn_lately = False

    @property
    def wants_a_key(self) -> bool:
        """Whether a page is open and has taken every key so far."""
        return self._asking and not self._inputs and not (self.page and self.page.closed)

    def on_mount(self) -> None:
        self.set_interval(_ANIMATION_SECONDS, self._animate_page)

    def on_resize(self) -> None:
        self.redraw()

    def take(self, event: Input) -> None:
        # Behind the message about a small terminal, a key would act unseen.
        if fits(*self.app.size):
            self._inputs.append(event)
            self._woken.set()

    def forget_keys(self) -> None:
        self._inputs.clear()

    def show(self, page: Page[Any]) -> None:
        self.page = page
        self.redraw()

    async def ask(self, page: Page[Answer]) -> Answer:
        await self.attend(page)
        return page.answer

    async def attend(self, page: Page[Any], job: asyncio.Future[Any] | None = None) -> None:
        """Feed keys to `page` until it closes or `job` is done."""
        self.show(page)
        if job:
            job.add_done_callback(lambda _: self._woken.set())
        self._asking = True
        try:
            while not page.closed and not (job and job.done()):
                if self._inputs:
                    self._deliver(page, self._inputs.popleft())
                    self.redraw()
                else:
                    self._woken.clear()
                    await self._woken.wait()
        finally:
            self._asking = False

    def redraw(self) -> None:
        """Draw once the keys at hand are dealt with, however often this is called."""
        if not self._draw_is_due:
            self._draw_is_due = True
            self.call_later(self._draw)

    def render_line(self, y: int) -> Strip:
        return self._lines[y] if y < len(self._lines) else BLANK

    def _deliver(self, page: Page[Any], event: Input) -> None:
        if isinstance(event, Wheel):
            if page.takes_wheel:
                page.press(event.key)
        elif isinstance(event, Paste):
            # Elsewhere the pasted letters would act as commands.
            if not (page.takes_text and all(map(page.press, event.text))):
                self.app.bell()
        elif isinstance(event, Click):
            if event.y < self.size.height - 1:
                page.click(event.x, event.y - BODY_TOP)
            elif key := key_under(page.hints(), event.x):
                self._deliver(page, key)
        elif not page.press(event):
            self.app.bell()

    def _animate_page(self) -> None:
        if self.page and self.page.animated and not self._drawn_lately:
            self._draw()
        self._drawn_lately = False

    def _draw(self) -> None:
        self._draw_is_due, self._drawn_lately = False, True
        width, height = self.size
        if self.page is None or not width or not height:
            return
        began = time.thread_time()
        former, self._lines = self._lines, draw_frame(self.page, self.caption, width, height)
        self.drawing_seconds = max(time.thread_time() - began, 0.85 * self.drawing_seconds)
        changed = [y for y in range(height) if y >= len(former) or former[y] != self._lines[y]]
        if changed:
            self.refresh(*(Region(0, y, width, 1) for y in changed))
