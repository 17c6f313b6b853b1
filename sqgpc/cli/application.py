"""`sqgpc [PROBLEM]`: the full-screen application."""

import argparse
import dataclasses
import sys
from pathlib import Path

from sqgpc.cli.arguments import COMMANDS
from sqgpc.cli.output import prints_made_harmless
from sqgpc.cli.settings import build_request
from sqgpc.errors import InputError
from sqgpc.parameters.kinds import suggestion
from sqgpc.problem.sources import problem_file_in
from sqgpc.system.current_folder import visiting


def execute(arguments: argparse.Namespace) -> int:
    request = build_request(arguments)
    if request.problem is None and problem_file_in(Path()):
        request = dataclasses.replace(request, problem=".")
    if request.problem is not None:
        try:
            request.locate()
        except InputError as error:
            command = "" if str(error).endswith("?") else suggestion(request.problem, COMMANDS)
            raise InputError(f"{error}{command}") from None
        request.parameters()
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        raise InputError(
            f"the application needs a terminal; `sqgpc run {request.problem or 'PROBLEM'}` "
            "solves without one"
        )
    from sqgpc.tui.launch import launch

    with prints_made_harmless():
        if request.problem is None or request.locate().is_example:
            return launch(request)
        with visiting(request.locate().folder):
            return launch(request)
