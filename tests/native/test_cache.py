"""The folder of compiled code saves time, and can do no harm."""

import json
import subprocess
import sys

import numba
import numpy as np
import pytest

from sqgpc.native import cache
from sqgpc.native.function_snapshot import FunctionSnapshot
from sqgpc.native.functions import compile_functions
from tests.user import contents, write_problem

COLUMN = np.eye(3)[:, 0]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SQGPC_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def hits_of_doubling(key="doubling"):
    function = numba.njit(lambda number: 2 * number)
    cache.use_disk_cache(function, key)
    assert function(21) == 42
    return sum(function.stats.cache_hits.values())


def test_code_is_found_again_under_its_key_alone(folder):
    assert [hits_of_doubling(), hits_of_doubling(), hits_of_doubling("other")] == [0, 1, 0]


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:99] + b[100:]])
def test_a_damaged_entry_is_replaced(folder, damage):
    hits_of_doubling()
    for path, content in contents(folder).items():
        path.write_bytes(damage(content))
    assert [hits_of_doubling(), hits_of_doubling()] == [0, 1]


def test_a_folder_that_cannot_be_made_only_costs_time(folder):
    folder.write_text("a file is in the way")
    assert [hits_of_doubling(), hits_of_doubling()] == [0, 0]


def test_the_folder_stays_small(folder, monkeypatch):
    monkeypatch.setattr(cache, "MAX_ENTRIES", 2)
    for key in "abc":
        hits_of_doubling(key)
    assert len(contents(folder)) == 2


def test_a_relative_folder_does_not_follow_into_the_problems(cli, here, monkeypatch):
    cli("run", "water", "--iterations", 1)  # The engine is loaded before the folder changes.
    monkeypatch.setenv("SQGPC_CACHE", "cache")
    write_problem("p", "x0 = [1.0]\nobjective = lambda x: x[0] ** 2")
    assert cli("run", "p", "--iterations", 1).status == 0
    assert contents("cache") and not (here / "p" / "cache").exists()


def test_a_function_that_reads_a_column_of_data_is_cached(folder):
    for hits in (0, 1):
        functions = compile_functions(lambda x: x[0] * COLUMN[0], 1, None, 0)
        assert functions.objective._compiled.cache_hits == hits


def test_values_that_compare_equal_but_compute_otherwise_get_other_keys():
    def reading(value):
        return lambda x: x[0] * value

    zeros = np.zeros(4)
    values = [0, 0.0, -0.0, False, np.float32(0), (0,), zeros, zeros.reshape(2, 2), zeros.view(int)]
    assert len({FunctionSnapshot(reading(value)).fingerprint for value in values}) == len(values)
    assert (
        FunctionSnapshot(reading(zeros)).fingerprint
        == FunctionSnapshot(reading(zeros.copy())).fingerprint
    )


def test_a_recursive_function_works_at_the_second_start_too(tmp_path):
    (tmp_path / "problem.py").write_text(
        "def power(base, k):\n    return 1.0 if k == 0 else base * power(base, k - 1)\n"
        "def objective(x):\n    return power(x[0] - 2, 2)\n"
        "x0 = [0.0]\n"
    )
    command = [sys.executable, "-m", "sqgpc", "run", tmp_path, "--iterations", "1000", "--json"]
    for _ in range(2):
        result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        assert result["compiled"] and abs(result["x"][0] - 2) < 0.01
