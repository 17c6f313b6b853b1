"""A table as the source of ω, in a problem.py and in `minimize`."""

import json
import warnings

import numpy as np
import pytest

import sqgpc
from sqgpc.errors import InputError, SqgpcWarning
from sqgpc.problem.observations import RandomRows
from sqgpc.problem.packing import pack_with_files
from sqgpc.problem.sources import load_problem
from sqgpc.solver.generator_1988 import Generator1988

CSV = "Day;Sold\n1.1.2024;1,5\n2.1.2024;2\n3.1.2024;8,5\n"
SQUARE = "x0 = [0.0]\ndef objective(x, w):\n    return (x[0] - w[0]) ** 2\n"
VARIANCE = np.var([1.5, 2, 8.5])


@pytest.fixture
def folder(here):
    (here / "shop").mkdir()
    (here / "shop/sales.csv").write_text(CSV)
    return write(here / "shop", f"observations = 'sales.csv'\n{SQUARE}")


def write(folder, source):
    (folder / "problem.py").write_text(source)
    return folder


def load(folder):
    return load_problem(folder / "problem.py", folder)


def square(x, w):
    return (x[0] - w[0]) ** 2


@pytest.mark.parametrize("rng", [np.random.default_rng(1), Generator1988()])
def test_every_row_is_as_likely(rng):
    drawn = RandomRows(np.arange(8.0).reshape(4, 2))(rng, 40_000)
    rows, counts = np.unique(drawn, axis=0, return_counts=True)
    assert rows.ravel().tolist() == list(range(8))
    assert counts == pytest.approx(10_000, rel=0.05)


def test_a_run_finds_the_mean_gives_f_exactly_and_says_what_the_table_is(cli, folder):
    finished = cli("run", "shop", "--iterations", 20_000)
    x = np.loadtxt(folder / "final.txt")
    assert x == pytest.approx(4, abs=0.1)
    assert f"F(x) = {VARIANCE + (x - 4) ** 2:.10g}, exactly, over all 3 rows" in finished.out
    assert "sales.csv is itself a sample" in finished.out
    assert "leaves out column 'Day' (dates)" in finished.err


def test_estimate_is_exact_and_has_the_tables_own_quantiles(cli, folder):
    found = json.loads(cli("estimate", "shop", "--json", "--maximize").out)
    assert [found["fun"]] * 2 == found["fun_interval"] == pytest.approx([VARIANCE + 16] * 2)
    assert found["quantiles"] == {"5%": 1.5**2, "50%": 4, "95%": 8.5**2}


def test_an_edit_is_seen_by_the_next_run_and_by_a_checkpoint(cli, folder):
    cli("run", "shop", "--iterations", 100)
    (folder / "sales.csv").write_text(CSV.replace("8,5", "5,5"))
    assert "sales.csv" in cli("run", "shop", "--iterations", 200, "--resume").err.split("\n")[1]
    assert load(folder).outcomes.rows.ravel().tolist() == [1.5, 2, 5.5]


def test_a_table_outside_the_folder_travels_to_workers(folder):
    (folder / "sales.csv").rename(folder.parent / "sales.csv")
    problem = load(write(folder, f"observations = '../sales.csv'\n{SQUARE}"))
    assert pack_with_files(problem, []).contents["sales.csv"][0] == CSV.encode()


def test_a_bad_cell_stops_the_command(cli, folder):
    (folder / "sales.csv").write_text(CSV.replace(";2\n", ";#N/A\n"))
    finished = cli("run", "shop")
    assert finished.status == 2
    assert "sales.csv, line 3, column 'Sold': a number expected, '#N/A' found" in finished.err


OWN_DATA = {
    "a sample": f"def sample(rng, n): return rng.random(n) * observations\n{SQUARE}",
    "no w": "def objective(x): return x[0] * observations",
    "a default": "def objective(x, data=observations): return x[0] * data",
    "w unused": "def objective(x, w): return x[0] * observations",
    "a lambda": "objective = lambda x, w: x[0] * observations",
    "w handed on": (
        "import numba\n@numba.njit\ndef loss(w, x): return x[0] * observations\n"
        "def objective(x, w): return loss(w, x)\ndef gradient(x, w, out): out[0] = loss(w, x)"
    ),
}


@pytest.mark.parametrize("source", OWN_DATA.values(), ids=OWN_DATA)
def test_a_problem_that_runs_without_a_table_keeps_its_own_meaning_of_the_names(folder, source):
    problem = load(write(folder, f"observations = 100\ncolumns = 3\n{source}"))
    assert (problem.outcomes, problem.hints) == (None, [])


@pytest.mark.parametrize(
    "source",
    [
        "def objective(x, w): return w[0] / len(observations)",
        "def loss(w, x): return w[0]\ndef objective(x, w): return loss(w, x)",
        "def objective(x, w): return sum(w)",
        "def objective(x, w): return (lambda: w[0])()",
        "import operator\nobjective = operator.mul",
    ],
)
def test_an_objective_that_uses_w_gets_the_table(folder, source):
    problem = load(write(folder, f"observations = [1, 2]\n{source}"))
    assert problem.outcomes.rows.tolist() == [[1], [2]]


def test_a_table_that_nothing_reads_is_pointed_out(folder):
    problem = load(write(folder, "observations = 'sales.csv'\ndef objective(x): return x[0]"))
    assert "`observations` is not read" in str(*problem.hints)


def test_minimize_takes_a_path_and_notes_what_it_leaves_out(folder):
    with pytest.warns(SqgpcWarning, match="leaves out column 'Day'"):
        of_file = sqgpc.minimize(square, [0.0], observations=folder / "sales.csv")
    with warnings.catch_warnings(action="error"):
        table = {"price": [0, 0, 0], "sold": [1.5, 2, 8.5]}
        of_memory = sqgpc.minimize(square, [0.0], observations=table, columns=["Sold"])
    assert of_file.x == of_memory.x == pytest.approx(4, abs=0.05)
    assert of_file.fun_interval == pytest.approx([VARIANCE + (of_file.x[0] - 4) ** 2] * 2)


def test_f_is_not_called_exact_if_it_draws_noise_of_its_own():
    rng = np.random.default_rng(1)
    result = sqgpc.minimize(
        lambda x, w: square(x, w) + rng.normal(),
        [0.0],
        observations=[1, 2],
        number_of_iterations=500,
    )
    assert result.fun_interval[1] - result.fun_interval[0] > 0.1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"observations": [1], "sample": np.random.Generator.random}, "not both"),
        ({"columns": ["a"]}, "none are given"),
        ({"observations": "none.csv"}, "no file 'none.csv' in "),
        ({"observations": "."}, "a folder found"),
        ({"observations": {"a": [1]}, "columns": 3}, "columns must be a list of headers, not 3"),
        ({"observations": {"a": [1]}, "columns": {"a"}}, "columns must be a list"),
    ],
)
def test_refusals(here, arguments, message):
    with pytest.raises(InputError, match=message):
        sqgpc.minimize(square, [0.0], **arguments)
