"""`sqgpc compare --scheduler` on a real Dask scheduler and two workers, all on loopback."""

import contextlib
import json
import os
import socket
import subprocess
import sys

import pytest

from sqgpc.errors import InputError
from sqgpc.problem import packing
from sqgpc.problem.request import Request
from tests.comparison.decks import DECK, DECK_FILES, DECK_FLAGS, WITHOUT_FILES, answers
from tests.user import BOWL, PATIENCE, finish, numbers, started, wait_for, write_problem

FLAGS = ("--iterations", 2000, "--replications", 4, "--vary", "stepsize=auto,programmed", "--json")
# A worker's runs wait at a gate, so that the test can act while they are under way.
GATED = """
import os, time
from kit.law import SPREAD

def sample(rng, n):
    if (gate := os.environ.get("GATE")) and n > 100:
        with open(f"{gate}.{os.getppid()}", "a") as note:  # Never emptied: a kill may come next.
            note.write(__file__)
        while not os.path.exists(gate):
            time.sleep(0.02)
    return rng.normal(np.loadtxt("data/mean.txt"), SPREAD, (n, 2))
"""
FILES = {"kit/law_py": "SPREAD = 0.5", "data/mean_txt": "1 2", "box_con": "5 1.5 -5 -5"}


@pytest.fixture
def cluster(here):
    """The address, the scheduler and the workers. Each process has a folder of its own."""
    distributed = pytest.importorskip("distributed")
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:

        def start(kind, name, *flags):
            (here / name).mkdir()
            variables = {"GATE": str(here / "gate"), "TMPDIR": str(here / name)}
            command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *loopback]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            options = {"cwd": here / name, "env": os.environ | variables, **quiet}
            return stack.enter_context(started(*flags, command=command, **options))

        file = here / "scheduler.json"
        scheduler = start("scheduler", "scheduler", "--port", 0, "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"), scheduler)
        address = json.loads(file.read_text())["address"]
        flags = [address, "--nthreads", 1, "--no-nanny"]
        workers = [start("worker", f"worker{k}", *flags) for k in (1, 2)]
        with distributed.Client(address, timeout=PATIENCE, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
        yield address, scheduler, workers


def runs(methods):
    return [[numbers(run) for run in method["runs"]] for method in methods]


def test_a_cluster_that_loses_a_worker_gives_the_numbers_of_one_job_and_two(cli, here, cluster):
    address, _, workers = cluster
    folder = write_problem(here / "p", BOWL, GATED, **FILES)
    command = ["compare", "p", *FLAGS, "--set", "constraints_file=box.con"]
    one, two = (cli(*command, "--jobs", jobs).json for jobs in (1, 2))
    with started(*command, "--scheduler", address) as process:
        notes = [here / f"gate.{worker.pid}" for worker in workers]
        wait_for(lambda: all(note.exists() and note.read_text() for note in notes), process)
        folder.rename(here / "out of reach")
        workers[0].kill()
        (here / "gate").touch()
        finished = finish(process)
    assert finished.status == 0, finished.err
    assert notes[0].read_text().startswith(str(here / "worker1"))
    assert runs(finished.json) == runs(one) == runs(two)
    assert one[0]["runs"][0]["x"] == pytest.approx([1, 1.5], abs=0.1)


def test_a_scheduler_that_dies_ends_the_command_with_a_message(here, cluster):
    address, scheduler, _ = cluster
    write_problem("p", BOWL, GATED, **FILES)
    flags = [*FLAGS, "--replications", 20, "--scheduler", address]
    with started("compare", "p", *flags) as process:
        wait_for(lambda: list(here.glob("gate.*")), process)
        scheduler.kill()
        finished = finish(process)
    assert finished.status == 1 and "Traceback" not in finished.err, finished.err
    messages = [run["message"] for method in finished.json for run in method["runs"]]
    assert len(messages) == 40 and all("the scheduler was lost" in text for text in messages)


def test_each_thread_of_a_worker_has_a_folder_of_its_own_and_a_crash_harms_no_other(cli, here):
    distributed = pytest.importorskip("distributed")
    crash = """
        import os

        def sample(rng, n):
            if rng.bit_generator.seed_seq.entropy == 4:
                os._exit(9)
            return rng.normal([1.0, 2.0], 1.0, (n, 2))
    """
    write_problem("p", BOWL, DECK, crash, **DECK_FILES)
    write_problem("q", BOWL, WITHOUT_FILES)
    (here / "scratch").mkdir()
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        env={"TMPDIR": str(here / "scratch")},
    ) as threaded:
        found = cli("compare", "p", *DECK_FLAGS, "--scheduler", threaded.scheduler_address).json
        wait_for(lambda: not list(here.glob("scratch/sqgpc-*")))
    assert answers(found)[:3] == answers(cli("compare", "q", *DECK_FLAGS).json)[:3]
    assert "its process died" in found[0]["runs"][3]["message"]


def test_a_scheduler_that_does_not_answer(cli, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("sqgpc.system.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        finished = cli("compare", "water", "--scheduler", f"127.0.0.1:{silent.getsockname()[1]}")
    assert finished.status == 2 and "cannot reach the scheduler" in finished.err


def test_without_dask_the_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    finished = cli("compare", "water", "--scheduler", "unused")
    assert finished.status == 2 and "sqgpc[cluster]" in finished.err


def test_what_travels(here, monkeypatch):
    left = {".git/config_txt": "", "checkpoint_sqg": "", "env/pyvenv_cfg": "", "env/lib/a_py": ""}
    write_problem("a/p", BOWL, "open('../shared.txt').close()", **left, **{"../shared_txt": ""})
    problem = Request("a/p").load()
    assert set(packing.pack_with_files(problem, []).contents) == {"p/problem.py", "shared.txt"}
    monkeypatch.setattr(packing, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="too large to send"):
        packing.pack_with_files(problem, [])
