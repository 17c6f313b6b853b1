"""One walk through every screen, for the snapshots and the pictures in the manual."""

from pathlib import Path

from tests.tui.driver import sitting


async def walk(size):
    """Yields each screen's name and the user, while that screen shows. Writes in ./work."""
    async with sitting(None, Path("work"), size=size, how_often_to_stop=11) as user:
        yield "title", user
        await user.press("enter", "down")
        yield "examples", user
        await user.press("enter")
        yield "description", user
        await user.press("enter")
        yield "main", user
        await user.choose("INITIALIZE", "CONSTRAINT", "STEPSIZE", "DIRECTION", "INFORMATION")
        for name in ("setup", "constraint"):
            yield name, user
            await user.press("escape")
        await user.press("8", "enter", "escape")
        yield "stepsize", user
        await user.press("enter", "escape")
        for name in ("direction", "information", "parameter"):
            yield name, user
            await user.press("escape")
        await user.reach("RUNTIME")
        yield "runtime", user
        await user.choose("resume", "stepsize", "monitor", "estimate", "constrain")
        yield "runtime_stepsize", user
        await user.press("escape")
        yield "primary_screen", user
        await user.fill(how_often_to_stop=189, screen_composition="yes")
        yield "secondary_screen", user
        await user.press("escape")
        yield "estimation", user
        await user.fill(new_point="yes")
        await user.press(*"500 40 120 44 25")
        yield "new_point", user
        await user.press("enter")
        await user.until(lambda: not user.page.stage)
        yield "estimates", user
        await user.press("enter")
        yield "runtime_penalty", user
        await user.press("escape")
        yield "table", user
        await user.choose("graph")
        await user.press("enter", "5", "enter")
        yield "graph_selection", user
        await user.press("f2")
        yield "graph_settings", user
        await user.press("escape")
        await user.reach("RUNTIME")
        yield "runtime_over_graph", user
        held = user.hold_worker()
        await user.press("escape", *"----")
        yield "graph", user
        await user.press("t", "pageup")
        yield "scrolled_back", user
        await user.press("n")
        yield "notes", user
        await user.send("n", *"++++", "escape")
        await user.until(lambda: user.page.closed)
        yield "stopping", user
        held.set()
        await user.reach("RUNTIME")
        await user.choose("graph")
        await user.choose("4", "5")
        await user.reach("RUNTIME")
        yield "graph_of_two_variables", user
        await user.choose("quit")
        await user.choose("HIDE")
        yield "stop", user
        await user.fill(final_samples=0)
        first = user.hold_worker()
        await user.send("escape")
        await user.until(lambda: user.title == "WORKING")
        second = user.hold_worker()
        first.set()
        await user.reach("HIDE")
        yield "hide", user
        second.set()
        await user.reach("TERMINATION")
        yield "termination", user
        await user.press("escape")
    async with sitting("water", Path("work"), size=size) as user:
        await user.to_main()
        yield "saved_run", user
        await user.press("n", "escape")
        await user.fill(constraints_file="/no/such.con")
        yield "error", user
