"""The MAIN menu and the option menus that it leads to (guide §4.2 to §4.7)."""

from sqgpc.errors import InputError, SqgpcError
from sqgpc.parameters.rules import check_options
from sqgpc.tui.flow.automatic import run_hidden
from sqgpc.tui.flow.editing import edit_before_run
from sqgpc.tui.flow.leaving import terminate
from sqgpc.tui.flow.runtime import run_interactively
from sqgpc.tui.flow.setup import edit_setup
from sqgpc.tui.session import Session
from sqgpc.tui.widgets.choice_menu import ChoiceMenu

_OPTION_MENUS = ("constraint", "stepsize", "direction", "information")


async def main_menu(session: Session) -> None:
    """Returns when the user has left through QUIT, or an automatic run has ended."""
    while True:
        menu = ChoiceMenu(session.menus["main"], ["run"], _check_not_empty, session.method())
        chosen = await session.display.ask(menu)
        try:
            if await _carry_out(session, chosen):
                return
        except SqgpcError as error:
            await session.report(error)


async def _carry_out(session: Session, chosen: list[str]) -> bool:
    if "quit" in chosen:
        await terminate(session)
        return True
    if "initialize" in chosen:
        await edit_setup(session)
    for name in _OPTION_MENUS:
        if name in chosen:
            await _choose_options(session, name)
    if "hide" in chosen:
        if await run_hidden(session):
            return True
        await run_interactively(session, menu_first=True)
    elif "run" in chosen:
        await edit_before_run(session)
        await run_interactively(session)
    return False


async def _choose_options(session: Session, name: str) -> None:
    def check(selected: list[str]) -> None:
        check_options(name, selected, has_gradient=session.backend.problem.has_gradient)

    menu = ChoiceMenu(session.menus[name], session.parameters.chosen(name), check)
    session.parameters = session.parameters.updated({name: await session.display.ask(menu)})


def _check_not_empty(selected: list[str]) -> None:
    if not selected:
        raise InputError("Nothing is selected. Enter selects an entry, and Esc carries it out.")
