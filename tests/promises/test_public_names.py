"""Each public name, flag and field, used as the manual of release 1.0.0 describes it.

Programs rely on these, so a test here may be added to, but never changed.
"""

import csv
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult
from scipy.sparse import csr_array

import sqgpc
from tests.user import BOWL, run_process, write_problem

RESULT_FIELDS = {
    *("x", "x_last", "names", "fun", "fun_interval", "gap_bound", "gap_message", "violation"),
    *("nit", "nfev", "njev", "success", "message", "warnings", "compiled", "seconds", "seed"),
    "parameters",
}
ROW_FIELDS = [
    *("iteration", "performance", "estimate", "observation", "stepsize", "gradient_norm"),
    "violation",
]
EXAMPLES = ["water", "farmer", "inventory", "maxquad", "network", "portfolio", "queue"]
PRESETS = ["adaptive", "auto", "programmed", "spsa", "1988", "vax"]


def distance(x, w):
    return np.sum((x - w) ** 2)


def around_1_2(rng, n):
    return rng.normal([1.0, 2.0], 1.0, (n, 2))


def filling(x, w, out):
    out += 2 * (x - w)


def minimize(**arguments):
    return sqgpc.minimize(distance, [0.0, 0.0], sample=around_1_2, **arguments)


@pytest.fixture
def bowl(here):
    return write_problem("p", BOWL, "names = ['a', 'b']")


def test_the_names_of_the_package():
    released = {"minimize", "solve", "InputError", "SqgpcError", "SqgpcWarning", "__version__"}
    assert released <= set(sqgpc.__all__) and all(getattr(sqgpc, name) for name in released)
    assert issubclass(sqgpc.InputError, ValueError)
    assert issubclass(sqgpc.InputError, sqgpc.SqgpcError)
    assert issubclass(sqgpc.SqgpcWarning, Warning)


def test_every_argument_of_minimize(here):
    result = sqgpc.minimize(
        objective=distance,
        x0=[0.0, 0.0],
        gradient=lambda x, w: 2 * (x - w),
        sample=around_1_2,
        bounds=[(0, None), (None, 5)],
        constraints=LinearConstraint([[1, 1]], ub=2),
        names=["a", "b"],
        preset="auto",
        callback=None,
        seed=2,
        certify=True,
        number_of_iterations=20_000,
    )
    assert isinstance(result, OptimizeResult) and set(result) >= RESULT_FIELDS
    assert result.x == pytest.approx([0.5, 1.5], abs=0.05) and list(result.names) == ["a", "b"]
    assert (result.nit, result.nfev, result.njev, result.seed) == (20_000, 20_000, 20_000, 2)
    assert result.fun_interval[0] < result.fun < result.fun_interval[1]
    assert result.success and result.compiled and result.violation < 1e-9
    assert isinstance(result.gap_message, str) and not list(here.iterdir())


@pytest.mark.parametrize(
    ("arguments", "optimum"),
    [
        ({"gradient": filling, "bounds": Bounds(0, 1.5)}, [1, 1.5]),
        ({"constraints": [LinearConstraint(csr_array([[1.0, 0.0]]), 3, 3)]}, [3, 2]),
        ({"gradient": filling, "stepsize": ["adaptive_1", "controlled"]}, [1, 2]),
    ],
)
def test_the_other_forms_of_arguments(arguments, optimum):
    assert minimize(**arguments).x == pytest.approx(optimum, abs=0.1)


def test_functions_of_x_alone():
    result = sqgpc.minimize(lambda x: (x[0] - 3) ** 2, [0.0], gradient=lambda x: 2 * (x - 3))
    assert result.x == pytest.approx([3])


def test_an_iteration_of_differences_takes_the_documented_calls():
    result = minimize(number_of_iterations=100)
    assert (result.nfev, result.njev) == (100 * (2 * 2 + 1), 0)


def test_the_parameters_of_a_result_repeat_its_run():
    first = minimize(seed=5, number_of_iterations=500)
    assert minimize(**first.parameters).x.tolist() == first.x.tolist()


def test_solve_and_its_callback(bowl):
    write_problem("work", BOWL, PARAM="display_frequency: 10")
    rows = []

    def stop_at_30(row):
        rows.append(row)
        if row.iteration == 30:
            raise StopIteration

    result = sqgpc.solve(bowl / "problem.py", workdir="work", callback=stop_at_30)
    assert [row.iteration for row in rows] == [10, 20, 30] and set(rows[0]) >= {*ROW_FIELDS, "x"}
    assert (result.nit, result.success) == (30, False)
    assert rows[-1].x.tolist() == result.x_last.tolist()
    assert sqgpc.solve("water", preset="1988", number_of_iterations=10).nit == 10


def test_errors_and_warnings():
    with pytest.raises(sqgpc.InputError):
        minimize(number_of_iterations=-1)
    with pytest.raises(sqgpc.SqgpcError) as raised:
        sqgpc.minimize(distance, [0.0], sample=lambda rng, n: 1 / 0)
    assert isinstance(raised.value.__cause__, ZeroDivisionError)
    with pytest.warns(sqgpc.SqgpcWarning):
        failed = sqgpc.minimize(lambda x: np.nan if x[0] > 1 else -x[0], [0.0])
    assert not failed.success and failed.fun is None and failed.x[0] <= 1
    with pytest.warns(sqgpc.SqgpcWarning):
        minimize(bounds=[(1, 2)] * 2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        minimize()


def test_every_flag_of_run(cli, bowl):
    Path("mine.yaml").write_text("display_frequency: 50\nkeep_record: yes")
    flags = ["--preset", "mine.yaml", "--set", "stepsize=adaptive_1,controlled", "--seed", 3]
    flags += ["--workdir", "w", "--json", "--trace", "t.csv"]
    assert cli("run", bowl, *flags, "--iterations", 100).status == 0
    result = cli("run", bowl, *flags, "--iterations", 200, "--resume", "--certify").json
    assert set(result) >= RESULT_FIELDS and (result["nit"], result["seed"]) == (200, 3)
    assert result["gap_bound"] >= 0 and np.loadtxt("w/final.txt").tolist() == result["x"]
    assert Path("w/checkpoint.sqg").is_file() and Path("w/run.rec").is_file()
    header, *rows = csv.reader(Path("t.csv").read_text().splitlines())
    assert header == [*ROW_FIELDS, "x1", "x2"] and [int(r[0]) for r in rows] == [50, 100, 150, 200]


def test_every_flag_of_estimate(cli, bowl):
    Path("at.txt").write_text("1 2")
    flags = ["--preset", "auto", "--set", "messages_frequency=10", "--seed", 3, "--workdir", "w"]
    found = cli("estimate", bowl, *flags, "--point", "at.txt", "--samples", 5000, "--json").json
    assert set(found) >= {"fun", "fun_interval", "samples", "x", "warnings", "compiled"}
    assert (found["x"], found["samples"]) == ([1, 2], 5000)
    assert found["fun"] == pytest.approx(2, abs=0.2)


def test_every_flag_of_compare(cli, bowl):
    flags = ["--preset", "auto", "--preset", "programmed", "--vary", "observe=yes,no"]
    flags += ["--set", "final_samples=200", "--seed", 3, "--workdir", "w", "--iterations", 50]
    found = cli("compare", bowl, *flags, "--replications", 2, "--jobs", 1, "--json").json
    assert sorted(method["rank"] for method in found) == [1, 2, 3, 4]
    named = {"label", "runs", "fun", "fun_interval", "difference", "difference_interval"}
    assert set(found[0]) >= named | {"infeasible", "failed"}
    assert [run["seed"] for run in found[0]["runs"]] == [3, 4]
    assert set(found[0]["runs"][0]) >= RESULT_FIELDS
    assert "--scheduler" in cli("compare", "--help").out


def test_check_new_and_list(cli):
    assert cli("new", "mine").status == cli("new", "copy", "--from", "farmer").status == 0
    flags = ["--preset", "auto", "--set", "observe=no", "--seed", 3, "--workdir", "w"]
    assert cli("check", "mine", *flags).status == cli("check", "copy").status == 0
    listed = cli("list").out.split()
    assert set(listed) >= {*EXAMPLES, *PRESETS}
    assert sqgpc.__version__ in cli("--version").out
    assert all(flag in cli("--help").out for flag in flags[::2])


def test_the_exit_statuses(cli, bowl):
    write_problem("failing", BOWL, "def objective(x, w): return np.nan")
    write_problem("wrong", BOWL, "def gradient(x, w): return x")
    assert cli("run", "failing").status == cli("check", "wrong").status == 1
    assert cli("run", "missing").status == cli("run", bowl, "--seed", "x").status == 2
    # A run that ends by its stop criterion is done, however poor its answer.
    assert cli("run", bowl, "--iterations", 2).status == 0


def test_the_module_is_the_command_and_an_example_has_its_own_work_folder(here):
    finished = run_process("run", "farmer", "--iterations", 10, "--json")
    stored = np.loadtxt(here / "sqgpc-runs/farmer/final.txt").tolist()
    assert json.loads(finished.out)["x"] == stored


def test_the_cache_is_where_the_environment_says(here, monkeypatch, bowl):
    monkeypatch.setenv("SQGPC_CACHE", str(here / "chosen"))
    sqgpc.minimize(lambda x: (x[0] - 0.321) ** 2, [0.0], number_of_iterations=1)
    monkeypatch.delenv("SQGPC_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(here / "xdg"))
    sqgpc.minimize(lambda x: (x[0] - 0.654) ** 2, [0.0], number_of_iterations=1)
    assert list((here / "chosen").iterdir()) and list((here / "xdg/sqgpc").iterdir())
