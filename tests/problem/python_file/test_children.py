"""Process pools in a problem.py, however their workers start."""

import multiprocessing
import sys
from pathlib import Path

import pytest

from sqgpc.problem.request import Request
from tests.user import run_process, write_problem

HEAD = """
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from helper import TARGET

CONTEXT = multiprocessing.get_context("{}")
SHIFT = float(open("shift.txt").read())
x0 = [0.0]

def simulate(a):
    return (a - TARGET - SHIFT) ** 2
"""
POOLS = {
    "executor": """
        POOL = ProcessPoolExecutor(1, CONTEXT)
        OFFSET, = POOL.map(simulate, [5.0])
        def shifted(a): return simulate(a) + OFFSET
        def objective(x): return POOL.submit(shifted, x[0]).result()
    """,
    "pool": """
        POOL = CONTEXT.Pool(1)
        def objective(x): return POOL.apply(simulate, [x[0]]) + 4
    """,
}
FILES = {"shift_txt": "1", "helper_py": "TARGET = 2.0"}


def pooled(method, kind):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"no {method} here")
    return write_problem("p", HEAD.format(method), POOLS[kind], **FILES)


@pytest.mark.parametrize(
    ("method", "kind"),
    [
        ("spawn", "executor"),
        ("spawn", "pool"),
        ("forkserver", "executor"),
        ("fork", "pool"),
    ],
)
def test_a_run(here, method, kind):
    flags = ["--iterations", 40, "--set", "final_samples=2", "--json"]
    finished = run_process("run", pooled(method, kind), *flags)
    assert finished.status == 0 and "Traceback" not in finished.err, finished.err
    (x,) = finished.json["x"]
    assert x == pytest.approx(3, abs=0.3)
    assert finished.json["fun"] == pytest.approx((x - 3) ** 2 + 4)


def test_a_comparison_ends_the_pools_of_its_jobs(here):
    flags = ["--iterations", 40, "--replications", 1, "--json"]
    # The pool's workers share the command's pipes, so this waits for them too.
    finished = run_process("compare", pooled("spawn", "executor"), *flags)
    assert finished.json[0]["fun"] == pytest.approx(4, abs=0.1)
    assert len(finished.err.splitlines()) == 1 and "plain Python" in finished.err


def test_workers_find_the_problem_that_was_loaded_last(here):
    source = """
        import multiprocessing
        def target(): return {}
        def objective(x):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                return pool.apply(target)
    """
    for name, target in (("first.py", 1), ("second model.v2.py", 2)):
        (write_problem("p", source.format(target)) / "problem.py").rename(name)
        assert Request(name).load().objective(None) == target
    assert str(Path("first.py").absolute()) not in sys.path


def test_a_job_that_crashes_with_a_forked_pool_is_reported(here):
    crashing = """
        import os
        POOL = CONTEXT.Pool(1)
        def sample(rng, n): return rng.random(n)
        def objective(x, w): return POOL.apply(simulate, [x[0]]) + os._exit(9)
    """
    write_problem("p", HEAD.format("fork"), crashing, **FILES)
    finished = run_process("compare", "p", "--replications", 1)
    assert finished.status == 1 and "its process died" in finished.err
