"""Getting a problem to a worker: by its path on this machine, or as its files on a cluster."""

import itertools
import os
import tempfile
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sqgpc.errors import InputError
from sqgpc.parameters.values import Parameters
from sqgpc.problem.definition import Problem
from sqgpc.problem.request import EXAMPLE_RUNS
from sqgpc.problem.sources import load_problem
from sqgpc.storage.work_folder import CHECKPOINT

MAX_BYTES = 100_000_000
MAX_FILES = 10_000
_FILE_KEYS = ("initial_point_file", "constraints_file")
_LEFT_BEHIND = (".", "__pycache__", EXAMPLE_RUNS, CHECKPOINT)

_opened = threading.local()


@dataclass(frozen=True)
class PackedProblem:
    """Without `contents`, paths are this machine's. With them, they are names within."""

    key: str
    file: str
    inputs: dict[str, str]  # From the name in PARAM to the file that it stands for.
    contents: dict[str, tuple[bytes, int]] = field(default_factory=dict)

    def open(self) -> tuple[Problem, Path]:
        """The problem and the folder that paths start from. A thread loads each problem once."""
        if getattr(_opened, "key", None) != self.key:
            if unpacked := getattr(_opened, "unpacked", None):
                unpacked.cleanup()  # A cluster's worker lives through many comparisons.
            root = self._unpack() if self.contents else Path()
            self.keep(load_problem(root / self.file, root), root)
        return _opened.problem, _opened.root

    def keep(self, problem: Problem, root: Path) -> None:
        _opened.key, _opened.problem, _opened.root = self.key, problem, root

    def localise(self, parameters: Parameters, root: Path) -> Parameters:
        names = {key: parameters[key] for key in _FILE_KEYS if parameters[key]}
        return parameters.updated({key: root / self.inputs[name] for key, name in names.items()})

    def _unpack(self) -> Path:
        _opened.key = None
        _opened.unpacked = tempfile.TemporaryDirectory(prefix="sqgpc-", ignore_cleanup_errors=True)
        root = Path(_opened.unpacked.name)
        for name, (content, mode) in self.contents.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content)
            (root / name).chmod(mode)
        return root


def pack_by_path(problem: Problem, methods: Iterable[Parameters]) -> PackedProblem:
    inputs = {name: str(path.absolute()) for name, path in _inputs(problem, methods).items()}
    packed = PackedProblem(os.urandom(16).hex(), str(problem.file), inputs)
    packed.keep(problem, Path())  # A forked worker has it loaded and compiled already.
    return packed


def pack_with_files(problem: Problem, methods: Iterable[Parameters]) -> PackedProblem:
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
    return PackedProblem(
        os.urandom(16).hex(),
        names[problem.file],
        {n: names[p] for n, p in inputs.items()},
        contents,
    )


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
