"""Driving the application by its keys, as a user would, with no terminal."""

import asyncio
import contextlib
import functools
import gc
import textwrap
import threading
import time

from textual import events

from sqgpc.problem.request import Request
from sqgpc.solver.run import Run
from sqgpc.tui.app import Application
from sqgpc.tui.capture import Capture
from sqgpc.tui.widgets.page import draw_frame

# Long enough for a first compilation on a loaded machine.
PATIENCE = 240


class User:
    def __init__(self, app, pilot):
        self.app, self.pilot, self.session = app, pilot, app.session
        self.beeps, self.holds = 0, []
        app.bell = self._hear

    def _hear(self):
        self.beeps += 1

    @property
    def page(self):
        return self.app.view.page

    @property
    def title(self):
        return self.page.title if self.page else None

    @property
    def run(self):
        return self.session.backend.run

    @property
    def rows(self):
        return self.session.monitor.table.history.rows

    @property
    def has_left(self):
        return self.app.return_code is not None

    @property
    def screen(self):
        """The current page as text."""
        lines = draw_frame(self.page, self.app.view.caption, *self.app.size)
        return "\n".join(line.text.rstrip() for line in lines)

    def shows(self, text):
        """Whether the screen has this text, however it is wrapped or boxed."""
        lines = self.screen.splitlines()
        help_column = next((line.index("╗") + 1 for line in lines if "╗" in line), 0)
        views = (" ".join(lines).replace("║", " "), " ".join(line[help_column:] for line in lines))
        return any(text in " ".join(view.split()) for view in views)

    def hold_worker(self):
        """Keep the solver from its next job until the event that this returns is set."""
        release = threading.Event()
        self.holds.append(release)
        self.session.worker.submit(lambda: release.wait(PATIENCE))
        return release

    async def send(self, *keys):
        """Press keys without waiting for what they do. `Pilot.press` waits for an idle CPU."""
        for key in keys:
            await self.app.on_event(events.Key(key, key if len(key) == 1 else None))

    async def press(self, *keys):
        """Press each key, and wait until the application wants the next or has left."""
        for key in keys:
            await self.send(key)
            await self.settle()

    async def settle(self):
        await self.until(lambda: self.has_left or self.app.view.wants_a_key)

    async def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        await asyncio.sleep(0)
        while not condition():
            assert not self.app.defect, self.app.defect
            assert not self.has_left, f"the application has left: {self.session.farewell}"
            assert time.monotonic() < deadline, f"stuck at\n{self.screen}"
            await asyncio.sleep(0.002)

    async def reach(self, title):
        await self.until(lambda: self.title == title and self.app.view.wants_a_key)

    async def choose(self, *labels):
        """Toggle these entries of a choice or line menu, and carry out the selection."""
        for label in labels:
            for _ in self.page.entries:
                if self.page.entry.label != label:
                    await self.press("tab")
            assert self.page.entry.label == label
            await self.press("enter")
        await self.press("escape")

    async def fill(self, **values):
        """Type values into a value menu, by the entries' keys, and accept them."""
        for key, value in values.items():
            for _ in self.page.fields:
                if self.page.field.entry.key != key:
                    await self.press("down")
            assert self.page.field.entry.key == key
            await self.press("ctrl+u", *str(value))
        await self.press("escape")

    async def to_main(self):
        await self.press("enter", "enter")

    async def to_runtime(self):
        """From the title to the first stop of the run."""
        await self.to_main()
        await self.press("escape", "escape")
        await self.reach("RUNTIME")

    async def resume(self):
        await self.press("escape")
        await self.reach("RUNTIME")

    async def leave(self, *kept):
        """From RUNTIME or MAIN out through TERMINATION."""
        if self.title == "RUNTIME":
            await self.choose("quit")
        await self.choose("QUIT")
        await self.choose(*kept)
        assert self.has_left


@contextlib.asynccontextmanager
async def sitting(problem, folder, *, preset=None, size=(80, 24), paced=False, **overrides):
    """The application on its title screen, with `folder` as its work folder."""
    with contextlib.closing(Capture()) as capture:
        app = Application(Request(problem and str(problem), preset, overrides, folder), capture)
        while not paced and app.session.pace.shift(1):
            pass
        try:
            async with app.run_test(size=size) as pilot:
                user = User(app, pilot)
                try:
                    await user.settle()
                    yield user
                finally:
                    for release in user.holds:
                        release.set()
        finally:
            session = app.session
            if session.is_loaded:
                session.backend.interrupt()
            session.worker.stop(PATIENCE)
            if session.is_loaded:
                session.backend.close()
        assert app.defect is None


def replay(folder, rows=10, **options):
    """The 1988 run, which stops after every `rows` rows."""
    return sitting("water", folder, preset="1988", how_often_to_stop=rows, **options)


def write_problem(folder, source):
    folder.mkdir(exist_ok=True)
    (folder / "problem.py").write_text(textwrap.dedent(source))
    return folder


def asynchronous(test):
    """Lets pytest run a coroutine, and sees that it leaves no application behind."""

    @functools.wraps(test)
    def run(**fixtures):
        gc.freeze()  # So that collecting need not walk all that earlier tests have left.
        try:
            asyncio.run(test(**fixtures))
        finally:
            # Left for later, its finalisers could run while pytest parses a failed test's source,
            # which Python 3.11 answers with a SystemError.
            gc.collect()
            gc.unfreeze()
        assert not [thread for thread in threading.enumerate() if thread.name == "sqgpc-solver"]

    return run


def headless(folder, iterations, problem="water", preset="1988", **overrides):
    """The same run with no screen, at this iteration."""
    request = Request(str(problem), preset, overrides, folder)
    return advanced(Run(request.load(), request.parameters()), iterations)


def advanced(run, until):
    while run.iteration < until:
        run.advance(until)
        assert run.failure is None
    return run
