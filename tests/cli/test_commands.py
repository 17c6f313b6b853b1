"""The commands as a script uses them: flags, outputs and exit status."""

import csv
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sqgpc
from sqgpc.cli.arguments import COMMANDS
from sqgpc.resources import PROBLEMS
from tests.tui.terminal import CTRL_C, Terminal
from tests.user import BOWL, contents, numbers, run_process, write_problem

FIELDS = (
    "x x_last fun fun_interval gap_bound violation nit nfev njev success message warnings "
    "compiled seconds seed parameters"
)
CHATTER = """
import atexit, ctypes, os
print("from Python")
os.system("echo from a subprocess")
ctypes.CDLL(None).puts(b"from C")
atexit.register(print, "at the exit")

def objective(x, w):
    print("from compiled code")
    return x[0] + w[0]
"""


@pytest.fixture
def bowl(here):
    return write_problem(here / "p", BOWL)


def test_a_folder_with_only_a_problem_py_solves(cli, bowl):
    finished = cli("run", "p")
    assert (finished.status, finished.err) == (0, "")
    assert "100,000 iterations" in finished.out and "95% interval" in finished.out
    assert np.loadtxt(bowl / "final.txt") == pytest.approx([1, 2], abs=0.05)
    assert sorted(os.listdir(bowl)) == ["checkpoint.sqg", "final.txt", "problem.py"]


def test_json_has_the_fields_of_the_python_result(cli, bowl):
    result = cli("run", "p", "--iterations", "2e3", "--seed", 5, "--json").json
    assert set(FIELDS.split()) <= set(result)
    assert (result["nit"], result["njev"], result["seed"]) == (2000, 2000, 5)
    assert result["fun"] == pytest.approx(2, abs=0.1) and result["gap_bound"] is None
    repeated = sqgpc.solve("p", **result["parameters"])
    as_lists = {"x": repeated.x.tolist(), "x_last": repeated.x_last.tolist()}
    assert numbers(dict(repeated) | as_lists) == numbers(result)
    assert np.loadtxt(bowl / "final.txt").tolist() == result["x"]


def test_certify_and_no_final_sample(cli, bowl):
    flags = ["--iterations", 2000, "--certify", "--set", "final_samples=0", "--json"]
    result = cli("run", "p", *flags).json
    assert result["fun"] is None and result["fun_interval"] is None
    assert result["gap_bound"] >= np.sum((np.array(result["x"]) - [1, 2]) ** 2)


@pytest.mark.parametrize(
    "command",
    [
        ["run", "--iterations", 2, "--set", "final_samples=2"],
        ["estimate", "--samples", 2],
        ["compare", "--iterations", 2, "--replications", 2, "--set", "final_samples=2"],
    ],
)
def test_json_stands_alone_whatever_the_problem_prints(here, command):
    finished = run_process(*command, write_problem("p", BOWL, CHATTER), "--json")
    assert finished.status == 0 and finished.json
    for source in ("from Python", "from a subprocess", "from C", "at the exit", "compiled code"):
        assert source in finished.err


def test_the_trace_has_each_displayed_row_in_full_precision(cli, bowl):
    flags = ["--iterations", 30, "--set", "display_frequency=10", "--trace", "out/t.csv"]
    result = cli("run", "p", *flags, "--json").json
    head, *rows = csv.reader(Path("out/t.csv").read_text().splitlines())
    assert ",".join(head) == (
        "iteration,performance,estimate,observation,stepsize,gradient_norm,violation,x1,x2"
    )
    assert [row[0] for row in rows] == ["10", "20", "30"]
    assert [float(number) for number in rows[-1][7:]] == result["x_last"]


def test_the_record_grows_with_each_run(cli, bowl):
    flags = ["--iterations", 20, "--set", "keep_record=yes", "--set", "display_frequency=10"]
    for runs in (1, 2):
        assert cli("run", "p", *flags).status == 0
        lines = (bowl / "run.rec").read_text().splitlines()
        assert [line.split()[0] for line in lines if line.split()[0].isdigit()] == [
            *("10", "20", "20")  # Two rows, and the summary's count of iterations.
        ] * runs


def test_later_layers_of_parameters_win(cli, bowl):
    keys = ["seed", "memory_size", "samples", "averaging"]
    for layer, path in enumerate(["p/PARAM", "work/PARAM", "p/mine.yaml"]):
        Path(path).parent.mkdir(exist_ok=True)
        Path(path).write_text("".join(f"{key}: {layer + 2}\n" for key in keys[layer:]))
    flags = ["--workdir", "work", "--preset", "mine", "--set", "averaging=5", "--iterations", 1]
    parameters = cli("run", "p", *flags, "--json").json["parameters"]
    assert [parameters[key] for key in keys] == [2, 3, 4, 5]


def test_an_example_writes_below_the_current_folder_and_its_answer_is_the_next_start(cli):
    answer = cli("run", "water", "--iterations", 100, "--json").json["x"]
    assert np.loadtxt("sqgpc-runs/water/final.txt").tolist() == answer
    again = ["--set", "initial_point_file=final.txt"]
    assert cli("estimate", "water", *again, "--json").json["x"] == answer
    assert cli("run", "water", *again, "--iterations", 1).status == 0


def test_an_example_has_no_note_on_its_own_start_but_has_one_on_the_users(cli):
    flags = ["run", "water", "--iterations", 300, "--set", "final_samples=0", "--json"]
    Path("mine.ini").write_text("500 40 120 44 25")
    own, users = cli(*flags), cli(*flags, "--set", "initial_point_file=mine.ini")
    assert own.err == "" and "violates the constraints by 3.703" in users.err
    assert own.json["x"] == users.json["x"]


def test_a_path_that_exists_wins_over_an_example(cli):
    write_problem("water", BOWL)
    for problem in ("water", "water/", "water/problem.py"):
        assert len(cli("estimate", problem, "--json").json["x"]) == 2


def test_estimate_at_the_start_and_at_a_point(cli, bowl):
    Path("best.txt").write_text("1, 2")
    for flags, exact in (([], 7), (["--point", "best.txt"], 2)):
        found = cli("estimate", "p", "--samples", 100_000, *flags, "--json").json
        low, high = found["fun_interval"]
        assert low < found["fun"] < high < low + 0.1
        assert found["fun"] == pytest.approx(exact, abs=high - low)
    assert "95% interval" in cli("estimate", "p").out
    assert os.listdir(bowl) == ["problem.py"]


def test_estimate_at_a_point_needs_no_start_and_warns_outside_the_constraints(cli):
    write_problem("p", BOWL, "del x0", far_txt="9 0")
    finished = cli("estimate", "p", "--point", "far.txt", "--json")
    assert finished.json["x"] == [5, 0] and "outside the bounds" in finished.err


def test_ignored_constraints_and_a_moved_start_are_told(cli, bowl):
    assert "ignores the problem's bounds" in cli("run", "p", "--set", "constraint=none").err
    write_problem("p", BOWL, "x0 = [9, 9]")
    assert "the start is outside the bounds" in cli("run", "p", "--iterations", 1).err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run watr", "did you mean water?"),
        ("run .", "holds no problem.py"),
        ("rnu", "did you mean run?"),
        ("p", "`sqgpc run p` solves without one"),
        ("run p --preset adaptiv", "did you mean adaptive?"),
        ("run p --preset auto --preset spsa", "more than once"),
        ("run p --set sed=1", "did you mean seed?"),
        ("run p --set seed", "KEY=VALUE"),
        ("run p --seed=-1", "seed must be"),
        ("run p --iterations 0", "number_of_iterations must be"),
        ("run p --set constraints_file=none.con", "no file 'none.con'"),
        ("run p --set number_of_variables=3", "x0 has 2 numbers"),
        ("run p --resume", "no checkpoint"),
        ("run p --fast", "unrecognized arguments"),
        ("estimate p --samples 0", "number_of_samples must be"),
        ("estimate p --point problem.py", "problem.py"),
        ("estimate water --point nowhere", "no file 'nowhere'"),
        ("new q --from watr", "did you mean water?"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, here, bowl, arguments, words):
    finished = cli(*arguments.split())
    assert (finished.status, finished.out) == (2, "") and words in finished.err
    assert sorted(path.name for path in here.rglob("*")) == ["p", "problem.py"]


@pytest.mark.parametrize(
    "setting",
    [
        "stepsize=adaptive_1,programmed",
        "stepsize=interactive",
        "direction=central_diff,aggregation,averaging",
        "direction=gradient",
        "aggregation=1.5",
        "constraint=one_linear",
    ],
)
def test_the_command_and_python_refuse_in_the_same_words(cli, setting):
    write_problem("p", BOWL, "del gradient")
    key, value = setting.split("=")
    with pytest.raises(sqgpc.InputError) as by_solve:
        sqgpc.solve("p", **{key: value})
    with pytest.raises(sqgpc.InputError) as by_minimize:
        sqgpc.minimize(lambda x: x[0], [0, 0], **{key: value})
    assert str(by_solve.value) == str(by_minimize.value)
    assert cli("run", "p", "--set", setting).err == f"sqgpc: error: {by_solve.value}\n"


def test_new_makes_a_problem_that_checks_and_runs_and_never_overwrites(cli):
    assert cli("new", "a/b").status == 0
    assert "agrees with differences" in cli("check", "a/b").out
    # The shelf binds: the gains 3 - (x₁ - 50) / 20 and 6 - 9 (x₂ - 20) / 80 are as 1 to 2.
    assert cli("run", "a/b", "--json").json["x"] == pytest.approx([89.6, 55.2], abs=1)
    Path("a/b/problem.py").write_text("mine")
    before = contents("a")
    assert cli("new", "a/b").status == cli("new", "a/b", "--from", "water").status == 2
    assert contents("a") == before


def test_a_copy_of_an_example_gives_its_numbers(cli):
    assert cli("new", "mine", "--from", "water").status == 0
    flags = ["--preset", "1988", "--iterations", 10, "--json"]
    assert numbers(cli("run", "mine", *flags).json) == numbers(cli("run", "water", *flags).json)


def test_list_names_every_example_and_preset(cli):
    names = [line.split()[0] for line in cli("list").out.splitlines() if line.startswith(" ")]
    assert names[0] == "water"
    assert {"1988", "vax", "auto", *(f.parent.name for f in PROBLEMS.glob("*/problem.py"))} <= {
        *names
    }


def test_help_and_version(cli):
    assert cli("--version").out == f"sqgpc {sqgpc.__version__}\n"
    for command in COMMANDS:
        assert command in cli("--help").out and f"sqgpc {command}" in cli(command, "--help").out


def test_help_imports_nothing_heavy():
    finished = run_process("--help", command=(sys.executable, "-X", "importtime", "-m", "sqgpc"))
    imported = {line.rpartition("|")[2].strip() for line in finished.err.splitlines()}
    assert finished.status == 0 and "sqgpc.cli" in imported
    assert not imported & {"numba", "textual", "numpy", "scipy"}


def test_a_reader_that_has_left_costs_no_traceback_and_no_answer(bowl):
    reader, writer = os.pipe()
    os.close(reader)
    finished = run_process("run", bowl, "--json", stdout=writer)
    os.close(writer)
    assert (finished.status, finished.err) == (1, "") and (bowl / "final.txt").exists()


def test_a_terminal_gets_a_progress_bar_and_then_the_summary(here, bowl):
    with Terminal("run", "p", "--iterations", "1e14", folder=here) as terminal:
        terminal.see("of 100,000,000,000,000")
        terminal.send(CTRL_C)
        terminal.see("add --resume")
        assert "interrupted" in terminal.text and "iterating" not in terminal.text


def test_the_application_runs_a_problem_in_its_folder(here):
    source = "def sample(rng, n): return np.loadtxt('mean.txt') + rng.random((n, 2))"
    write_problem("p", BOWL, source, mean_txt="1 2")
    (here / "mine.yaml").write_text("how_often_to_stop: 3")
    with Terminal("p", "--preset", "mine.yaml", folder=here) as terminal:
        terminal.start_run()
        terminal.see("[resume]")


def test_closed_streams(bowl):
    closing = ("sh", "-c", '"$0" -m sqgpc "$@" <&- >&- 2>&-', sys.executable)
    finished = run_process("run", bowl, "--json", command=closing, stderr=subprocess.STDOUT)
    assert finished.status == 0
    assert np.loadtxt(bowl / "final.txt") == pytest.approx([1, 2], abs=0.05)


def test_a_misspelt_command_is_named(cli):
    finished = cli("rnu", "water")
    assert finished.status == 2 and "no command rnu; there are run" in finished.err
