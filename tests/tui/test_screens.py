"""Every screen against its snapshot. SQGPC_UPDATE_SNAPSHOTS=1 writes the snapshots anew."""

import contextlib
import os
import re
from pathlib import Path

import pytest
from textual import events

from tests.tui.driver import asynchronous, replay
from tests.tui.walk import walk

SNAPSHOTS = Path(__file__).with_name("snapshots")


def assert_as_before(name, screen):
    path = SNAPSHOTS / f"{name}.txt"
    if os.environ.get("SQGPC_UPDATE_SNAPSHOTS"):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(screen + "\n", encoding="utf-8")
    assert screen + "\n" == path.read_text(encoding="utf-8"), name


@pytest.mark.parametrize("size", [(80, 24), (200, 50)], ids=str)
@asynchronous
async def test_every_screen_is_as_before(size, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with contextlib.aclosing(walk(size)) as screens:
        async for name, user in screens:
            screen = re.sub(r"version [\d.]+", "version", user.screen)
            assert_as_before(f"{size[0]}x{size[1]}/{name}", screen)


@asynchronous
async def test_the_screen_follows_a_resize_and_a_small_one_gets_a_message(tmp_path):
    def painted():
        return [user.app.view.render_line(y).text.rstrip() for y in range(user.app.size.height)]

    async with replay(tmp_path) as user:
        await user.to_runtime()
        await user.pilot.resize_terminal(60, 20)
        await user.until(lambda: any("too small: 60×20" in line for line in painted()))
        await user.press("escape")
        await user.pilot.resize_terminal(120, 40)
        await user.until(lambda: painted() == user.screen.split("\n"))
        assert (user.title, user.run.iteration, painted()[-2]) == ("RUNTIME", 10, "─" * 120)


@asynchronous
async def test_the_mouse_selects_entries_and_presses_the_keys_in_the_footer(tmp_path):
    async def click(text):
        await user.pilot.pause()
        [(x, y), *_] = [
            (line.index(text), y) for y, line in enumerate(user.screen.splitlines()) if text in line
        ]
        await user.app.on_event(events.MouseDown(None, x, y, 0, 0, 1, False, False, False))
        await user.settle()

    async with replay(tmp_path) as user:
        for text in ("Gaivoronski", "minimise", "INITIALIZE", "Esc carry", *["no  "] * 2):
            await click(text)
        await click("Esc accept")
        await click("Esc accept")
        await user.reach("RUNTIME")
        assert user.session.parameters["keep_record"]
        await click("quit")
        await click("Esc carry")
        assert user.title == "MAIN"


@asynchronous
async def test_wrong_keys_beep_and_a_paste_goes_only_into_values(tmp_path):
    async with replay(tmp_path) as user:
        await user.pilot.press("a", "b")
        await user.reach("MAIN")
        await user.pilot.press("z")
        await user.app.on_event(events.Paste("q"))
        await user.press("escape")
        await user.app.on_event(events.Paste("2.5\n"))
        await user.pilot.press("x", "escape")
        await user.reach("RUNTIME")
        assert (user.beeps, user.rows[0, 4]) == (3, 2.5)
