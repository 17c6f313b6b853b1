"""`sqgpc new`: a problem folder to start from."""

import argparse
import os
import shlex
from pathlib import Path

from sqgpc.cli.output import say
from sqgpc.errors import InputError, shorten
from sqgpc.parameters.kinds import suggestion
from sqgpc.problem.location import examples
from sqgpc.resources import TEMPLATE


def execute(arguments: argparse.Namespace) -> int:
    folder: Path = arguments.folder
    source = TEMPLATE if arguments.example is None else _example_folder(arguments.example)
    files = sorted(path for path in source.iterdir() if path.is_file())
    if present := [file.name for file in files if os.path.lexists(folder / file.name)]:
        raise InputError(f"{folder} already holds {', '.join(present)}; nothing was changed")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            with (folder / file.name).open("xb") as copy:
                copy.write(file.read_bytes())
    except OSError as error:
        raise InputError(f"cannot make {folder}: {error.strerror}") from None
    name = shlex.quote(str(folder))
    say(f"Made {', '.join(str(folder / file.name) for file in files)}. Edit, then:")
    say(f"  sqgpc check {name}    see that it loads, and that its gradient is right")
    say(f"  sqgpc run {name}      solve it")
    say(f"  sqgpc {name}          watch and steer the run")
    return 0


def _example_folder(name: str) -> Path:
    known = examples()
    if name.lower() not in known:
        raise InputError(
            f"no example '{shorten(name)}' (the examples are {', '.join(known)})"
            f"{suggestion(name, known)}"
        )
    return known[name.lower()].folder
