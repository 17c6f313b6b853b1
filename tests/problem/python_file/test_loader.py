"""Problem folders: what they may hold, and that no edit to them goes unnoticed."""

import compileall
import importlib
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import sqgpc
from tests.user import BOWL, contents, line_of, run_process, write_problem

AIMING = """
x0 = [0.0]

def objective(x):
    return (x[0] - {}) ** 2
"""
CACHED = """
import numba, numpy as np
TARGET = float(np.loadtxt("data.txt"))

@numba.njit("float64()", cache=True)
def target():
    return TARGET
"""
FUNCTION = "def target():\n    return 3.0\n"

# The head of problem.py, the expression for the target, and the file that holds 3.0, with its text.
SOURCES = {
    "problem.py": ("", "3.0", "problem.py", None),
    "data": ("T = float(open('data.txt').read())", "T", "data.txt", "3.0"),
    "constant": ("import helper", "helper.T", "helper.py", "T = 3.0"),
    "function": ("from helper import target", "target()", "helper.py", FUNCTION),
    "package": ("import kit.part", "kit.part.target()", "kit/part.py", FUNCTION),
    "elsewhere": (
        "import sys; sys.path.append('../common'); import shared",
        "shared.target()",
        "../common/shared.py",
        FUNCTION,
    ),
    "late import": (
        "def target():\n    from kit.late import T\n    return T",
        "target()",
        "kit/late.py",
        "T = 3.0",
    ),
    "read at each call": ("", "float(open('data.txt').read())", "data.txt", "3.0"),
    "large array": (
        "import numpy as np; T = np.full(200_000, np.loadtxt('data.txt'))",
        "T[int(abs(x[0]))]",
        "data.txt",
        "3.0",
    ),
    "numba's cache": (CACHED, "target()", "data.txt", "3.0"),
    "numba's cache, from Python": (CACHED, "target() * len(str(0).encode())", "data.txt", "3.0"),
}


def answer(folder):
    return sqgpc.solve(folder, number_of_iterations=300).x[0]


def write_source(here, kind):
    head, target, name, text = SOURCES[kind]
    folder = write_problem(here / "p", head, AIMING.format(target), **{name: text or ""})
    compileall.compile_dir(here, quiet=1)  # As running the files by hand would.
    return folder, folder / name


def edit_unnoticeably(path):
    """The size and the time stay, which fools Python's and numba's own caches."""
    before = path.stat()
    path.write_text(path.read_text().replace("3.0", "7.0"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("kind", SOURCES)
def test_an_edit_is_seen_in_the_same_process(here, kind):
    folder, path = write_source(here, kind)
    assert answer(folder) == pytest.approx(3, abs=0.05)
    edit_unnoticeably(path)
    assert answer(folder) == pytest.approx(7, abs=0.05)


@pytest.mark.parametrize("kind", ["data", "package", "numba's cache"])
def test_an_edit_is_seen_by_the_next_process(here, kind):
    folder, path = write_source(here, kind)
    assert answer(folder) == pytest.approx(3, abs=0.05)
    edit_unnoticeably(path)
    result = run_process("run", folder, "--iterations", 300, "--json").json
    assert result["compiled"] and result["x"][0] == pytest.approx(7, abs=0.05)


def test_a_large_array_is_not_cached_by_its_address(here):
    folder, _ = write_source(here, "large array")
    assert run_process("run", folder, "--iterations", 300, "--json").json["x"] == [answer(folder)]


def test_a_package_that_the_session_has_imported_is_read_again(here, monkeypatch):
    folder, path = write_source(here, "package")
    monkeypatch.syspath_prepend(folder)
    sys.modules.pop("kit", None), sys.modules.pop("kit.part", None)
    assert importlib.import_module("kit.part").target() == 3
    edit_unnoticeably(path)
    assert answer(folder) == pytest.approx(7, abs=0.05)


def test_folders_with_helpers_of_one_name_do_not_mix_even_in_threads(here):
    targets = [1.0, 2.0, 3.0] * 2
    for target in targets:
        write_problem(
            f"p{target}", "from helper import T", AIMING.format("T"), helper_py=f"T={target}"
        )
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(answer, [f"p{target}" for target in targets]))
    assert found == pytest.approx(targets, abs=0.05)
    assert Path.cwd() == here


def test_solving_writes_nothing_and_calls_back_in_the_users_folder(here):
    folder = write_problem("p", "import helper", BOWL, helper_py="")
    before, folders = contents(here), set()
    sqgpc.solve(folder, number_of_iterations=3, callback=lambda row: folders.add(Path.cwd()))
    assert contents(here) == before and folders == {here} == {Path.cwd()}


def test_dataclasses_and_a_main_block(here):
    source = """
        from __future__ import annotations
        import pickle
        from dataclasses import dataclass

        @dataclass
        class Data:
            target: float = 3.0

        DATA = pickle.loads(pickle.dumps(Data()))
        if __name__ == "__main__":
            raise SystemExit("only when run as a script")
    """
    folder = write_problem("p", source, AIMING.format("DATA.target"))
    assert answer(folder) == pytest.approx(3, abs=0.05)


@pytest.mark.parametrize("module", ["numpy", "numpy.random", "random"])
def test_a_star_import_brings_no_gradient_and_no_sample(here, module):
    folder = write_problem("p", f"from {module} import *", AIMING.format("3.0"))
    assert answer(folder) == pytest.approx(3, abs=0.05)


def test_a_file_named_like_a_library_module_does_not_hide_it(here):
    folder = write_problem("p", BOWL, statistics_py="1 / 0", fractions_py="1 / 0", json_py="1 / 0")
    assert run_process("run", folder, "--iterations", 100, "--certify").status == 0


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("def broken(:", "SyntaxError"),
        ("import no_such_module", "No module named 'no_such_module'"),
        ("data = open('missing.csv')", "FileNotFoundError"),
        ("import sys; sys.exit(0)", "SystemExit"),
    ],
)
def test_a_file_that_cannot_load_is_reported_with_its_line(cli, fault, words):
    write_problem("p", BOWL, fault)
    finished = cli("run", "p")
    assert finished.status == 2
    assert words in finished.err and line_of("p/problem.py", fault) in finished.err


def test_a_missing_objective_is_named(cli):
    write_problem("p", BOWL.replace("objective", "objectiv"))
    assert "no function objective(x, w); is it objectiv?" in cli("run", "p").err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_problem_py_as_a_windows_editor_saves_it(here, encoding):
    text = "names = ['café']" + AIMING.format("3.0")
    Path("model.py").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert sqgpc.solve("model.py", number_of_iterations=1).names == ("café",)
