"""Ctrl+C, SIGTERM, SIGHUP and kill -9 lose nothing."""

import itertools
import os
import signal
import time
from types import SimpleNamespace

import numpy as np
import pytest

from sqgpc.solver import streams
from sqgpc.storage import checkpoint
from tests.user import BOWL, finish, numbers, run_process, started, wait_for, write_problem

ENDLESS = ("--iterations", "1e14", "--set", "display_frequency=1000")
# It hangs once, in its 50th call, and hides every exception as careless wrappers do.
STUBBORN = """
import os, time
calls = 0

def objective(x, w):
    global calls
    calls += 1
    try:
        if calls == 50 and not os.path.exists("hanging"):
            open("hanging", "w").close()
            while True:
                time.sleep(0.01)
        return (x[0] - w[0]) ** 2
    except:
        return 1e9
"""
SPINNING = """
def objective(x, w):
    print("spinning")
    while x[0] < 99:
        x[1] = np.cos(x[1]) + np.random.random()
    return x[1]
"""


def assert_resumes_exactly(cli, saved_at, *flags):
    common = ["run", "p", "--iterations", saved_at + 1500, "--json", *flags]
    resumed = cli(*common, "--resume", "--trace", "t.csv").json
    whole = cli(*common, "--workdir", "whole", "--trace", "whole.csv").json
    assert numbers(resumed) == numbers(whole)
    with open("t.csv") as trace, open("whole.csv") as whole_trace:
        assert trace.read() == whole_trace.read()


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_saves_the_run(cli, here, name):
    write_problem("p", BOWL)
    with started("run", "p", *ENDLESS, "--trace", "t.csv", "--json") as process:
        wait_for((here / "t.csv").exists, process)
        process.send_signal(getattr(signal, name))
        finished = finish(process)
    result = finished.json
    assert (finished.status, result["success"], result["message"]) == (130, False, "interrupted")
    assert "add --resume" in finished.err and "Traceback" not in finished.err
    assert_resumes_exactly(cli, result["nit"], *ENDLESS[2:])


def test_ctrl_c_breaks_off_a_python_function_even_if_it_swallows_exceptions(cli, here):
    write_problem("p", BOWL, STUBBORN)
    with started("run", "p", "--trace", "t.csv", "--json") as process:
        wait_for((here / "p/hanging").exists, process)
        os.killpg(process.pid, signal.SIGINT)
        finished = finish(process)
    assert (finished.status, finished.json["nit"]) == (130, 49)
    assert_resumes_exactly(cli, 49)


def test_a_signal_between_two_blocks_of_observations_harms_no_stream(cli, monkeypatch):
    blocks = itertools.count()

    def isnan(value):
        if next(blocks) == 5:
            signal.raise_signal(signal.SIGTERM)
        return np.isnan(value)

    # It stands for NumPy's own, which a stream calls on each new block.
    isnan.__code__ = isnan.__code__.replace(co_filename=np.__file__)
    monkeypatch.setattr(streams, "np", SimpleNamespace(**vars(np) | {"isnan": isnan}))
    write_problem("p", BOWL)
    flags = ["--set", "direction=gradient,sampling", "--set", "samples=6"]
    finished = cli("run", "p", *flags, "--trace", "t.csv", "--json")
    assert finished.status == 130
    assert_resumes_exactly(cli, finished.json["nit"], *flags)


def test_after_kill_9_the_last_checkpoint_resumes(cli, here):
    # Saving after every slice makes it likely that the kill falls within a save.
    eager = "import sqgpc.storage.work_folder as w; w.CHECKPOINT_SECONDS = 0"
    write_problem("p", BOWL, eager)
    with started("run", "p", *ENDLESS, "--trace", "t.csv") as process:
        path = here / "p/checkpoint.sqg"
        wait_for(lambda: path.exists() and checkpoint.read(path).iteration > 50_000, process)
        process.kill()
    write_problem("p", BOWL)
    assert_resumes_exactly(cli, checkpoint.read(path).iteration, *ENDLESS[2:])


def test_ctrl_c_while_llvm_calls_back_is_not_lost(here):
    """Python runs its handler when LLVM's long work ends, which is within that call."""
    interrupting = """
        import signal
        from llvmlite.binding import ExecutionEngine
        find, signals = ExecutionEngine._find_module_ptr, [signal.SIGINT]

        def find_interrupted(engine, pointer):
            if signals:
                signal.raise_signal(signals.pop())
            return find(engine, pointer)

        ExecutionEngine._find_module_ptr = find_interrupted
    """
    finished = run_process("run", write_problem("p", BOWL, interrupting), *ENDLESS)
    assert finished.status == 130 and "Traceback" not in finished.err


def test_a_second_ctrl_c_leaves_compiled_code_that_hangs(here):
    write_problem("p", BOWL, SPINNING)
    with started("run", "p", "--json") as process:
        assert process.stderr.readline() == "spinning\n"
        wait_for(lambda: process.send_signal(signal.SIGINT) or process.poll() is not None)
    assert process.returncode == 130


HASTY = """
import sqgpc.cli.escape, sqgpc.storage.work_folder
sqgpc.cli.escape.GRACE_SECONDS = 0.3
sqgpc.storage.work_folder.CHECKPOINT_SECONDS = 0
"""
HANGING_LATE = """
def objective(x, w):
    if w[0] > 5:
        print("spinning")
        while x[0] < 99:
            x[1] = np.cos(x[1]) + np.random.random()
    return (x[0] - w[0]) ** 2 + (x[1] - w[1]) ** 2
"""
# A Python function calls the compiled one, which then keeps Python's lock.
HOLDING_THE_LOCK = """
import numba, os
inner = numba.njit(objective)
def objective(x, w): return inner(x, w) + 0 * os.getpid()
"""


@pytest.mark.parametrize(
    ("name", "source", "status"),
    [("SIGTERM", "", 130), ("SIGHUP", "", 130), ("SIGTERM", HOLDING_THE_LOCK, -9)],
    ids=["SIGTERM", "SIGHUP", "lock held"],
)
def test_one_signal_ends_a_function_that_hangs_and_the_checkpoint_is_whole(
    cli, here, name, source, status
):
    write_problem("p", BOWL, HASTY, HANGING_LATE, source)
    with started("run", "p", *ENDLESS, "--json") as process:
        assert "spinning\n" in iter(process.stderr.readline, "")
        time.sleep(0.2)  # For it to be past the print.
        process.send_signal(getattr(signal, name))
        finished = finish(process)
    assert finished.status == status and ("left without waiting" in finished.err) == (status > 0)
    write_problem("p", BOWL)
    flags = ["--iterations", checkpoint.read(here / "p/checkpoint.sqg").iteration + 9, "--json"]
    resumed = cli("run", "p", *flags, "--resume").json
    assert resumed["x"] == cli("run", "p", *flags).json["x"]


def test_the_end_of_a_problems_pool_is_not_taken_for_ours(here):
    pooling = """
        import multiprocessing, time

        def objective(x, w):
            with multiprocessing.get_context("fork").Pool(2) as pool:
                pool.apply_async(time.sleep, [1000])
                time.sleep(0.1)
            return x[0]
    """
    write_problem("p", BOWL, HASTY, pooling)
    finished = run_process("run", "p", "--iterations", 8, "--set", "final_samples=0", "--json")
    assert (finished.status, finished.json["nit"]) == (0, 8)
