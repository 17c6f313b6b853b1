"""Declaring requirements, and running them in every way that a problem can be run."""

import shutil

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import sqgpc
from tests.storage.test_checkpoint import assert_pieces_equal_the_whole
from tests.user import BOWL, numbers, write_problem

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# The optimum is (2, 1.2816).
STOCK = """
import numpy as np

x0 = [0.0, 0.0]
bounds = [(-9, 9)] * 2
requirements = [dict(name="spare", lb=2), dict(name="short", ub=0, probability=0.9)]

def sample(rng, n):
    return rng.standard_normal((n, 2))

def objective(x, w):
    return x[0] + 2 * x[1], x[0] - w[0], w[1] - x[1]

def gradient(x, w):
    return np.array([[1.0, 2.0], [1.0, 0.0], [0.0, -1.0]])
"""
CIRCLE = 'constraints = {"type": "ineq", "fun": lambda x: 50 - x[0] ** 2 - x[1] ** 2}'
IN_PYTHON = """
import fractions
compiled = objective
def objective(x, w):
    fractions.Fraction(1)
    return list(compiled(x, w))
"""


@pytest.mark.parametrize(
    ("first", "words"),
    [
        ('dict(name="spare", lower=2)', "'spare' lower lb"),
        ('dict(name="spare")', "'spare' limits nothing"),
        ('dict(name="spare", lb=3, ub=2)', "'spare' nothing lies"),
        ('dict(name="spare", lb="2")', "'spare' lb number"),
        ('dict(name="spare", lb=np.nan)', "'spare' lb number"),
        ('dict(name="spare", lb=2, probability=95)', "'spare' 0.95"),
        ('dict(name="spare", lb=2, probability=1)', "'spare' certainty"),
        ("dict(name=7, lb=2)", "requirements[0] name"),
        ('dict(name="short", lb=2)', "'short' twice"),
    ],
)
def test_a_wrong_declaration_is_refused_by_name(cli, here, first, words):
    write_problem("p", STOCK, f"requirements[0] = {first}")
    refused = cli("run", "p")
    assert refused.status == 2 and all(word in refused.err for word in words.split()), refused.err
    assert not (here / "p/final.txt").exists()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("del requirements[1]", "objective 3 spare"),
        ('requirements.append(dict(name="third", ub=1))', "objective 3 third"),
        ("def gradient(x, w):\n    return np.ones(2)", "gradient row 3"),
        ("def gradient(x, w):\n    return np.ones((2, 3))", "gradient row 3"),
        ("del requirements", "gradient `requirements`"),
        ('constraints = {"type": "less", "fun": abs}', "constraints ineq"),
        ('constraints = {"type": "eq", "fun": lambda x: x[5]}', "constraints IndexError"),
        ('constraints = {"type": "eq", "fun": sum, "jac": lambda x: 1.0}', "jac constraints"),
    ],
)
def test_outputs_that_do_not_match_are_refused_before_the_run(cli, here, change, words):
    write_problem("p", STOCK, change)
    refused = cli("run", "p")
    assert refused.status and all(word in refused.err for word in words.split()), refused.err
    assert not (here / "p/final.txt").exists()


def test_an_argument_is_never_taken_for_the_users_own_data():
    with pytest.raises(sqgpc.InputError, match="served"):
        sqgpc.minimize(lambda x: x[0] ** 2, [1.0], requirements=[{"name": "served", "lb": 1}])


def test_keep_feasible_is_refused_where_it_cannot_be_kept():
    kept = NonlinearConstraint(lambda x: x @ x, 0, 1, keep_feasible=True)
    with pytest.raises(sqgpc.InputError, match="keep_feasible"):
        sqgpc.minimize(lambda x: x[0], [0.0], constraints=kept)


@pytest.mark.parametrize(
    "data", ["np.array([3.0, 4.0])", '"numpy>=1"', '[dict(name="bolt", lb=2)]', '[{"size": 2}]']
)
def test_a_file_that_uses_the_name_for_its_own_data_runs_as_before(cli, data):
    write_problem("plain", BOWL)
    write_problem("own", BOWL, f"requirements = {data}")
    plain, own = (cli("run", name, "--json", "--iterations", 500) for name in ("plain", "own"))
    assert numbers(own.json) == numbers(plain.json) and own.json["requirements"] == []


@pytest.mark.parametrize("direction", ["gradient", "central_diff,same_observations"])
def test_plain_python_and_workers_give_the_compiled_numbers(cli, direction):
    write_problem("compiled", STOCK, CIRCLE)
    write_problem("plain", STOCK, CIRCLE, IN_PYTHON)
    flags = ["--json", "--iterations", 150, "--set", f"direction={direction}"]
    flags += ["--set", "final_samples=200"]
    compiled, plain = (cli("run", name, *flags).json for name in ("compiled", "plain"))
    shared = cli("run", "plain", *flags, "--workers", 2, "--workdir", "other").json
    assert compiled["compiled"] and not plain["compiled"]
    for each in (plain, shared):
        assert (each["x"], each["requirements"]) == (compiled["x"], compiled["requirements"])


@pytest.mark.parametrize("direction", ["gradient", "central_diff", "spsa,same_observations"])
def test_a_run_resumes_bit_for_bit(cli, direction):
    write_problem("p", STOCK, CIRCLE)
    flags = ["--set", f"direction={direction}"]
    assert_pieces_equal_the_whole(cli, "p", flags, [1, 37, 400, 1500])


def test_a_checkpoint_with_other_requirements_is_refused_and_kept(cli, here):
    write_problem("p", STOCK)
    cli("run", "p", "--iterations", 50)
    shutil.copy("p/checkpoint.sqg", "before")
    write_problem("p", STOCK, CIRCLE)
    refused = cli("run", "p", "--resume", "--iterations", 100)
    assert refused.status == 2 and "requirements" in refused.err
    assert (here / "before").read_bytes() == (here / "p/checkpoint.sqg").read_bytes()


@pytest.mark.parametrize("budget", [50, 700, 6000])
@pytest.mark.parametrize("direction", ["gradient", "central_diff,same_observations"])
def test_a_budget_holds_for_all_calls(direction, budget):
    calls = []

    def objective(x, w):
        calls.append(x)
        return x[0], w[0] - x[0]

    def gradient(x, w):
        calls.append(x)
        return [[1.0], [-1.0]]

    sqgpc.minimize(
        objective,
        [0.0],
        gradient=gradient,
        sample=lambda rng, n: rng.random(n),
        bounds=[(0, 2)],
        requirements=[{"ub": 0, "probability": 0.8}],
        direction=direction,
        number_of_evaluations=budget,
    )
    assert 0.7 * budget < len(calls) <= budget and 0 <= np.min(calls) <= np.max(calls) <= 2


@pytest.mark.parametrize("direction", ["gradient", "central_diff,same_observations"])
def test_a_call_in_which_one_output_fails_is_skipped_whole(cli, direction):
    failing = """
    sound = objective
    def sample(rng, n):
        return rng.standard_normal((n, 3))
    def objective(x, w):
        f, spare, short = sound(x, w)
        return f, np.nan if w[2] > 1.5 else spare, short
    """
    write_problem("p", STOCK, failing)
    flags = ["--json", "--set", f"direction={direction}"]
    assert "not finite" in cli("run", "p", *flags).json["message"]
    result = cli("run", "p", *flags, "--set", "on_failure=skip").json
    assert result["x"] == pytest.approx([2, 1.2816], abs=0.03) and result["nfail"]
    assert all(each["met"] for each in result["requirements"])
