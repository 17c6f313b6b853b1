"""The SETUP menu (guide §4.3)."""

from sqgpc.errors import InputError
from sqgpc.tui.session import Session
from sqgpc.tui.widgets.dialogs import Question
from sqgpc.tui.widgets.value_menu import Changes, ValueMenu


async def edit_setup(session: Session) -> None:
    menu = _setup_menu(session)
    while True:
        changes = await session.display.ask(menu)
        try:
            if await _change_run(session, changes):
                session.parameters = session.parameters.updated(changes)
                return
            menu = _setup_menu(session)
        except InputError as error:
            menu.reopen(str(error))


def _setup_menu(session: Session) -> ValueMenu:
    values = dict(session.parameters)
    if not values["number_of_variables"]:
        values["number_of_variables"] = session.backend.start_size(session.parameters)
    where = f"The work folder is {session.backend.folder_name}"
    remarks = dict.fromkeys(("record_file", "final_point_file"), where)
    return ValueMenu(session.menus["setup"], values, remarks=remarks)


async def _change_run(session: Session, changes: Changes) -> bool:
    """Bring a run under way up to date at once, since QUIT may come next. False if declined."""
    if session.standing is None or not changes:
        return True
    backend, parameters = session.backend, session.standing.parameters.updated(changes)
    if not await session.work(lambda: backend.run.would_restart(parameters)):
        await session.work(lambda: backend.apply(parameters))
    elif await _agrees_to_restart(session):
        await session.wait_for(backend.drop_run, "Storing the run")
        session.notices.dismiss()
    else:
        return False
    return True


async def _agrees_to_restart(session: Session) -> bool:
    if not session.iteration:
        return True
    text = (
        "Another size, start, seed or generator makes another run. "
        f"This one, at iteration {session.iteration:,}, would be stored and closed.\n\nStart anew?"
    )
    return await session.display.ask(Question("New run", text, "start anew", "keep this run"))
