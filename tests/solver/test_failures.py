"""A function that fails stops the run at the last good point, and the message says where."""

import numpy as np
import pytest

import sqgpc
from tests.user import BOWL, line_of, write_problem

AS_PYTHON = "import functools\nobjective = functools.partial(objective)"
BOTH_WAYS = pytest.mark.parametrize("way", ["", AS_PYTHON], ids=["compiled", "python"])


def objective_with(statement):
    return f"def objective(x, w):\n    {statement}\n    return x[0] * x[0]\n"


def failure(cli, *sources, flags=()):
    write_problem("p", BOWL, *sources)
    finished = cli("run", "p", "--iterations", 1000, "--json", *flags)
    result = finished.json
    assert (finished.status, result["success"], result["fun"]) == (1, False, None)
    assert result["message"] in finished.err and "Traceback" not in finished.err
    assert f"in iteration {result['nit'] + 1}, at x = (" in result["message"]
    return result


@BOTH_WAYS
@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("if w[0] > 3.5: raise ValueError('too much')", "objective raised ValueError: too much"),
        ("if w[0] > 3.5: return x[2]", "objective raised IndexError"),
        ("if w[0] > 3.5: return np.nan", "objective returned a value that is not finite"),
        ("if w[0] > 3.5: return 1 / (x[0] - x[0])", "not finite"),
    ],
)
def test_the_last_good_point_is_stored(cli, way, statement, words):
    result = failure(cli, objective_with(statement), way)
    assert words in result["message"] and result["compiled"] == (not way)
    if "raised" in words:
        assert line_of("p/problem.py", statement) in result["message"]
    assert np.loadtxt("p/final.txt").tolist() == result["x"]
    flags = ["--iterations", result["nit"], "--set", "final_samples=0", "--json"]
    assert cli("run", "p", *flags).json["x_last"] == result["x_last"]


@pytest.mark.parametrize(
    ("statement", "error"),
    [
        ("return x[-3]", "IndexError"),
        ("return x[np.array([0, 2])].sum()", "IndexError"),
        ("return x[np.array([True])].sum()", "IndexError"),
        ("x[w[:1] < 99] = 0.0", "IndexError"),
        ("return np.eye(2)[2, :].sum()", "IndexError"),
        ("return x.flat[2]", "IndexError"),
        ("a, b, c = w", "ValueError"),
        ("x += np.ones(3)", "ValueError"),
        ("x[:1] -= w", "ValueError"),
        ("np.add(x, w, np.ones(3))", "ValueError"),
    ],
)
def test_a_wrong_index_or_shape_is_never_silent(cli, statement, error):
    message = failure(cli, objective_with(statement))["message"]
    assert f"raised {error}" in message and line_of("p/problem.py", statement) in message


@pytest.mark.parametrize(
    ("statement", "advice"),
    [
        ("return 2 ** -len(x)", "2.0 ** k"),
        ("return 10 ** (10 * len(x))", "2.0 ** k"),
        ("y = np.ones(3); y[1:] += y[:-1]", "b.copy()"),
        ("x += x[::-1]", "b.copy()"),
        ("y = np.ones((2, 2)); y -= y[0]", "b.copy()"),
    ],
)
def test_what_numba_would_compute_otherwise_goes_to_python_with_advice(cli, statement, advice):
    source = objective_with(f"if w[0] > 2.5: {statement}")
    write_problem("p", BOWL, source)
    write_problem("plain", BOWL, source, AS_PYTHON)
    for command in (("run", "--iterations", 1000), ("estimate",)):
        finished, plain = (cli(*command, name, "--json") for name in ("p", "plain"))
        assert (finished.status, finished.json["compiled"]) == (0, False)
        assert finished.json["fun"] == pytest.approx(plain.json["fun"], rel=1e-12)
        assert finished.err.count("running as plain Python") == 1 and advice in finished.err


def test_a_failure_at_random_is_not_passed_over(cli):
    statement = "if np.random.random() < 0.01: raise ValueError"
    assert "other noise" in failure(cli, objective_with(statement))["message"]


@BOTH_WAYS
@pytest.mark.parametrize(
    ("function", "returned", "words"),
    [
        ("gradient", "np.ones(3)", "must return 2 numbers, but returned an array of shape (3,)"),
        ("gradient", "x[1:]", "must return 2 numbers, but returned an array of shape (1,)"),
        ("gradient", "np.ones((2, 2))", "an array of shape (2, 2)"),
        ("gradient", "1.0", "must return 2 numbers, but returned one number"),
        ("gradient", "None", "but returned None"),
        ("gradient", "x * np.inf", "returned a value that is not finite"),
        ("objective", "x - w", "must return one number"),
        ("objective", "'1.5'", "but returned a str"),
        ("objective", "1j", "but returned a complex"),
    ],
)
def test_a_wrong_result_is_named(cli, way, function, returned, words):
    message = failure(cli, f"def {function}(x, w): return {returned}", way)["message"]
    assert f": {function} " in message and words in message


def test_the_line_is_that_of_the_helper_that_raised(cli):
    helper = "def cost(x):\n    assert x[0] < 0.5, 'out of range'\n    return 0.0\n"
    write_problem("p", "", helper_py=helper)
    message = failure(cli, "import helper", objective_with("helper.cost(x)"))["message"]
    assert "AssertionError: out of range" in message and "helper.py, line 2" in message


@pytest.mark.parametrize(
    ("drawn", "words"),
    [
        ("rng.random((2, n))", "the shape (16, k) was expected and (2, 16) found"),
        ("rng.random(2)", "one row for each"),
        ("rng.random((n, 2, 2))", "one row for each"),
        ("None", "but returned None"),
        ("[['a', 'b']] * n", "real numbers"),
    ],
)
def test_a_wrong_sample_is_refused_before_the_run(cli, here, drawn, words):
    write_problem("p", BOWL, f"def sample(rng, n): return {drawn}")
    finished = cli("run", "p")
    assert finished.status == 2 and "sample must return" in finished.err and words in finished.err
    assert not (here / "p/final.txt").exists()


@pytest.mark.parametrize(
    ("later", "words"),
    [
        ("1 / 0", "sample raised ZeroDivisionError"),
        ("rng.random((n, 3))", "(32, 2) was expected"),
        ("np.full((n, 2), np.nan)", "NaN"),
    ],
)
def test_a_sample_that_fails_later_stops_the_run(cli, later, words):
    result = failure(cli, f"def sample(rng, n): return rng.random((n, 2)) if n < 32 else {later}")
    assert words in result["message"] and result["nit"] > 0


def test_a_step_that_overflows(cli):
    flags = ["--set", "stepsize=programmed", "--set", "program_constant_1=1e200"]
    result = failure(cli, "bounds = None", flags=[*flags, "--set", "observe=no"])
    assert "overflowed" in result["message"] and np.isfinite(result["x"]).all()


def test_a_failure_in_the_first_iteration_keeps_the_former_answer(cli, here):
    write_problem("p", BOWL)
    cli("run", "p", "--iterations", 10)
    before = (here / "p/final.txt").read_bytes()
    assert failure(cli, objective_with("return x[-3]"))["nit"] == 0
    assert (here / "p/final.txt").read_bytes() == before


def test_from_python_a_failure_is_a_result_and_a_warning():
    def objective(x):
        if x[0] > 0.5:
            raise RuntimeError("out of range")
        return -x[0]

    with pytest.warns(sqgpc.SqgpcWarning, match="RuntimeError: out of range"):
        result = sqgpc.minimize(objective, [0.0], gradient=lambda x: (-1.0,))
    assert not result.success and 0 < result.x_last[0] <= 0.5
    assert f"{__file__}, line {objective.__code__.co_firstlineno + 2}" in result.message


def test_sys_exit_in_a_function_is_a_failure_like_any_other(cli):
    result = failure(cli, "import sys", objective_with("if w[0] > 3.5: sys.exit(0)"))
    assert "objective raised SystemExit" in result["message"] and result["nit"] > 0


def test_a_missing_sample_is_named(cli):
    assert "there is no sample" in failure(cli, objective_with("w[0] + 1"), "del sample")["message"]


def test_a_run_mentions_a_misspelt_name_but_no_imported_class(cli):
    write_problem("p", BOWL, "from scipy.optimize import Bounds\nbounds = None\ndel bounds")
    assert "is not read" not in cli("run", "p", "--iterations", 5).err
    write_problem("q", BOWL, "grad = gradient\ndel gradient")
    assert "`grad` is not read" in cli("run", "q", "--iterations", 5).err
