"""Thousands of random keys: the application may leave, but never crashes or hangs."""

import random

import pytest

from tests.tui.driver import asynchronous, replay, sitting

KEYS = {
    "escape": 16,
    "enter": 14,
    "down": 12,
    "right": 8,
    **dict.fromkeys(["up", "left", "tab", " ", "y", "ctrl+z"], 3),
    **dict.fromkeys(["home", "end", "pageup", "pagedown", "backspace", "delete", "ctrl+u"], 0.5),
    **dict.fromkeys(["f1", "f2", "f3", *"0123456789.-+cdefghimnqrst[界"], 1),
}
PRESSES = 2500
# Values that would make one iteration last for minutes, which no key could then cut short.
COSTLY = {"samples", "random_directions"}


@pytest.mark.parametrize("seed", [1, 2])
@asynchronous
async def test_random_keys(tmp_path, seed):
    dice, pressed, titles = random.Random(seed), 0, set()
    while pressed < PRESSES:
        size = dice.choice([(80, 24), (80, 24), (131, 37)])
        opened = replay(tmp_path, size=size) if seed % 2 else sitting(None, tmp_path, size=size)
        async with opened as user:
            # A sitting that random values have spoilt never gets to the table again.
            for _ in range(300):
                [key] = dice.choices(list(KEYS), list(KEYS.values()))
                field = getattr(user.page, "field", None)
                await user.press("down" if field and field.entry.key in COSTLY else key)
                pressed += 1
                if user.has_left:
                    break
                titles.add(user.title)
                assert len(user.screen.split("\n")) == size[1]
    assert len(titles) >= 12
