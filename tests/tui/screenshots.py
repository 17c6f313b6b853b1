"""Writes the pictures in docs/images: `python -m tests.tui.screenshots`."""

import asyncio
import contextlib
import tempfile
from pathlib import Path

from sqgpc.tui.widgets.page import draw_frame
from tests.tui.driver import sitting
from tests.tui.svg import picture
from tests.tui.walk import walk

IMAGES = Path(__file__).resolve().parents[2] / "docs" / "images"
WANTED = {
    (80, 24): ("title", "main", "table", "runtime_stepsize", "estimates"),
    (100, 30): ("graph",),
}


def save(name, user):
    lines = draw_frame(user.page, user.app.view.caption, *user.app.size)
    svg = picture(lines, f"SQG-PC: {name.replace('_', ' ')}")
    (IMAGES / f"{name}.svg").write_text(svg, encoding="utf-8")


async def main():
    IMAGES.mkdir(exist_ok=True)
    for size, names in WANTED.items():
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            async for name, user in walk(size):
                if name in names:
                    save(name, user)
    for name, problem in (("answer", "water"), ("requirements", "reliable_water")):
        with tempfile.TemporaryDirectory() as folder:
            async with sitting(problem, Path(folder)) as user:
                await user.to_runtime()
                await user.until(lambda: user.session.monitor.table.answer.is_current)
                save(name, user)
    with tempfile.TemporaryDirectory() as folder:
        async with sitting("inventory", Path(folder), display_frequency=400) as user:
            await user.to_runtime()
            await user.choose("estimate")
            await user.fill(number_of_samples=10_000, messages_frequency=2000, profile="yes")
            await user.until(lambda: not user.page.stage)
            save("histogram", user)
            await user.press("enter")
            save("profile", user)


if __name__ == "__main__":
    asyncio.run(main())
