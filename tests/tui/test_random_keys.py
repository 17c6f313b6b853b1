"""Thousands of random keys: the application may leave, but never crashes or hangs."""

import random

import pytest

from sqgpc.tui.display import Click, Wheel
from tests.tui.driver import asynchronous, replay, sitting

KEYS = {
    "escape": 16,
    "enter": 14,
    "down": 12,
    "right": 8,
    "mouse": 3,
    **dict.fromkeys(["up", "left", "tab", " ", "y", "ctrl+z"], 3),
    **dict.fromkeys(["home", "end", "pageup", "pagedown", "backspace", "delete", "ctrl+u"], 0.5),
    **dict.fromkeys(["f1", "f2", "f3", *"0123456789.-+cdefghilmnpqrst[界"], 1),
}
# Random values soon spoil the way to the table, so sittings are short and begin in many places.
PRESSES_A_SITTING = 100
# Values that could make one iteration last for minutes, which no key would then cut short.
COSTLY = {"samples", "random_directions"}


async def at_the_title(user):
    pass


async def at_runtime(user):
    await user.to_runtime()


async def in_the_graph(user):
    await user.to_runtime()
    await user.choose("graph")
    await user.choose("iters", "1", "4")


async def in_estimation(user):
    await user.to_runtime()
    await user.choose("monitor", "estimate")


async def under_requirements(user):
    await user.to_runtime()
    await user.choose("graph")
    await user.press("enter", "r", "enter")


async def press_at_random(user, dice):
    [key] = dice.choices(list(KEYS), list(KEYS.values()))
    field = getattr(user.page, "field", None)
    if key == "mouse":
        width, height = user.app.size
        click = Click(dice.randrange(width), dice.randrange(height))
        user.app.view.take(dice.choice([click, click, Wheel("up")]))
        await user.settle()
    else:
        await user.press("down" if field and field.entry.key in COSTLY else key)


@pytest.mark.parametrize(
    "begin", [at_the_title, at_runtime, in_the_graph, in_estimation, under_requirements]
)
@asynchronous
async def test_random_keys(tmp_path, begin):
    dice, pressed = random.Random(begin.__name__), 0
    while pressed < 1200:
        folder, size = tmp_path / str(pressed), dice.choice([(80, 24), (80, 24), (131, 37)])
        if begin is under_requirements:
            opened = sitting("reliable_water", folder, size=size, how_often_to_stop=10)
        elif begin is at_the_title:
            opened = sitting(None, folder, size=size)
        else:
            opened = replay(folder, size=size)
        async with opened as user:
            await begin(user)
            for _ in range(PRESSES_A_SITTING):
                await press_at_random(user, dice)
                pressed += 1
                if user.has_left:
                    break
                assert len(user.screen.split("\n")) == size[1]
