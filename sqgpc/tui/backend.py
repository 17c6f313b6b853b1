"""Everything that the application does to the run and its files, on the worker's thread.

The solver's modules are imported where they are used: they bring in numba, which must hold up
neither the title screen nor the screen's thread.
"""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from sqgpc.assessment.allowance import Watcher
from sqgpc.errors import InputError, OutputError, RunError
from sqgpc.parameters.values import Parameters, format_value
from sqgpc.problem.request import Request
from sqgpc.problem.requirements import Requirement
from sqgpc.report.requirements import Fields
from sqgpc.report.table import TableFormat
from sqgpc.solver.progress import Progress, progress
from sqgpc.solver.rows import RowLayout
from sqgpc.solver.workers.crew import Workers
from sqgpc.storage.work_folder import WorkFolder
from sqgpc.tui.history import Rows

if TYPE_CHECKING:
    from sqgpc.assessment.answer_estimate import AnswerEstimator, PointEstimate
    from sqgpc.assessment.certificate import Certificate
    from sqgpc.assessment.curves import NoProfile, Profile
    from sqgpc.assessment.distribution import Distribution
    from sqgpc.assessment.intervals import Estimate
    from sqgpc.solver.run import Run

_RECORD_WIDTH = 120


@dataclass(frozen=True)
class Standing:
    """A copy of what the screen needs to know of the run, which only the worker may touch."""

    parameters: Parameters
    iteration: int
    names: tuple[str, ...] | None
    answer: Rows
    stepsize: float
    stepsize_range: tuple[float, float] | None
    progress: Progress
    answer_estimate: "PointEstimate | None"
    estimates_answer: bool  # Unasked.
    layout: RowLayout
    required: tuple[Requirement, ...]
    levels: Rows  # The requirements' running estimates.
    prices: Rows


class Backend:
    """The screen's thread may `interrupt`, and read `standing`, `stage` and `notices`."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self.folder = request.work_folder()
        self.problem = request.load()
        self._exits = contextlib.ExitStack()
        self.work_folder = self._exits.enter_context(WorkFolder(self.folder, self.problem))
        self._run: Run | None = None
        self._spare: Run | None = None
        self._recorded_heading: list[str] = []
        self.standing: Standing | None = None
        self.notices: deque[str] = deque(map(str, self.problem.hints))
        self._estimator: AnswerEstimator | None = None
        workers = Workers(self.problem, self.notices.append, scheduler=request.scheduler)
        self._exits.enter_context(workers)
        self.interrupted = threading.Event()
        self.stage = ""  # Of a long check.
        self._watcher = Watcher(self.interrupted.is_set, partial(setattr, self, "stage"))

    @property
    def run(self) -> "Run":
        assert self._run is not None
        return self._run

    def close(self) -> None:
        self._exits.close()

    def interrupt(self) -> None:
        self.interrupted.set()
        if run := self._run:
            run.halt()

    @property
    def folder_name(self) -> str:
        """The work folder as the user would type it."""
        origin = self._request.origin
        is_below = origin in self.folder.parents
        return f"./{self.folder.relative_to(origin)}" if is_below else str(self.folder)

    def start_size(self, parameters: Parameters) -> int:
        """How many variables the start has; 0 if it cannot be read. Safe on any thread."""
        try:
            return len(self.problem.start(parameters))
        except InputError:
            return 0

    def warm_up(self, parameters: Parameters) -> None:
        """Compile while the user reads the first screens. `apply` reports what is wrong."""
        from sqgpc.solver.run import Run

        with contextlib.suppress(Exception):
            self._spare = Run(self.problem, parameters)

    def resume(self) -> None:
        run = self.work_folder.resume(self._request)
        self.work_folder.claim(run.parameters)
        self._run = run
        self.look()

    def apply(self, parameters: Parameters, stepsize: float | None = None) -> None:
        """Start a run with these parameters, or change the one under way."""
        from sqgpc.solver.run import Run

        self.work_folder.claim(parameters)
        if self._run is None:
            spare, self._spare = self._spare, None
            is_ready = spare is not None and spare.parameters == parameters
            self._run = spare if is_ready else Run(self.problem, parameters)
        elif changes := parameters.changes_from(self.run.parameters):
            self.run.change(parameters)
            self._record_changes({key: format_value(value) for key, value in changes.items()})
        if stepsize is not None:
            self.run.set_stepsize(stepsize)
            self._record_changes({"current stepsize": str(stepsize)})
            low, high = self.run.stepsize_range() or (stepsize, stepsize)
            if not low <= stepsize <= high:
                held = min(max(stepsize, low), high)
                self.notices.append(f"CONTROLLED turns the stepsize {stepsize:g} into {held:.4g}")
        self.look()

    def drop_run(self) -> None:
        """Store the run and forget it, so that the next `apply` starts a new one."""
        self.store()
        self._run = self.standing = None

    def look(self) -> None:
        run, estimator = self.run, self._answer_estimator()
        self.notices.extend(map(str, run.take_notices()))
        self.standing = Standing(
            run.parameters,
            run.iteration,
            run.names,
            run.answer,
            run.stepsize,
            run.stepsize_range(),
            progress(run),
            estimator.latest,
            estimator.is_possible,
            run.layout,
            run.requirements,
            run.state.prices.levels.copy(),
            run.calls.sign * run.state.prices.prices,
        )

    def appraise(self, *, is_running: bool) -> bool:
        """Work a moment on F at the answer. False if there was nothing to do."""
        has_worked = self._answer_estimator().work(is_running=is_running)
        self.look()
        return has_worked

    def note_estimate(self, x: Rows, estimate: "Estimate") -> None:
        self._answer_estimator().offer(x, estimate)
        self.look()

    def next_rows(self, most: int, stride: int, seconds: float) -> list[Rows]:
        """Iterate for about this long, and return the rows at the multiples of `stride`."""
        run, deadline = self.run, time.monotonic() + seconds
        rows: list[Rows] = []
        while len(rows) < most and not self.interrupted.is_set():
            target = (run.iteration // stride + 1) * stride
            run.advance(target, collect=False)
            if run.iteration == target:
                rows.append(run.row())
            if run.failure or time.monotonic() >= deadline:
                break
        self.record_rows(rows)
        self._after_iterating()
        return rows

    def iterate_silently(self, seconds: float) -> bool:
        """Iterate for about this long in automatic mode. True when a stop criterion holds."""
        from sqgpc.assessment.automatic import go_on

        run, deadline = self.run, time.monotonic() + seconds
        while not (run.stop_reason or self.interrupted.is_set()):
            go_on(run, self._watcher)
            self.stage = ""
            if run.failure or time.monotonic() >= deadline:
                break
        self._after_iterating()
        return run.stop_reason is not None

    def take_failure(self) -> RunError | None:
        failure, self.run.failure = self.run.failure, None
        return failure

    def store(self) -> Path | None:
        """Write the final point and the checkpoint. Returns the former, if there is one."""
        if self._run is None or not self.run.iteration:
            return None
        self.work_folder.store(self.run)
        return self.work_folder.final_point_path(self.run.parameters)

    def store_last_seen(self) -> Path | None:
        """From the screen's thread, when the worker hangs: the final point as of its last job."""
        if self.standing is None or not self.standing.iteration:
            return None
        self.work_folder.store_point(self.standing.parameters, self.standing.answer)
        return self.work_folder.final_point_path(self.standing.parameters)

    def conclude(self) -> str | None:
        """Store the run and take its final sample. Returns the summary, unless interrupted."""
        from sqgpc.assessment.result import conclude
        from sqgpc.report.summary import summary

        with self._noting_write_errors():
            self.store()
        result = conclude(self.run, certify=self.run.parameters["certify"], watcher=self._watcher)
        self.look()  # The final sample may have moved the answer.
        if result.failure:
            raise result.failure
        if self.interrupted.is_set():
            return None
        self.record([summary(result)])
        return summary(result)

    def prepare_point(self, x: Rows) -> tuple[Rows, list[str]]:
        from sqgpc.assessment.estimation import prepare_point

        x, notices = prepare_point(self.run, x)
        return x, list(map(str, notices))

    def estimates(
        self, x: Rows, samples: int, every: int, distribution: "Distribution", then_profile: bool
    ) -> Iterator["Estimate"]:
        from sqgpc.assessment.estimation import estimate
        from sqgpc.assessment.profile import samples_before_profile

        samples = samples_before_profile(self.run, samples) if then_profile else samples
        return estimate(self.run, x, samples, every, distribution, self.interrupted.is_set)

    def requirements_at(self, found: "Estimate") -> Sequence[Fields]:
        from sqgpc.assessment.point_standings import fields_at_point

        return fields_at_point(self.run, found)

    def warnings_of(self, found: "Estimate") -> list[str]:
        from sqgpc.assessment.point_standings import estimate_warnings

        return estimate_warnings(self.run, found)

    def profile(self, x: Rows, samples: int) -> "Profile | NoProfile":
        from sqgpc.assessment.profile import profile

        return profile(self.run, x, self.run.start, samples, self._watcher)

    def certify(self, x: Rows) -> "Certificate":
        from sqgpc.assessment.certificate import certify

        return certify(self.run, x, self._watcher)

    def record(self, lines: Iterable[str]) -> None:
        with self._noting_write_errors():
            self.work_folder.record(self.run.parameters, "".join(f"{line}\n" for line in lines))
        self._recorded_heading = []

    def record_rows(self, rows: list[Rows]) -> None:
        run = self.run
        if rows and run.parameters["keep_record"]:
            layout = TableFormat(run.parameters, run.size, run.names, run.requirements)
            heading = layout.heading(_RECORD_WIDTH)
            lines = [layout.line(row, _RECORD_WIDTH) for row in rows]
            self.record(lines if heading == self._recorded_heading else heading + lines)
            self._recorded_heading = heading

    def _answer_estimator(self) -> "AnswerEstimator":
        from sqgpc.assessment.answer_estimate import AnswerEstimator

        if self._estimator is None or not self._estimator.serves(self.run):
            self._estimator = AnswerEstimator(self.run, self.interrupted.is_set)
        return self._estimator

    def _record_changes(self, changes: dict[str, str]) -> None:
        if self.run.iteration:
            when = f"after iteration {self.run.iteration}"
            self.record(f"{when}: {key} = {text}" for key, text in changes.items())

    def _after_iterating(self) -> None:
        self.work_folder.checkpoint_if_due(self.run)
        self.look()

    @contextlib.contextmanager
    def _noting_write_errors(self) -> Iterator[None]:
        """A full disk is told, but does not stop the run: the answer can still be printed."""
        try:
            yield
        except OutputError as error:
            self.notices.append(str(error))
