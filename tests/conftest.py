"""One cache of compiled code for the whole test run, and the fixtures that act as a user."""

import compileall
import os
from pathlib import Path

import pytest

from tests.user import Finished

# Set on import, so that workers and subprocesses inherit it, and the engine compiles once.
os.environ["SQGPC_CACHE"] = str(Path(__file__).resolve().parents[1] / ".pytest_cache" / "sqgpc")
# Under PYTHONDONTWRITEBYTECODE, each of hundreds of subprocesses would parse the package anew.
compileall.compile_dir(Path(__file__).resolve().parents[1] / "sqgpc", quiet=2)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty current folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(here, capfd):
    """Runs a command line in this process, in an empty folder."""
    from sqgpc.cli import main

    def run(*arguments):
        capfd.readouterr()
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as exit:
            status = exit.code
        return Finished(status, *capfd.readouterr())

    return run
