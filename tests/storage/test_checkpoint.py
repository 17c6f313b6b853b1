"""A checkpoint goes on bit for bit, or is refused and left alone."""

import io
import json
import os
import pickle
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

from sqgpc.errors import InputError
from sqgpc.problem.request import Request
from sqgpc.storage import checkpoint
from tests.solver.driving import advance_to, new_run
from tests.user import BOWL, contents, numbers, write_problem

SAVED = Path("p/checkpoint.sqg")
ON_A_LINE = (
    "from scipy.optimize import LinearConstraint\nconstraints = LinearConstraint([1, 1], 1, 1)"
)
SETTINGS = [
    "",
    "direction=central_diff,same_observations",
    "direction=forward_diff,randomization,sampling samples=3",
    "direction=spsa,aggregation",
    "direction=random_search,fixed_difference,averaging finite_difference=0.1 averaging=7",
    "stepsize=adaptive_1,controlled direction=gradient,normalization constraint=general_linear",
    "stepsize=adaptive_2,vector scaling_frequency=30 initial_stepsize=0.1 constraint=one_linear",
    "stepsize=adaptive_3 memory_size=2000 constraint=bounds "
    "information=function_estimate_3,gradient_estimate_1,use_direction direction=spsa",
    "stepsize=programmed information=function_estimate_1,gradient_estimate_2 constraint=none",
    "stepsize=programmed minimal_stepsize=0.01 iterations_to_check=500",
    "observe=no",
    "generator=1988",
]


def assert_pieces_equal_the_whole(cli, problem, flags, stops):
    common = [
        "run",
        problem,
        "--json",
        "--set",
        "final_samples=100",
        "--set",
        "display_frequency=1",
    ]
    whole = cli(*common, *flags, "--iterations", stops[-1], "--workdir", "a", "--trace", "a.csv")
    for stop in stops:
        # Only the first piece is given the settings: the checkpoint carries them.
        given = flags if stop == stops[0] else ["--resume"]
        piece = cli(*common, *given, "--iterations", stop, "--workdir", "b", "--trace", "b.csv")
    assert whole.status == piece.status == 0 and "changed since" not in piece.err
    assert numbers(piece.json) == numbers(whole.json)
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()


@pytest.mark.parametrize("settings", SETTINGS)
def test_every_kind_of_method_resumes_bit_for_bit(cli, settings):
    write_problem("p", BOWL, ON_A_LINE)
    flags = [f"--set={setting}" for setting in settings.split()]
    assert_pieces_equal_the_whole(cli, "p", flags, [1, 16, 113, 1025, 1500])


@pytest.mark.parametrize(
    "example", ["water", "water --preset 1988", "water --preset vax", "network", "queue", "maxquad"]
)
def test_the_examples_resume_bit_for_bit(cli, example):
    name, *flags = example.split()
    assert_pieces_equal_the_whole(cli, name, flags, [37, 150])


def test_a_large_sample_drawn_in_columns_resumes_bit_for_bit(cli):
    wide = """
        def sample(rng, n):
            return np.column_stack([rng.integers(3, size=n), rng.gamma(2, size=(n, 3000))])
    """
    write_problem("p", BOWL, wide, "def gradient(x, w): return 2 * (x - w[:2])")
    assert_pieces_equal_the_whole(cli, "p", [], [5, 77, 200])


@pytest.fixture
def saved(cli):
    write_problem("p", BOWL, "import helper; open('data.txt').close()", helper_py="", data_txt="1")
    return cli("run", "p", "--iterations", 100, "--json").json


def test_iterations_is_the_new_total_and_other_flags_change_the_run(cli, saved):
    assert numbers(cli("run", "p", "--resume", "--json").json) == numbers(saved)
    flags = ["--iterations", 150, "--set", "direction=spsa", "--json"]
    result = cli("run", "p", "--resume", *flags).json
    assert (result["nit"], result["njev"]) == (150, 100)


@pytest.mark.parametrize("name", ["problem.py", "helper.py", "data.txt"])
def test_a_change_to_code_or_data_is_noticed(cli, saved, name):
    with open(f"p/{name}", "a") as file:
        file.write("\n# changed")
    finished = cli("run", "p", "--resume", "--iterations", 200)
    assert finished.status == 0 and f"note: {name} changed since the checkpoint" in finished.err


def test_an_edit_to_param_is_not_ignored_in_silence(cli, saved):
    Path("p/PARAM").write_text("number_of_iterations: 500\nmemory_size: 7\ndirection: []\n")
    os.utime(SAVED, (0, 0))
    finished = cli("run", "p", "--resume", "--iterations", 200, "--json")
    assert "PARAM now sets memory_size otherwise" in finished.err
    assert finished.json["parameters"]["memory_size"] == saved["parameters"]["memory_size"]


def test_a_folder_that_has_moved_resumes_without_a_notice(cli, saved):
    shutil.move("p", "q")
    finished = cli("run", "q", "--resume", "--iterations", 200)
    assert (finished.status, finished.err) == (0, "")


def test_after_mending_an_exception_the_run_goes_on_as_if_it_had_never_failed(cli):
    write_problem("p", BOWL, "def gradient(x, w):\n    assert w[0] < 3.5\n    return 2 * (x - w)")
    assert cli("run", "p", "--iterations", 2000).status == 1
    write_problem("p", BOWL)
    resumed = cli("run", "p", "--resume", "--json").json
    assert numbers(resumed) == numbers(cli("run", "p", "--iterations", 2000, "--json").json)


def test_a_fresh_run_keeps_the_former_checkpoint(cli, saved, monkeypatch):
    former = SAVED.read_bytes()
    monkeypatch.setattr("sqgpc.storage.work_folder.CHECKPOINT_SECONDS", 0)
    cli("run", "p", "--iterations", 5000)
    cli("run", "p", "--iterations", 6000, "--resume")
    assert Path(f"{SAVED}.bak").read_bytes() == former


def assert_refused(cli, words, *flags):
    before = contents("p")
    finished = cli("run", "p", "--resume", *flags)
    assert finished.status == 2 and words in finished.err and str(SAVED) in finished.err
    assert contents("p") == before


@pytest.mark.parametrize(
    ("edit", "flags", "words"),
    [
        ("x0, bounds = [0, 0, 0], None", [], "it has 2 variables, and the problem has 3"),
        ("bounds[0] = (-5, 6)", [], "its constraints differ"),
        (ON_A_LINE, [], "its constraints differ"),
        ("", ["--set", "constraints_file=box.txt"], "its constraints differ"),
        ("", ["--seed", 2], "begins a new run"),
    ],
)
def test_another_problem_is_refused(cli, saved, edit, flags, words):
    write_problem("p", BOWL, edit, box_txt="1 1 0 0")
    assert_refused(cli, words, *flags)


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite(change):
    files = members(SAVED.read_bytes())
    header = json.loads(files["header.json"])
    change(header, files)
    with zipfile.ZipFile(SAVED, "w") as archive:
        for name, content in (files | {"header.json": json.dumps(header)}).items():
            archive.writestr(name, content)


def test_the_format_is_json_and_plain_numbers(saved):
    files = members(SAVED.read_bytes())
    assert json.loads(files["header.json"])["format"] == 1
    assert np.frombuffer(files["x"], "<f8").tolist() == saved["x_last"]


def test_a_later_format_has_its_own_message(cli, saved):
    rewrite(lambda header, files: header.update(format=2))
    assert_refused(cli, "format 2, from a newer SQG-PC")


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: pickle.dumps({"format": 1})]
)
def test_a_damaged_file_is_refused(cli, saved, damage):
    SAVED.write_bytes(damage(SAVED.read_bytes()))
    assert_refused(cli, "is damaged")


@pytest.mark.parametrize(
    "change",
    [
        lambda header, files: header.update(format=0),
        lambda header, files: header.update(noise=[10**9, header["noise"][1]]),
        lambda header, files: header.update(dice=[0, {}]),
        lambda header, files: header["parameters"].update(seed="none"),
        lambda header, files: header["state"].update(iteration=-1),
        lambda header, files: header["state"].update(stepsize=None),
        lambda header, files: files.pop("average"),
        lambda header, files: files.update(average=files["average"][:8]),
        lambda header, files: files.update(x=np.full(2, np.nan).tobytes()),
    ],
)
def test_contents_that_no_run_can_have_saved_are_refused(cli, saved, change):
    rewrite(change)
    assert_refused(cli, "is damaged")


def test_a_flipped_bit_is_refused_or_changes_nothing(saved):
    problem, good = Request("p").load(), SAVED.read_bytes()
    rng, refused = np.random.default_rng(0), 0
    # The archive's own index is at the end, and has no checksum.
    for position in [*rng.integers(len(good), size=100), *range(len(good) - 250, len(good))]:
        content = bytearray(good)
        content[position] ^= 1 << rng.integers(8)
        SAVED.write_bytes(content)
        try:
            assert checkpoint.dump(checkpoint.restore(checkpoint.read(SAVED), problem)) == good
        except InputError:
            refused += 1
    assert refused > 100


def test_a_group_of_state_that_the_file_lacks_begins_anew_at_its_point(here):
    run = advance_to(new_run("farmer"), 500)
    (here / "saved").write_bytes(checkpoint.dump(run))
    saved = checkpoint.read(here / "saved")
    for entries in (saved.arrays, saved.header["state"]):
        for name in [name for name in entries if name.startswith("spread.")]:
            del entries[name]
    resumed = checkpoint.restore(saved, run.problem)
    assert resumed.state.spread.count == 0 and resumed.answer.tolist() == run.answer.tolist()
    assert advance_to(resumed, 501).x == pytest.approx(run.x, rel=0.1)
    del saved.arrays["probing.reach"]
    with pytest.raises(InputError, match="damaged"):
        checkpoint.restore(saved, run.problem)
