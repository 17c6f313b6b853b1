"""Estimating F at a point, and going on from another point (guide §4.9.1.4)."""

import time
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from sqgpc.assessment.curves import NoProfile, Profile
from sqgpc.assessment.distribution import Distribution
from sqgpc.errors import InputError
from sqgpc.formats.numbers import counted
from sqgpc.formats.point_file import parse_point, read_point
from sqgpc.report.histogram import histogram_lines
from sqgpc.report.profile import profile_lines, profile_remarks
from sqgpc.report.requirements import requirement_lines
from sqgpc.report.table import has_guides_look
from sqgpc.tui.backend import Backend
from sqgpc.tui.flow.editing import edit
from sqgpc.tui.history import Rows
from sqgpc.tui.session import Session
from sqgpc.tui.widgets.dialogs import PointPrompt
from sqgpc.tui.widgets.estimates import (
    ESTIMATE_HEADING,
    MOST_PROFILED,
    EstimatesPage,
    ProfilePage,
    closing_line,
    describe_point,
    estimate_line,
)
from sqgpc.tui.widgets.value_menu import ValueMenu

if TYPE_CHECKING:
    from sqgpc.assessment.intervals import Estimate

_FRAME_SECONDS = 0.1
_MOST_LINES_A_FRAME = 2000
_RECORDED_SIZE = (100, 5)


async def estimate_or_jump(session: Session) -> None:
    while True:
        await edit(session, ValueMenu(session.menus["estimation"], session.parameters))
        try:
            if await _carry_out(session) and session.parameters["resume_optimization"]:
                return
        except InputError as error:
            await session.report(error)


async def _carry_out(session: Session) -> bool:
    """False if the user typed no point after all."""
    backend, parameters = session.backend, session.parameters
    assert session.standing is not None
    given, notices = session.standing.answer, list[str]()
    x, name = given, "current point"
    if parameters["new_point"]:
        if (read := await _new_point(session, len(x))) is None:
            return False
        given, name = read, "new point"
        x, notices = await session.work(lambda: backend.prepare_point(given))
    if parameters["estimate"] or parameters["certify"] or parameters["profile"]:
        point, is_plain = f"{name}  {describe_point(x)}", has_guides_look(parameters)
        page = EstimatesPage(
            point, notices, session.standing.required, shows_histogram=not is_plain
        )
        profile = await session.watch(page, _fill(session, page, x))
        page.finish()
        if page.conclusions or page.remarks:
            await session.display.ask(page)
        if profile:
            await session.display.ask(ProfilePage(profile, session.standing.names))
    if parameters["replace_point"] and parameters["new_point"]:
        await session.work(partial(_replace_point, backend, given))
    elif parameters["replace_point"]:
        session.notices.add(["the point stays: replace point needs new point to be yes"])
    return True


async def _new_point(session: Session, size: int) -> Rows | None:
    name, problem = session.parameters["file_with_point"], session.backend.problem
    if name.lower() != "screen":
        return await session.wait_for(lambda: read_point(problem.find_input(name), size), "Reading")
    assert session.standing is not None
    request = (
        f"Type {counted(size, 'number')} with blanks between them; 3*0 stands for 0 0 0."
        f"\n\nThe current point is  {describe_point(session.standing.answer)}"
    )
    prompt = PointPrompt(request, lambda text: parse_point(text, size, "the point"))
    return await session.display.ask(prompt)


def _replace_point(backend: Backend, x: Rows) -> None:
    backend.run.replace_point(x)
    told = f"the run goes on from {describe_point(backend.run.x)}"
    backend.notices.append(told)
    backend.record([f"after iteration {backend.run.iteration}: {told}"])
    backend.look()


async def _fill(session: Session, page: EstimatesPage, x: Rows) -> Profile | None:
    backend, parameters = session.backend, session.parameters
    profile: Profile | NoProfile | None = None
    if parameters["estimate"]:
        await _estimate(session, page, x)
    if parameters["profile"] and not backend.interrupted.is_set():
        page.stage, page.detail = "Drawing the profile", lambda: backend.stage.capitalize()
        profile = await session.work(partial(backend.profile, x, parameters["number_of_samples"]))
        page.remarks += profile_remarks(profile)
    if session.parameters["certify"] and not backend.interrupted.is_set():
        page.stage, page.detail = "Bounding the gap", lambda: backend.stage.capitalize()
        certificate = await session.work(lambda: backend.certify(x))
        (page.remarks if certificate.bound is None else page.conclusions).append(
            certificate.message
        )
    drawn = profile if isinstance(profile, Profile) else None
    await session.work(partial(_record, backend, page, drawn))
    return drawn


def _record(backend: Backend, page: EstimatesPage, profile: Profile | None) -> None:
    lines = [*page.conclusions, *page.remarks]
    if found := page.requirements.found:
        lines += requirement_lines(page.requirements.required, found, _RECORDED_SIZE[0])
    if page.histogram and page.shows_histogram:
        lines += histogram_lines(page.histogram, *_RECORDED_SIZE)
    if profile:
        lines += profile_lines(profile, backend.run.names, *_RECORDED_SIZE, MOST_PROFILED)
    backend.record(lines)


async def _estimate(session: Session, page: EstimatesPage, x: Rows) -> None:
    backend = session.backend
    wanted = session.parameters["number_of_samples"]
    every = session.parameters["messages_frequency"]
    await session.work(lambda: backend.record([page.point, ESTIMATE_HEADING]))
    distribution = Distribution()
    estimates = await session.work(
        lambda: backend.estimates(x, wanted, every, distribution, session.parameters["profile"])
    )
    while not backend.interrupted.is_set():
        latest, lines = await session.work(partial(_next_estimates, backend, estimates, every))
        if latest is None:
            break
        # Each histogram sorts the sample anew, so it waits until that has grown by a good share.
        if not page.histogram or distribution.count > 1.5 * page.histogram.samples:
            page.histogram = await session.work(distribution.histogram)
        if latest.levels:
            page.requirements.found = await session.work(partial(backend.requirements_at, latest))
        page.latest = latest
        page.add(lines)
        session.display.redraw()
    if latest := page.latest:
        page.histogram = await session.work(distribution.histogram)
        await session.work(partial(backend.note_estimate, x, latest))
        page.remarks += backend.problem.remarks
        page.conclusions.append(closing_line(latest, wanted))
        page.remarks += await session.work(partial(backend.warnings_of, latest))


def _next_estimates(
    backend: Backend, estimates: Iterator["Estimate"], every: int
) -> tuple["Estimate | None", list[str]]:
    """A frame's worth of work: the newest estimate, if any is left, and the lines to show."""
    latest, deadline = None, time.monotonic() + _FRAME_SECONDS
    lines: list[str] = []
    for latest in estimates:
        if latest.samples % every == 0 and not latest.exact_over:
            lines.append(estimate_line(latest))
        is_full = len(lines) >= _MOST_LINES_A_FRAME or time.monotonic() >= deadline
        if is_full or backend.interrupted.is_set():
            break
    backend.record(lines)
    return latest, lines
