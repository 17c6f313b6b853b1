"""Finding a problem from what the user typed: a folder, a file or an example's name."""

import os
from dataclasses import dataclass
from pathlib import Path

from sqgpc.errors import InputError, shorten
from sqgpc.parameters.kinds import suggestion
from sqgpc.problem.python_file.loader import PROBLEM_FILE
from sqgpc.problem.sources import SOURCES, describe_problem, problem_file_in, source_of
from sqgpc.resources import PROBLEMS


@dataclass(frozen=True)
class Location:
    name: str
    file: Path
    is_example: bool = False

    @property
    def folder(self) -> Path:
        return self.file.parent

    @property
    def summary(self) -> str:
        """The first line of what the problem says of itself."""
        return describe_problem(self.file).partition("\n")[0]

    @property
    def description(self) -> str:
        """The rest of it."""
        return describe_problem(self.file).partition("\n")[2].strip()


def examples() -> dict[str, Location]:
    """The shipped examples by name, the guide's own first."""
    folders = sorted(PROBLEMS.iterdir(), key=lambda folder: (folder.name != "water", folder))
    files = filter(None, map(problem_file_in, folders))
    return {file.parent.name: Location(file.parent.name, file, is_example=True) for file in files}


def locate(problem: str, origin: Path) -> Location:
    """A path that exists wins over an example of the same name."""
    path = Path(os.path.abspath(origin / os.path.expanduser(problem)))
    if os.path.isfile(path):
        if source_of(path) is None:
            raise InputError(
                f"{problem} is not a problem: give a folder, or a file that ends in {_suffixes()}"
            )
        return _at(path, path.parent.name if path.name.lower() == PROBLEM_FILE else path.stem)
    if os.path.isdir(path) and (file := problem_file_in(path)):
        return _at(file, path.name)
    known = examples()
    if problem.lower() in known:
        return known[problem.lower()]
    if os.path.isdir(path):
        raise InputError(
            f"the folder {path} holds no {PROBLEM_FILE}, and no other kind of problem "
            f"({_suffixes(1)}); `sqgpc new` makes one"
        )
    raise InputError(
        f"no folder, file or example '{shorten(problem, 200)}' "
        f"(the examples are {', '.join(known)}){suggestion(problem, known)}"
    )


def _suffixes(first: int = 0) -> str:
    return ", ".join(source.suffixes[0] for source in SOURCES[first:])


def _at(file: Path, name: str) -> Location:
    # An example named by its path is still an example: nothing is written into the package.
    installed = PROBLEMS.parent.name == "data" and file.resolve().is_relative_to(PROBLEMS)
    return Location(name, file, is_example=installed)
