"""The kinds of file that a problem can come from. No later layer knows one from another."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from sqgpc.formats.smps import files as smps
from sqgpc.problem.definition import Problem
from sqgpc.problem.fortran import loader as fortran
from sqgpc.problem.fortran import source_files
from sqgpc.problem.python_file import loader


@dataclass(frozen=True)
class Source:
    suffixes: tuple[str, ...]  # Of the file that stands for the problem.
    find_in: Callable[[Path], Path | None]  # That file in a folder.
    describe: Callable[[Path], str]  # A line of summary, and perhaps more lines.
    load: Callable[[Path, Path], Problem]  # From that file and the work folder.


def _load_two_stage(file: Path, work_folder: Path) -> Problem:
    from sqgpc.problem.two_stage.problem import load  # It brings numba, which a list can spare.

    return load(file, work_folder)


# Where a folder holds several kinds, the first wins.
SOURCES = (
    Source((".py",), loader.find_in, loader.docstring, loader.load),
    Source(source_files.SUFFIXES, source_files.find_in, fortran.describe, fortran.load),
    Source(smps.STOCH_SUFFIXES, smps.stoch_file_in, smps.opening_comment, _load_two_stage),
)


def source_of(file: Path) -> Source | None:
    return next((source for source in SOURCES if file.suffix.lower() in source.suffixes), None)


def problem_file_in(folder: Path) -> Path | None:
    return next(filter(None, (source.find_in(folder) for source in SOURCES)), None)


def describe_problem(file: Path) -> str:
    source = source_of(file)
    return source.describe(file) if source else ""


def load_problem(file: Path, work_folder: Path) -> Problem:
    source = source_of(file)
    assert source is not None
    return source.load(file, work_folder)
