"""The work folder: the final point, checkpoint, record and PARAM written there."""

import os
import time
from pathlib import Path
from typing import TYPE_CHECKING, Self

from sqgpc.arrays import Floats
from sqgpc.errors import InputError, OutputError, shorten
from sqgpc.formats.point_file import format_point
from sqgpc.notices import Notice, Topic
from sqgpc.parameters.files import PARAM, read_param_file, write_param_file
from sqgpc.parameters.values import Parameters
from sqgpc.problem.definition import Problem
from sqgpc.problem.request import Request
from sqgpc.storage import checkpoint
from sqgpc.storage.lock import FolderLock
from sqgpc.storage.output_checks import check_writable, refuse_overwriting
from sqgpc.system.atomic import write_atomically
from sqgpc.system.finding import find_file

if TYPE_CHECKING:
    from sqgpc.solver.run import Run

CHECKPOINT = "checkpoint.sqg"
CHECKPOINT_SECONDS = 3.0


class WorkFolder:
    def __init__(self, folder: Path, problem: Problem) -> None:
        self.folder, self._problem = folder, problem
        self.checkpoint_path = folder / CHECKPOINT
        self._lock = FolderLock(folder)
        self._saved_run: object = None
        self._saved_at = time.monotonic()
        self._warned = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def claim(self, parameters: Parameters, trace: Path | None = None) -> None:
        """Make sure, before a run, that its outputs can be written and will harm nothing."""
        outputs = {"final_point_file": self.final_point_path(parameters)}
        if parameters["keep_record"]:
            outputs["record_file"] = self._record_path(parameters)
        if trace is not None:
            outputs["--trace"] = trace
        ours = (PARAM, f"{PARAM}.bak", CHECKPOINT, f"{CHECKPOINT}.bak")
        folders = (self.folder, self._problem.folders[0])
        reserved = [folder / name for folder in folders for name in ours]
        refuse_overwriting(outputs, reserved, self._problem, parameters)
        self._lock.take()
        for path in [self.checkpoint_path, *outputs.values()]:
            # The others are replaced as a whole, which only their folder must allow.
            check_writable(path, in_place=path in (trace, self._record_path(parameters)))

    def final_point_path(self, parameters: Parameters) -> Path:
        return self.folder / os.path.expanduser(str(parameters["final_point_file"]))

    def store(self, run: "Run") -> None:
        """Write the final point and the checkpoint, unless no iteration has run."""
        if run.iteration == 0:
            return
        try:
            self.store_point(run.parameters, run.answer)
        finally:
            self._save_checkpoint(run)

    def store_point(self, parameters: Parameters, x: Floats) -> None:
        write_atomically(self.final_point_path(parameters), format_point(x).encode())

    def checkpoint_if_due(self, run: "Run") -> None:
        """A failure here must not end a run: it becomes one notice."""
        if run.iteration == 0 or time.monotonic() - self._saved_at < CHECKPOINT_SECONDS:
            return
        try:
            self._save_checkpoint(run)
        except OutputError as error:
            if not self._warned:
                run.tell(
                    Notice(Topic.NO_CHECKPOINTS, f"{error}; the run goes on without checkpoints")
                )
            self._warned = True

    def save_parameters(self, parameters: Parameters) -> None:
        path = find_file(PARAM, [self.folder]) or self.folder / PARAM
        write_param_file(path, parameters)

    def record(self, parameters: Parameters, text: str) -> None:
        """Append to the record file, if one is kept."""
        if not parameters["keep_record"] or not text:
            return
        path = self._record_path(parameters)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("a", encoding="utf-8", errors="replace") as file:
                file.write(text if text.endswith("\n") else text + "\n")
        except OSError as error:
            raise OutputError(f"cannot write {path}: {error.strerror}") from error

    def saved_iteration(self) -> int | None:
        """Where the checkpoint stands, if there is one."""
        path = self.checkpoint_path
        return checkpoint.read(path).iteration if os.path.isfile(path) else None

    def resume(self, request: Request) -> "Run":
        """The checkpoint's run, with the request's preset and overrides as changes to it."""
        if not os.path.isfile(self.checkpoint_path):
            raise InputError(f"there is no checkpoint to resume in {self.folder}")
        saved = checkpoint.read(self.checkpoint_path)
        run = checkpoint.restore(saved, self._problem)
        parameters = request.overlay(saved.parameters)
        if run.would_restart(parameters):
            reason = "another seed, generator, size or initial point begins a new run"
            raise checkpoint.mismatch(saved, reason)
        constraints = run.constraints.digest()
        run.change(parameters)
        if run.constraints.digest() != constraints:
            raise checkpoint.mismatch(saved, "its constraints differ from the problem's")
        if unheeded := self._edited_since_checkpoint(request, parameters):
            text = (
                f"PARAM now sets {shorten(', '.join(unheeded), 200)} otherwise, but a resumed run "
                "keeps its saved values; change them with --set"
            )
            run.tell(Notice(Topic.CHANGED_SINCE_CHECKPOINT, text))
        self._saved_run = run.identity
        return run

    def _edited_since_checkpoint(self, request: Request, resumed: Parameters) -> list[str]:
        """The keys that a PARAM newer than the checkpoint would give other values."""
        values: dict[str, object] = {}
        saved_at = self.checkpoint_path.stat().st_mtime_ns
        for folder in (self._problem.folders[0], self.folder):
            if (path := find_file(PARAM, [folder])) and path.stat().st_mtime_ns > saved_at:
                values |= read_param_file(path)
        edited = self._problem.resolve(request.overlay(resumed.updated(values)))
        return list(edited.changes_from(resumed))

    def _save_checkpoint(self, run: "Run") -> None:
        self._saved_at = time.monotonic()
        fresh = run.identity is not self._saved_run
        backup = self.folder / f"{CHECKPOINT}.bak" if fresh else None
        write_atomically(self.checkpoint_path, checkpoint.dump(run), backup)
        self._saved_run = run.identity

    def _record_path(self, parameters: Parameters) -> Path:
        return self.folder / os.path.expanduser(str(parameters["record_file"]))
