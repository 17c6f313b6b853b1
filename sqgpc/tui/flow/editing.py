"""The menus of the method's parameters and of the screen (guide §4.8, §4.9.1.1 to §4.9.1.3)."""

from collections.abc import Sequence

from sqgpc.errors import InputError
from sqgpc.parameters.catalog import COLUMNS, OPTIONS, STEPSIZE_RULES
from sqgpc.parameters.kinds import Value
from sqgpc.parameters.rules import check_method
from sqgpc.parameters.values import Parameters
from sqgpc.report.table import variable_slots
from sqgpc.tui.menus import CURRENT_STEPSIZE
from sqgpc.tui.session import Session
from sqgpc.tui.widgets.running import RemarkLine
from sqgpc.tui.widgets.value_menu import Changes, ValueLine, ValueMenu


async def edit(session: Session, menu: ValueMenu) -> Changes:
    """Ask until the values go together, and hand them to the run."""
    while True:
        changes = dict(await session.display.ask(menu))
        stepsize = changes.pop(CURRENT_STEPSIZE, None)
        parameters = session.parameters.updated(changes)
        try:
            check_method(parameters, has_gradient=session.backend.problem.has_gradient)
        except InputError as error:
            # Only what this menu holds can be mended in it.
            if error.key not in [field.entry.key for field in menu.fields]:
                raise
            menu.reopen(str(error))
            continue
        # Kept even if the run refuses them, so that the user can go on mending from MAIN.
        session.parameters = parameters
        await session.apply(parameters, stepsize if isinstance(stepsize, float) else None)
        return changes


async def edit_before_run(session: Session) -> None:
    """The PARAMETER menu, with all that the selected options use."""
    parameters = session.parameters
    idle = [name for name in ("stepsize", "direction") if not parameters.used_by(name)]
    values, remarks = _offer(session, parameters.used_by(*OPTIONS))
    note = _nothing_to_set(session, idle) if idle else ""
    await edit(session, ValueMenu(session.menus["parameter"], values, remarks=remarks, note=note))


async def edit_in_run(session: Session, names: Sequence[str]) -> None:
    """The parameters of these option menus: on one line above the table, if there is just one."""
    keys = [key for key in session.parameters.used_by(*names) if key != "constraints_file"]
    values, remarks = _offer(session, keys)
    menu = session.menus["parameter"]
    if not values:
        text = _nothing_to_set(session, names)
        await session.display.ask(RemarkLine(menu.title, text, session.monitor))
    elif len(values) == 1:
        await edit(session, ValueLine(menu, values, remarks, session.monitor))
    else:
        await edit(session, ValueMenu(menu, values, remarks=remarks))


async def edit_screen(session: Session) -> None:
    await edit(session, _screen_menu(session, "primary_screen"))
    if session.parameters["screen_composition"]:
        await edit(session, _screen_menu(session, "secondary_screen"))


def _screen_menu(session: Session, name: str) -> ValueMenu:
    parameters = session.parameters
    assert session.standing is not None

    def beyond_the_columns(changes: Changes) -> list[str]:
        slots = variable_slots(parameters.updated(changes))
        return [f"displayed_variable_{slot + 1}" for slot in range(slots, COLUMNS)]

    numbers = _numbering(len(session.standing.answer), len(session.standing.required))
    remarks = {f"displayed_variable_{slot + 1}": numbers for slot in range(COLUMNS)}
    for place in range(COLUMNS):
        columns = session.monitor.table.layout.columns
        holds = f"shows {columns[place].title}" if place < len(columns) else "is empty"
        remarks[f"multiply_column_{place + 1}"] = f"This column {holds}."
    return ValueMenu(session.menus[name], parameters, remarks=remarks, hidden=beyond_the_columns)


def _numbering(size: int, required: int) -> str:
    text = f"The variables are numbered 1 to {size:,}."
    if required == 1:
        text += f" After them, {size + 1:,} shows the requirement, and {size + 2:,} its price."
    elif required:
        last = size + required
        text += f" After them, {size + 1:,} to {last:,} show the requirements, and"
        text += f" {last + 1:,} to {last + required:,} their prices."
    return text


def _offer(session: Session, keys: Sequence[str]) -> tuple[dict[str, Value], dict[str, str]]:
    """The values to edit and their remarks. A run offers its own ρ in place of the initial one."""
    values = {key: session.parameters[key] for key in keys}
    standing, remarks = session.standing, {}
    if (
        "initial_stepsize" in values
        and standing
        and _keeps_stepsize(standing.parameters, session.parameters)
    ):
        del values["initial_stepsize"]
        values[CURRENT_STEPSIZE] = float(f"{standing.stepsize:.6g}")
        if standing.stepsize_range and "controlled" in session.parameters.options:
            low, high = standing.stepsize_range
            remarks[CURRENT_STEPSIZE] = f"CONTROLLED will hold it between {low:.4g} and {high:.4g}."
    return values, remarks


def _keeps_stepsize(before: Parameters, after: Parameters) -> bool:
    """Another rule begins with the initial stepsize."""
    return not (after.options - before.options) & set(STEPSIZE_RULES)


def _nothing_to_set(session: Session, names: Sequence[str]) -> str:
    method = session.method()
    options = " and ".join(method[name] for name in names)
    menus = " and ".join(session.menus[name].title for name in names)
    offer = "menus offer" if len(names) > 1 else "menu offers"
    return f"There is nothing to set for {options}. The {menus} {offer} other options, from MAIN."
