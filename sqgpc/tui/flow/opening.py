"""From the list of examples and the title screens to a loaded problem (guide §4.1)."""

import asyncio
import dataclasses

from sqgpc.errors import InputError, SqgpcError, shorten
from sqgpc.problem.location import examples
from sqgpc.problem.request import Request
from sqgpc.tui.backend import Backend
from sqgpc.tui.menus import Entry
from sqgpc.tui.session import COMPILING, Session
from sqgpc.tui.widgets.choice_menu import PickMenu
from sqgpc.tui.widgets.dialogs import Question
from sqgpc.tui.widgets.title import DescriptionPage, TitlePage, describe


async def open_problem(session: Session, request: Request) -> None:
    """Raises InputError if the problem cannot be loaded and the user gives up."""
    if request.problem is None:
        await session.display.ask(TitlePage())
        request = await _choose_example(session, request)
        pages: list[TitlePage | DescriptionPage] = []
    else:
        pages = [TitlePage()]
    location = request.locate()
    session.name = session.display.caption = shorten(location.name, 30)
    pages.append(DescriptionPage(location))
    loading = asyncio.ensure_future(_load(session, request))
    try:
        for page in pages:
            await session.display.ask(page)
        while not await _loaded(session, loading):
            loading = asyncio.ensure_future(_load(session, request))
    finally:
        loading.cancel()
    await _offer_checkpoint(session)


async def _choose_example(session: Session, request: Request) -> Request:
    menu = session.menus["examples"]
    water, *others = (Entry(name, name, describe(found)) for name, found in examples().items())
    entries = (water, *menu.entries, *others)
    hint = {"your own": "sqgpc new FOLDER writes a problem to start from"}
    [name] = await session.display.ask(
        PickMenu(dataclasses.replace(menu, entries=entries), facts=hint)
    )
    if name == "replay":
        return dataclasses.replace(request, problem="water", preset="1988")
    return dataclasses.replace(request, problem=name)


async def _load(session: Session, request: Request) -> InputError | None:
    """Load the problem and start compiling it. An error waits until the title screens are read."""

    def load() -> None:
        parameters = request.parameters()
        backend = Backend(request)
        session.parameters = session.saved_parameters = backend.problem.resolve(parameters)
        session.backend = backend

    try:
        await session.work(load)
    except InputError as error:
        return error
    parameters = session.parameters
    session.worker.submit(lambda: session.backend.warm_up(parameters))
    return None


async def _loaded(session: Session, loading: asyncio.Future[InputError | None]) -> bool:
    error = await session.behind_waiting_page(loading, "Loading the problem")
    if error is None:
        return True
    session.display.forget_keys()
    text = f"{error}\n\nYou can mend it in another window, and load it again."
    if not await session.display.ask(
        Question(error.title, text, "load again", "leave", is_error=True)
    ):
        raise error
    return False


async def _offer_checkpoint(session: Session) -> None:
    try:
        iteration = session.backend.work_folder.saved_iteration()
        if iteration is None:
            return
        text = (
            f"A run that reached iteration {iteration:,} is saved in "
            f"{session.backend.folder_name}\n\n"
            "Go on with it? If you start anew, it is kept as a backup."
        )
        if await session.display.ask(Question("Saved run", text, "resume it", "start anew")):
            await session.wait_for(session.backend.resume, COMPILING)
            assert session.standing is not None
            session.parameters = session.standing.parameters
    except SqgpcError as error:
        await session.report(error)
