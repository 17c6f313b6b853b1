"""Choosing a graph and setting its scales (guide §4.9.1.5)."""

import importlib

from sqgpc.parameters.files import default_parameters
from sqgpc.parameters.values import Parameters
from sqgpc.tui.flow.editing import edit
from sqgpc.tui.session import Session
from sqgpc.tui.widgets.graph import Graph
from sqgpc.tui.widgets.graph_selection import GraphSelection
from sqgpc.tui.widgets.value_menu import ValueMenu


async def choose_graph(session: Session) -> None:
    monitor = session.monitor
    monitor.shows_graph = monitor.requirements.is_open = False
    session.notices.dismiss()
    importing = session.worker.submit(lambda: importlib.import_module("plotext"))
    selection = GraphSelection(session.menus["graph_selection"], monitor)
    if not await session.display.ask(selection):
        return
    await importing
    columns = selection.columns
    settings = _fitted(session.parameters, against_iterations=columns[0].field == 0)
    monitor.graph = Graph(columns, monitor.table.history, settings, session.colour)
    if selection.wants_settings:
        await edit_graph(session)
    monitor.shows_graph = True


async def edit_graph(session: Session) -> None:
    graph = session.monitor.graph
    assert graph is not None
    changes = await edit(session, ValueMenu(session.menus["graph_settings"], graph.settings))
    graph.redraw({**graph.settings, **changes})


def _fitted(parameters: Parameters, *, against_iterations: bool) -> Parameters:
    """The default horizontal scale leaves room for rows to come, which only iterations need."""
    defaults = default_parameters()
    if against_iterations or parameters["scale_x_axis"] != defaults["scale_x_axis"]:
        return parameters
    return parameters.updated({"scale_x_axis": defaults["scale_y_axis"]})
