"""`sqgpc check` finds what is wrong with a problem, and raises no false alarm."""

import os
import re
from types import SimpleNamespace

import pytest

from sqgpc.assessment import function_checks
from sqgpc.problem.location import examples
from tests.user import BOWL, line_of, write_problem

OWN_NOISE = """
del sample
def objective(x): return (x[0] - 3) ** 2 + (x[1] - 3) ** 2 + np.random.normal()
def gradient(x): return {} * (x - 3)
"""


def check(cli, *sources):
    finished = cli("check", write_problem("p", BOWL, *sources))
    return finished.status, dict(line.split(None, 1) for line in finished.out.splitlines())


def test_the_report(cli):
    rows = "import scipy.optimize as so; constraints = so.LinearConstraint([1, 1], 3, 3)"
    status, found = check(cli, rows, "print('noise')")
    assert (status, found["size"]) == (0, "2 variables, 2 random numbers in w")
    assert found["constraints"] == "4 finite bounds and 1 linear row (1 with equality, 2 nonzeros)"
    assert found["start"].startswith("infeasible: it violates the constraints by 3")
    assert found["compiled"] == "yes" and re.match(r"[\d.]+ [nµm]s a call", found["cost"])
    assert "warning" not in found and os.listdir("p") == ["problem.py"]


@pytest.mark.parametrize("name", [n for n, at in examples().items() if at.file.suffix != ".FOR"])
def test_every_example_passes(cli, name):
    finished = cli("check", name)
    assert finished.status == 0 and "warning" not in finished.out


def test_the_line_that_prevents_compiling(cli):
    source = "import time\ndef gradient(x, w):\n    time.sleep(0)\n    return 2 * (x - w)"
    status, found = check(cli, source)
    assert status == 0 and found["compiled"].startswith("no")
    assert line_of("p/problem.py", "time.sleep") in found["compiled"]


@pytest.mark.parametrize(
    "source",
    [
        "def gradient(x, w): return x - w",
        "def gradient(x, w): return 2 * (w - x)",
        "def gradient(x, w): return 2.1 * (x - w)",
        "def gradient(x, w, out): out[0] = 2 * (x[0] - w[0])",
        "def gradient(x, w, out): out = 2 * (x - w)",
        OWN_NOISE.format(-2),
    ],
)
def test_a_wrong_gradient_is_found(cli, source):
    status, found = check(cli, source)
    assert status == 1 and found["gradient"].startswith("disagrees")


@pytest.mark.parametrize(
    "source",
    [
        "def objective(x, w): return np.abs(x).sum()\ndef gradient(x, w): return np.sign(x)",
        "def objective(x, w): return float(f'{((x - w) ** 2).sum():.5g}')",
        "def objective(x, w): return 1e12 + ((x - w) ** 2).sum()",
        "x0 = [0.1, 0.1]\nobjective = lambda x, w: np.log(x).sum()\ngradient = lambda x, w: 1 / x",
        "bounds[0] = (0, 0)",
        OWN_NOISE.format(2),
    ],
    ids=["kink", "rounded", "offset", "partly undefined", "fixed variable", "own noise"],
)
def test_a_right_gradient_passes(cli, source):
    status, found = check(cli, source)
    assert status == 0 and found["gradient"].startswith("agrees")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("grad = gradient; del gradient", "name it `gradient`"),
        ("BOUNDS = bounds; del bounds", "name it `bounds`"),
        ("sample = lambda rng, n: np.random.rand(n, 2)", "something other than rng"),
        (OWN_NOISE.format(2), "draws its own noise"),
        ("def objective(x, w):\n if x[0] > 9: y = 1.0\n return y", "raises UnboundLocalError"),
        (
            "def objective(x, w): return 2**62 * len(x) * 1.0",
            "compiled, and 9.223372e+18 as Python",
        ),
    ],
)
def test_likely_slips_get_a_warning(cli, source, words):
    assert words in check(cli, source)[1]["warning"]


def test_a_function_that_fails_at_the_start(cli):
    finished = cli("check", write_problem("p", BOWL, "def gradient(x, w): return x[:1]"))
    assert finished.status == 1 and "gradient must return 2 numbers" in finished.err


@pytest.mark.parametrize(
    "source",
    [
        "def objective(x, w): return 1e308 * np.sin(1e9 * x[0])\nbounds[1] = (0, 0)",
        "bounds = [(0, 0), (0, 0)]\ndef gradient(x, w): return -x - 7",
        OWN_NOISE.format(-2).replace("+ np.random", "+ 1e200 * np.random"),
    ],
    ids=["overflow", "nothing to vary", "noise overflows"],
)
def test_no_agreement_is_claimed_without_finite_differences(cli, source):
    status, found = check(cli, source)
    assert status == 0 and found["gradient"].startswith("not checked")


def test_the_cost_leaves_out_what_the_first_call_compiles(cli, monkeypatch):
    """The clock is the problem's: an hour for the first call, and 2 ms for each other."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: 0.0, perf_counter=lambda: clock.now)
    monkeypatch.setattr(function_checks, "time", clock)
    source = """
        from sqgpc.assessment.function_checks import time as clock

        def objective(x, w):
            clock.now += 0.002 if clock.now else 3600
            return np.sum((x - w) ** 2)
    """
    assert check(cli, source)[1]["cost"].startswith("2 ms a call")
