"""The iteration loop and its RUNTIME menu (guide §4.9)."""

from sqgpc.errors import SqgpcError
from sqgpc.tui.flow.appraising import appraising
from sqgpc.tui.flow.editing import edit_in_run, edit_screen
from sqgpc.tui.flow.estimating import estimate_or_jump
from sqgpc.tui.flow.feeding import feed_table
from sqgpc.tui.flow.graphing import choose_graph, edit_graph
from sqgpc.tui.session import Session
from sqgpc.tui.widgets.line_menu import LineMenu
from sqgpc.tui.widgets.running import RunningPage


async def run_interactively(session: Session, *, menu_first: bool = False) -> None:
    """Returns when the user quits to MAIN."""
    resuming = not menu_first
    while True:
        try:
            if resuming:
                await _iterate(session)
            chosen = await _runtime_menu(session)
            await _carry_out(session, chosen)
        except SqgpcError as error:
            await session.report(error)
            assert session.standing is not None
            session.parameters, resuming = session.standing.parameters, False
            continue
        if "quit" in chosen:
            return
        resuming = "resume" in chosen or not chosen


async def _iterate(session: Session) -> None:
    """Until Esc, or until `how often to stop` rows have been shown."""
    method = session.method()
    summary = " · ".join(method[name] for name in ("stepsize", "direction", "constraint"))
    while True:
        page = RunningPage(session.monitor, session.pace, summary)
        await session.watch(page, feed_table(session))
        match page.answer if page.closed else "runtime":
            case "settings":
                await edit_graph(session)
            case "selection":
                await choose_graph(session)
            case _:
                return


async def _runtime_menu(session: Session) -> list[str]:
    session.monitor.table.scroll.follow()
    with appraising(session):
        chosen = await session.display.ask(
            LineMenu(session.menus["runtime"], session.monitor, ["resume"])
        )
    session.monitor.table.scroll.follow()
    session.notices.dismiss()
    session.monitor.requirements.is_open = False
    return chosen


async def _carry_out(session: Session, chosen: list[str]) -> None:
    if names := [name for name in ("stepsize", "direction") if name in chosen]:
        await edit_in_run(session, names)
    if "monitor" in chosen:
        await edit_screen(session)
    if "estimate" in chosen:
        await estimate_or_jump(session)
    if "graph" in chosen:
        await choose_graph(session)
    if "constrain" in chosen:
        await edit_in_run(session, ["constraint"])
