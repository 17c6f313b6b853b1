"""The TERMINATION menu, and storing the run however the program ends (guide §4.10)."""

from sqgpc.errors import OutputError
from sqgpc.tui.session import Session
from sqgpc.tui.widgets.choice_menu import ChoiceMenu


async def terminate(session: Session) -> None:
    """Raises OutputError if PARAM cannot be saved, so that the user's changes are not lost."""
    facts = {"work folder": str(session.desk.folder)}
    if changed := session.parameters.changes_from(session.saved_parameters):
        names = [key.replace("_", " ") for key in changed]
        facts["not saved"] = ", ".join(names[:6]) + (", …" if len(names) > 6 else "")
    chosen = await session.display.ask(ChoiceMenu(session.menus["termination"], facts=facts))
    if "parameters" in chosen:
        session.desk.workspace.save_parameters(session.parameters)
        session.saved_parameters = session.parameters
        session.farewell.messages.append(
            f"The parameters are saved in {session.desk.folder / 'PARAM'}"
        )
    await store(session, print_point="variables" in chosen)


async def store(session: Session, *, print_point: bool = False) -> None:
    """Write the final point and the checkpoint. If that fails, the point is printed instead."""
    farewell = session.farewell
    if not session.iteration:
        if print_point:
            farewell.messages.append("No iteration has run, so there is no final point.")
        return
    try:
        path = await session.wait_for(session.desk.store, "Storing the run")
        farewell.messages.append(f"The final point of iteration {session.iteration:,} is in {path}")
    except OutputError as error:
        farewell.messages.append(f"sqgpc: {error}")
        farewell.status, print_point = error.exit_status, True
    if print_point:
        farewell.results.append(_final_point(session))


def _final_point(session: Session) -> str:
    assert session.standing is not None
    x, names = session.standing.answer, session.standing.names
    labels = [f"x({i + 1}) {names[i] if names else ''}".strip() for i in range(len(x))]
    width = max(map(len, labels))
    lines = (f"  {label:<{width}}  {value:.10g}" for label, value in zip(labels, x, strict=True))
    return "\n".join([f"Final point after iteration {session.iteration:,}:", *lines])
