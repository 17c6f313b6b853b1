"""Getting a problem to a job, which runs it in a copy of its folder: simulators write files."""

import contextlib
import itertools
import os
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sqgpc.errors import InputError, OutputError, shorten
from sqgpc.parameters.values import Parameters
from sqgpc.problem.definition import Problem
from sqgpc.problem.pickling import pickle_functions, unpickle_functions
from sqgpc.problem.request import EXAMPLE_RUNS
from sqgpc.problem.sources import load_problem
from sqgpc.system.current_folder import users_folder, visiting
from sqgpc.system.folder_copy import Survey, survey
from sqgpc.system.job_life import new_scratch_folder

MAX_BYTES = 100_000_000
MAX_FILES = 10_000
# Functions that come from no file run in the current folder, which may be all of the user's home.
CURRENT_FOLDER_BYTES, CURRENT_FOLDER_FILES = 10_000_000, 200
_FILE_KEYS = ("initial_point_file", "constraints_file")
_LEFT_BEHIND = (".", "__pycache__", EXAMPLE_RUNS, "checkpoint.sqg")

# This job's one problem, by its key.
_roots: dict[str, Path] = {}
_problems: dict[str, Problem] = {}


@dataclass(frozen=True)
class PackedProblem:
    """A job copies the `local` folder, or else writes the `contents`, below a root of its own."""

    origin: str  # The user's folder that the root stands for. Relative names start there.
    folder: str
    source: str | bytes  # The name of the problem's file in that folder, or its pickled functions.
    inputs: dict[str, str]  # From the name in PARAM to the file that it stands for.
    local: Survey | None = None
    contents: dict[str, tuple[bytes, int]] = field(default_factory=dict)
    work_folder: str = ""
    outputs: int | None = None
    scratch: str | None = None  # For the roots of processes that are not our jobs.
    key: str = field(default_factory=lambda: os.urandom(16).hex())

    @property
    def root(self) -> Path:
        return _roots[self.key]

    @contextlib.contextmanager
    def opened(self) -> Iterator[Problem]:
        """The problem, in its folder. A job loads it once."""
        if self.key not in _problems:
            _problems.clear()
            while _roots:
                shutil.rmtree(_roots.popitem()[1], ignore_errors=True)
            _problems[self.key] = problem = self._load(self._unpack())
            if self.outputs:
                problem.take_outputs(self.outputs)
        with visiting(self.root / self.folder):
            yield _problems[self.key]

    def localise(self, parameters: Parameters) -> Parameters:
        names = {key: parameters[key] for key in _FILE_KEYS if parameters[key]}
        return parameters.updated({k: self.root / self.inputs[name] for k, name in names.items()})

    def with_users_paths(self, message: str) -> str:
        """A job's message, naming the user's files in place of their copies."""
        if self.key not in _roots:
            return message
        return message.replace(os.path.join(self.root, ""), os.path.join(self.origin, ""))

    def notices(self) -> list[str]:
        if isinstance(self.source, bytes) or not (shared := self.local and self.local.left_over):
            return []
        more = f" and {len(shared) - 1:,} more" if len(shared) > 1 else ""
        return [
            f"a job's copy of the folder holds up to {MAX_BYTES // 10**6} MB and {MAX_FILES:,} "
            f"files; the jobs share {shorten(shared[0])}{more}, which the problem must only read"
        ]

    def _load(self, root: Path) -> Problem:
        if isinstance(self.source, str):
            return load_problem(root / self.folder / self.source, root / self.work_folder)
        with visiting(root / self.folder):
            return unpickle_functions(self.source)

    def _unpack(self) -> Path:
        try:
            root = _roots[self.key] = new_scratch_folder(self.scratch)
            if self.local is not None:
                self.local.copy_below(root)
            for name, (content, mode) in self.contents.items():
                (root / name).parent.mkdir(parents=True, exist_ok=True)
                (root / name).write_bytes(content)
                (root / name).chmod(mode)
        except OSError as error:
            raise OutputError(
                f"cannot copy the problem's folder for a job: {error}; TMPDIR chooses the place"
            ) from None
        return root


def pack_by_path(problem: Problem, methods: Iterable[Parameters] = ()) -> PackedProblem:
    """For jobs on this machine."""
    inputs = {name: str(path.absolute()) for name, path in _inputs(problem, methods).items()}
    if problem.file is None:
        local = survey(users_folder(), CURRENT_FOLDER_BYTES, CURRENT_FOLDER_FILES)
    else:
        local = survey(problem.file.parent, MAX_BYTES, MAX_FILES)
    return PackedProblem(
        local.folder.anchor,
        str(local.folder.relative_to(local.folder.anchor)),
        pickle_functions(problem) if problem.file is None else problem.file.name,
        inputs,
        local,
        work_folder=str(_work_folder(problem)),
        outputs=problem.outputs,
    )


def pack_with_files(problem: Problem, methods: Iterable[Parameters] = ()) -> PackedProblem:
    """The problem's folder, and what it read elsewhere, keeping their relative places."""
    assert problem.file is not None
    inputs = {name: Path(os.path.abspath(path)) for name, path in _inputs(problem, methods).items()}
    files, size = {}, 0
    for path in itertools.chain(problem.sources, inputs.values(), _files_in(problem.file.parent)):
        if path not in files:
            files[path] = path.stat()
            size += files[path].st_size
        if size > MAX_BYTES or len(files) > MAX_FILES:
            raise InputError(
                f"{problem.file.parent} is too large to send to the workers (over "
                f"{MAX_BYTES // 10**6} MB or {MAX_FILES:,} files); give the problem its own folder"
            )
    root = Path(os.path.commonpath([path.parent for path in files]))
    names = {path: path.relative_to(root).as_posix() for path in files}
    try:
        contents = {names[p]: (p.read_bytes(), stat.st_mode & 0o777) for p, stat in files.items()}
    except OSError as error:
        raise InputError(f"cannot send {error.filename} to the workers: {error.strerror}") from None
    named = {name: names[path] for name, path in inputs.items()}
    folder, work_folder = (
        path.relative_to(root).as_posix() if path.is_relative_to(root) else ""
        for path in (problem.file.parent, _work_folder(problem))
    )
    return PackedProblem(
        str(root), folder, problem.file.name, named, None, contents, work_folder, problem.outputs
    )


def _work_folder(problem: Problem) -> Path:
    """The second place where its input files are looked for."""
    return problem.folders[:2][-1].absolute()


def _inputs(problem: Problem, methods: Iterable[Parameters]) -> dict[str, Path]:
    names = {parameters[key] for parameters in methods for key in _FILE_KEYS} - {""}
    return {name: problem.find_input(name) for name in names}


def _files_in(folder: Path) -> Iterator[Path]:
    for home, folders, names in os.walk(folder):
        if "pyvenv.cfg" in names and Path(home) != folder:
            folders.clear()  # A virtual environment.
            continue
        folders[:] = [name for name in folders if not name.startswith(_LEFT_BEHIND)]
        paths = (Path(home, name) for name in names if not name.startswith(_LEFT_BEHIND))
        yield from (path for path in paths if path.is_file())
