"""The STOP menu and the silent run of HIDE (guide §4.11)."""

import math

from sqgpc.errors import RunError
from sqgpc.formats.numbers import counted
from sqgpc.parameters.rules import check_method
from sqgpc.parameters.values import Parameters
from sqgpc.solver.progress import Progress
from sqgpc.tui.flow.editing import edit_before_run
from sqgpc.tui.flow.feeding import raise_failure, show_last_row
from sqgpc.tui.flow.leaving import store, terminate
from sqgpc.tui.session import Session
from sqgpc.tui.widgets.progress import SilentPage
from sqgpc.tui.widgets.value_menu import Changes, ValueMenu

_FRAME_SECONDS = 0.2


async def run_hidden(session: Session) -> bool:
    """True if the run ended and the program with it; False if the user has control again."""
    if "interactive" in session.parameters.options:
        has_gradient = session.backend.problem.has_gradient
        check_method(session.parameters, has_gradient=has_gradient, automatic=True)
    note = f"{counted(session.iteration, 'iteration')} already done."
    if session.iteration >= (session.parameters.planned_iterations or math.inf):
        note += " Raise the number of iterations, or the run ends at once."
    changes = await session.display.ask(
        ValueMenu(session.menus["stop"], session.parameters, note=note)
    )
    session.parameters = _with_stop_values(session, changes)
    await edit_before_run(session)
    page = SilentPage(
        lambda: session.standing.progress if session.standing else Progress(),
        session.pace,
        session.notices,
        lambda: session.backend.stage,
    )
    try:
        summary = await session.watch(page, _run_to_the_end(session))
    except RunError as error:
        await session.report(error)
        return False
    if summary is None:
        session.monitor.shows_graph = False
        await show_last_row(session)
        return False
    if session.parameters != session.saved_parameters:
        await terminate(session)
    else:
        await store(session)
    session.farewell.results.insert(0, summary)
    return True


def _with_stop_values(session: Session, changes: Changes) -> Parameters:
    """A direction that was left to the defaults follows a new budget, until the run has begun."""
    problem, before = session.backend.problem, session.parameters
    undecided = before.updated({"direction": []})
    if session.iteration or problem.resolve(undecided)["direction"] != before["direction"]:
        return before.updated(changes)
    return problem.resolve(undecided.updated(changes))


async def _run_to_the_end(session: Session) -> str | None:
    """The result as text, or None if interrupted."""
    backend, has_ended = session.backend, False
    session.pace.start(session.iteration)
    while not has_ended:
        if backend.interrupted.is_set():
            return None
        has_ended = await session.work(lambda: backend.iterate_silently(_FRAME_SECONDS))
        session.pace.measure(session.iteration)
        await raise_failure(session)
    return await session.work(backend.conclude)
