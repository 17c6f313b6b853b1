"""The `sqgpc` command. Each command is a module with `execute`, imported only when it is chosen."""

import contextlib
import importlib
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from sqgpc.cli.arguments import parse
from sqgpc.cli.imports import lasting_imports
from sqgpc.cli.output import INTERRUPTED, prepare_streams, tell
from sqgpc.errors import SqgpcError
from sqgpc.native.signals import ctrl_c_never_lost


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        with lasting_imports():
            command = importlib.import_module(f"sqgpc.cli.{arguments.module}")
        # The application answers signals in its own way.
        with contextlib.nullcontext() if arguments.module == "application" else ctrl_c_never_lost():
            return int(command.execute(arguments))
    except SqgpcError as error:
        tell(f"error: {error}")
        return error.exit_status
    except KeyboardInterrupt:
        tell("interrupted")
        return INTERRUPTED
    except MemoryError:
        tell("error: out of memory")
        return 1
    except BrokenPipeError:
        return 1
    except OSError as error:  # Such as a full disk under standard output.
        tell(f"error: {error}")
        return 1


def console() -> NoReturn:
    _open_closed_streams()
    prepare_streams()
    status = main()
    try:
        sys.stdout.flush()
    except (OSError, ValueError):
        status = status or 1
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Or Python tries again on its way out.
    else:
        os.dup2(2, 1)  # What the user's code prints on exit must not follow the JSON.
    sys.exit(status)


def _open_closed_streams() -> None:
    """A daemon may start us without them, and the next file to be opened would take their place."""
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
            setattr(sys, name, os.fdopen(descriptor, "w" if descriptor else "r", closefd=False))
