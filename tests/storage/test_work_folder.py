"""Outputs never harm a file, and a folder that cannot take them is found in time."""

import os
import resource
from pathlib import Path

import pytest

from sqgpc.problem.request import Request
from sqgpc.storage.work_folder import WorkFolder
from tests.user import (
    BOWL,
    contents,
    obey_permissions,
    run_process,
    started,
    wait_for,
    write_problem,
)


@pytest.fixture
def folder(here):
    files = {"box_txt": "5 5 -5 -5", "start_txt": "1 1", "data_csv": "1", "mine_yaml": "seed: 2"}
    write_problem("p", BOWL, "open('data.csv').close()", **files)
    Path("p/PARAM").write_text("constraints_file: box.txt\ninitial_point_file: start.txt\n")
    return here / "p"


@pytest.mark.parametrize(
    "flags",
    [
        "--set final_point_file=problem.py",
        "--set final_point_file=../p/box.txt",
        "--set final_point_file=link",
        "--set final_point_file=PARAM",
        "--set final_point_file=checkpoint.sqg",
        "--set final_point_file=mine.yaml",
        "--set keep_record=yes --set record_file=data.csv",
        "--set keep_record=yes --set record_file=final.txt",
        "--trace p/problem.py",
        "--trace p/start.txt",
        "--trace p/box.txt --workdir elsewhere",
    ],
)
def test_no_output_replaces_an_input_or_another_output(cli, here, folder, flags):
    (folder / "link").symlink_to("problem.py")
    before = contents(here)
    finished = cli("run", "p", *flags.split())
    assert finished.status == 2 and "would overwrite" in finished.err
    assert contents(here) == before


def test_outputs_may_be_thrown_away(cli, folder):
    flags = ["--set", f"final_point_file={os.devnull}", "--trace", os.devnull]
    assert cli("run", "p", "--iterations", 9, *flags).status == 0


def test_the_final_point_may_replace_the_start(cli, folder):
    assert cli("run", "p", "--set", "final_point_file=start.txt", "--iterations", 9).status == 0
    assert (folder / "start.txt").read_text() != "1 1"


@pytest.mark.parametrize(
    "flags", ["--workdir p/box.txt/below", "--trace p", "--set final_point_file=box.txt/x"]
)
def test_an_impossible_place_is_found_before_the_run(cli, folder, flags):
    finished = cli("run", "p", "--iterations", "1e14", *flags.split())
    assert finished.status == 2 and "cannot" in finished.err


@pytest.mark.parametrize("locked", ["", "run.rec"])
def test_a_read_only_place_is_found_before_the_run(folder, locked):
    (folder / "run.rec").touch()
    (folder / locked).chmod(0o555)
    flags = ["--iterations", 10, "--set", "keep_record=yes"]
    finished = run_process("run", "p", *flags, before=obey_permissions)
    (folder / locked).chmod(0o755)
    if finished.status == 0 and os.geteuid() == 0:
        pytest.skip("root cannot give up its rights here")
    assert (finished.status, finished.out) == (2, "") and "Permission denied" in finished.err


def test_a_folder_in_use_is_pointed_to_workdir(cli, folder):
    request = Request("p")
    with WorkFolder(folder, request.load()) as first:
        first.claim(request.parameters())
        second = cli("run", "p", "--iterations", 1)
        assert second.status == 2 and "--workdir" in second.err
        assert cli("run", "p", "--iterations", 1, "--workdir", "other").status == 0
        assert cli("estimate", "p").status == 0
    assert cli("run", "p", "--iterations", 1).status == 0


def fill_the_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))


def test_a_full_disk_keeps_the_old_files_and_still_prints_the_answer(cli, folder):
    cli("run", "p", "--iterations", 10)
    before = contents(folder)
    flags = ["--iterations", 500, "--trace", "t.csv", "--json"]
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    finished = run_process("run", "p", *flags, before=fill_the_disk, env=environment)
    assert finished.status == 1 and "cannot write" in finished.err
    assert contents(folder) == before
    assert finished.json["x"] == cli("run", "p", *flags).json["x"]


def test_a_save_that_fails_in_mid_run_is_told_once(cli, folder, monkeypatch):
    monkeypatch.setattr("sqgpc.storage.work_folder.CHECKPOINT_SECONDS", 0)
    (folder / ".checkpoint.sqg.partial").mkdir()
    finished = cli("run", "p", "--iterations", 5000, "--json")
    assert finished.json["nit"] == 5000 and finished.err.count("goes on without checkpoints") == 1


def test_a_forked_child_that_outlives_the_run_keeps_no_lock(cli, here):
    forking = """
        import os, time

        def objective(x, w):
            if not os.path.exists("forked") and os.fork() == 0:
                open("forked", "w").close()
            time.sleep(1000)
    """
    write_problem("p", BOWL, forking)
    with started("run", "p") as process:
        wait_for((here / "p/forked").exists, process)
        write_problem("p", BOWL)
        assert cli("run", "p", "--iterations", 1).status == 2
        process.kill()
        process.wait()
        assert cli("run", "p", "--iterations", 1).status == 0
