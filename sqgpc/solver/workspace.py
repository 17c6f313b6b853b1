"""The work folder: its lock, and the final point, checkpoint, record and PARAM written there."""

import contextlib
import errno
import os
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self

from sqgpc.atomic import write_atomically
from sqgpc.errors import InputError, OutputError, shorten
from sqgpc.parameters.files import PARAM, default_parameters, read_param_file, write_param_file
from sqgpc.parameters.values import Parameters
from sqgpc.problem.model import Problem
from sqgpc.problem.point_file import format_point
from sqgpc.solver import checkpoint
from sqgpc.solver.request import Request
from sqgpc.text import find_file

if TYPE_CHECKING:
    from sqgpc.solver.run import Run

CHECKPOINT = "checkpoint.sqg"
CHECKPOINT_SECONDS = 3.0
_INPUT_SUFFIXES = (".py", ".con", ".yaml", ".yml")


class Workspace:
    def __init__(self, folder: Path, problem: Problem) -> None:
        self.folder, self._problem = folder, problem
        self.checkpoint_path = folder / CHECKPOINT
        self._lock: int | None = None
        self._made: list[Path] = []
        self._saved_run: object = None
        self._saved_at = time.monotonic()
        self._warned = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for folder in self._made:
            with contextlib.suppress(OSError):
                folder.rmdir()  # Only if nothing was written there.
        if self._lock is not None:
            os.close(self._lock)
        self._lock, self._made = None, []

    def claim(self, parameters: Parameters, trace: Path | None = None) -> None:
        """Make sure, before a run, that its outputs can be written and will harm nothing."""
        outputs = {"final_point_file": self.final_point_path(parameters)}
        if parameters["keep_record"]:
            outputs["record_file"] = self._record_path(parameters)
        if trace is not None:
            outputs["--trace"] = trace
        self._refuse_overwriting(outputs, parameters)
        self._take_lock()
        for path in [self.checkpoint_path, *outputs.values()]:
            # The others are replaced as a whole, which only their folder must allow.
            _check_writable(path, in_place=path in (trace, self._record_path(parameters)))

    def final_point_path(self, parameters: Parameters) -> Path:
        return self.folder / os.path.expanduser(str(parameters["final_point_file"]))

    def store(self, run: "Run") -> None:
        """Write the final point and the checkpoint, unless no iteration has run."""
        if run.iteration == 0:
            return
        try:
            text = format_point(run.answer).rstrip("\n") + "\n"
            write_atomically(self.final_point_path(run.parameters), text.encode())
        finally:
            self._save_checkpoint(run)

    def checkpoint_if_due(self, run: "Run") -> None:
        """A failure here must not end a run: it becomes one notice."""
        if run.iteration == 0 or time.monotonic() - self._saved_at < CHECKPOINT_SECONDS:
            return
        try:
            self._save_checkpoint(run)
        except OutputError as error:
            if not self._warned:
                run.tell(f"{error}; the run goes on without checkpoints")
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
        run.change(parameters)
        if run.constraints.digest() != saved.header["constraints"]:
            raise checkpoint.mismatch(saved, "its constraints differ from the problem's")
        if unheeded := self._edited_since_checkpoint(request, parameters):
            run.tell(
                f"PARAM now sets {shorten(', '.join(unheeded), 200)} otherwise, but a resumed run "
                "keeps its saved values; change them with --set"
            )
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

    def _take_lock(self) -> None:
        """The lock is on the folder itself: it leaves no file, and ends with the process."""
        if self._lock is not None:
            return
        try:
            self._made = [f for f in (self.folder, *self.folder.parents) if not f.exists()]
            self.folder.mkdir(parents=True, exist_ok=True)
            if sys.platform != "win32":
                self._lock = _locked_folder(self.folder)
        except BlockingIOError:
            raise InputError(
                f"another run is using the work folder {self.folder}; choose one with --workdir"
            ) from None
        except OSError as error:
            raise InputError(
                f"cannot use the work folder {self.folder}: {error.strerror}; "
                "choose another with --workdir"
            ) from None

    def _refuse_overwriting(self, outputs: dict[str, Path], parameters: Parameters) -> None:
        problem = self._problem
        ours = (PARAM, f"{PARAM}.bak", CHECKPOINT, f"{CHECKPOINT}.bak")
        taken = [folder / name for folder in (self.folder, problem.folders[0]) for name in ours]
        # A problem.py may well take its start from the last run's final point.
        usual_final = default_parameters()["final_point_file"]
        taken += [path for path in problem.sources if path.name != usual_final]
        taken += self._input_files(parameters, "constraints_file")
        for role, path in outputs.items():
            if _is_device(path):
                continue
            # The final point may be the next start; nothing else may replace a start.
            is_final = role == "final_point_file"
            start = [] if is_final else self._input_files(parameters, "initial_point_file")
            is_input = path.suffix.lower() in _INPUT_SUFFIXES and os.path.exists(path)
            if is_input or any(_same_file(path, other) for other in taken + start):
                raise InputError(f"{role} would overwrite {path}; choose another name")
            taken.append(path)

    def _input_files(self, parameters: Parameters, key: str) -> list[Path]:
        path = find_file(parameters[key], self._problem.folders) if parameters[key] else None
        return [path] if path else []


def _locked_folder(folder: Path) -> int:
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise
    except OSError:
        pass  # Some network file systems have no locks.
    return descriptor


def _same_file(first: Path, second: Path) -> bool:
    with contextlib.suppress(OSError):
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def _is_device(path: Path) -> bool:
    """Such as /dev/null, or a pipe."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _check_writable(path: Path, *, in_place: bool) -> None:
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a folder")
    if _is_device(path):
        return
    parents: Sequence[Path] = path.absolute().parents
    folder = next(parent for parent in parents if os.path.exists(parent))
    try:
        if in_place and os.path.exists(path):
            path.open("ab").close()
        else:
            tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            return  # The run still prints its answer, and there may be room by then.
        raise InputError(
            f"cannot write {path}: {error.strerror}; choose another place, such as with --workdir"
        ) from None
