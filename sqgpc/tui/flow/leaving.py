"""The TERMINATION menu, and storing the run however the program ends (guide §4.10)."""

from pathlib import Path

from sqgpc.errors import OutputError
from sqgpc.report.point import point_lines
from sqgpc.tui.session import Session
from sqgpc.tui.widgets.choice_menu import ChoiceMenu
from sqgpc.tui.widgets.dialogs import Waiting


async def terminate(session: Session) -> None:
    """Raises OutputError if PARAM cannot be saved, so that the user's changes are not lost."""
    facts = {"work folder": session.backend.folder_name}
    if changed := session.parameters.changes_from(session.saved_parameters):
        names = [key.replace("_", " ") for key in changed]
        facts["not saved"] = ", ".join(names[:6]) + (", …" if len(names) > 6 else "")
    chosen = await session.display.ask(ChoiceMenu(session.menus["termination"], facts=facts))
    if "parameters" in chosen:
        session.backend.work_folder.save_parameters(session.parameters)
        session.saved_parameters = session.parameters
        session.farewell.messages.append(
            f"The parameters are saved in {session.backend.folder / 'PARAM'}"
        )
    await store(session, print_point="variables" in chosen)


async def store(session: Session, *, print_point: bool = False) -> None:
    """Write the final point and the checkpoint. If that fails, the point is printed instead."""
    if not session.iteration:
        if print_point:
            session.farewell.messages.append("No iteration has run, so there is no final point.")
        return
    try:
        _tell_stored(session, await session.wait_for(session.backend.store, "Storing the run"))
    except OutputError as error:
        _tell_unstored(session, error)
    else:
        if print_point:
            session.farewell.results.append(_final_point(session))


async def rescue(session: Session) -> None:
    """Store a run whose flow was cut off."""
    if session.standing is None:
        return
    session.backend.interrupt()
    remark = "It waits for the iteration under way.\nCtrl+C again leaves at once."
    session.display.show(Waiting("Storing the run", remark, "leave at once"))
    await session.work(session.backend.look)
    await store(session)


def abandon(session: Session) -> None:
    """Keep what can be kept without the worker."""
    if session.iteration:
        session.farewell.messages.append("Left without waiting, so the checkpoint may be older.")
        try:
            _tell_stored(session, session.backend.store_last_seen())
        except OutputError as error:
            _tell_unstored(session, error)


def _tell_stored(session: Session, path: Path | None) -> None:
    session.farewell.messages.append(
        f"The final point of iteration {session.iteration:,} is in {path}"
    )


def _tell_unstored(session: Session, error: OutputError) -> None:
    session.farewell.fail(error)
    session.farewell.results.append(_final_point(session))


def _final_point(session: Session) -> str:
    assert session.standing is not None
    lines = point_lines(session.standing.answer, session.standing.names, 10)
    return "\n".join([f"Final point after iteration {session.iteration:,}:", *lines])
