"""Maximising f is minimising −f, with the user's own sign wherever F shows."""

from pathlib import Path

import numpy as np
import pytest

from tests.user import BOWL, write_problem

HILL = """
def objective(x, w):
    return -((x[0] - w[0]) ** 2 + (x[1] - w[1]) ** 2)

def gradient(x, w):
    return -(2 * (x - w))
"""


@pytest.fixture(autouse=True)
def folders(here):
    write_problem("bowl", BOWL)
    write_problem("hill", BOWL, HILL)


@pytest.mark.parametrize("direction", ["gradient", "central_diff", "model"])
def test_the_run_is_the_mirror_of_minimising(cli, direction):
    flags = ["--json", "--evaluations", 2000, "--set", f"direction={direction}"]
    low = cli("run", "bowl", *flags, "--trace", "low.csv").json
    high = cli("run", "hill", *flags, "--trace", "high.csv", "--maximize").json
    assert (high["x"], high["converged"]) == (low["x"], low["converged"])
    assert high["fun"] == pytest.approx(-low["fun"])
    assert high["fun_interval"] == pytest.approx(-np.array(low["fun_interval"][::-1]))
    lows, highs = (np.loadtxt(name, delimiter=",", skiprows=1) for name in ("low.csv", "high.csv"))
    assert highs[:, 2:4].tolist() == (-lows[:, 2:4]).tolist()


def test_the_bound_is_on_the_shortfall(cli):
    out = cli("run", "hill", "--maximize", "--iterations", 3000, "--certify").out
    assert "F* − F(x) ≤" in out and "f is concave" in out and "F(x) = -" in out


def test_estimates_and_the_gradient_check_keep_the_sign(cli):
    assert cli("estimate", "hill", "--maximize", "--json").json["fun"] == pytest.approx(-7, abs=1)
    assert "agrees" in cli("check", "hill", "--maximize").out
    write_problem("wrong", BOWL, HILL, "def gradient(x, w):\n    return np.full(2, 123.0)")
    assert "it gives 123 " in cli("check", "wrong", "--maximize").out


def test_a_problem_file_cannot_ask_for_it(cli):
    write_problem("p", BOWL, "maximize = True")
    assert cli("run", "p", "--iterations", 2000).status == 0
    assert np.loadtxt(Path("p/final.txt")) == pytest.approx([1, 2], abs=0.2)
