"""F along each variable. The functions are plain Python, and note where they are called."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from sqgpc.assessment.allowance import Watcher
from sqgpc.assessment.curves import NoProfile
from sqgpc.assessment.profile import profile
from sqgpc.parameters.files import default_parameters
from sqgpc.problem.definition import Problem
from sqgpc.problem.observations import observed
from sqgpc.report.profile import profile_lines, profile_remarks
from sqgpc.solver.run import Run

WEIGHTS = np.array([0.1, 5.0, 0.0])
X = np.array([4.0, 2.0, 8.0])


class Bowl:
    """F = Σ weight·x², under noise that is large but the same for all points."""

    def __init__(self, sign=1.0):
        self.sign, self.points = sign, []

    def __call__(self, x, w):
        self.points.append(x)
        return self.sign * (WEIGHTS @ x**2 + 1000 * w[0] + w[1] * x[0])


def normals(rng, n):
    return rng.standard_normal((n, 2))


def profiled(f, samples=100, keys=(), watcher=None, **parts):
    problem = Problem(f, **{"sample": normals, "x0": X} | parts)
    run = Run(problem, default_parameters().updated(dict(keys)))
    return profile(run, X, X, samples, watcher or Watcher())


@pytest.mark.parametrize("sign", [1, -1])
def test_the_changes_are_the_true_ones_with_the_users_sign(sign):
    found = profiled(Bowl(sign), keys={"maximize": sign < 0})
    for curve, x, weight in zip(found.curves, X, WEIGHTS, strict=True):
        assert curve.positions == pytest.approx(x * np.linspace(0.75, 1.25, 9))
        error = np.abs(curve.changes - sign * weight * (curve.positions**2 - x**2))
        assert (error <= 1.5 * curve.half_widths + 1e-9).all()
    expected = 2 / np.sqrt(found.samples)  # Of w·Δx, with Δx = 1.
    assert found.curves[0].half_widths[-1] == pytest.approx(expected, rel=0.4)
    assert found.curves[1].half_widths.max() < 1e-6


def test_a_table_gives_exact_values(tmp_path):
    found = profiled(Bowl(), **observed([[1, 2], [3, 6]], None, tmp_path))
    curve = found.curves[0]
    assert found.exact_over
    assert found.fun + curve.changes == pytest.approx(
        0.1 * curve.positions**2 + 20 + 2000 + 4 * curve.positions
    )


def test_it_stays_within_the_bounds_and_marks_what_is_off_a_row():
    f, row = Bowl(), LinearConstraint([[0, 0, 1]], ub=8.6)
    first, second, third = profiled(f, bounds=[(4, 4.1), (2, 2), (0, 99)], constraints=row).curves
    assert (np.min(f.points, 0)[:2].tolist(), np.max(f.points, 0)[:2].tolist()) == (
        [4, 2],
        [4.1, 2],
    )
    assert (first.centre, len(second.positions)) == (0, 1)
    assert third.feasible.tolist() == [True] * 6 + [False] * 3


def test_it_stays_on_the_rows_that_are_kept():
    f, rows = Bowl(), [[1, 1, 0], [0, 0, 1]]
    kept = LinearConstraint(rows, [6, -np.inf], [6, 8.5], keep_feasible=True)
    first, _, third = profiled(f, constraints=kept).curves
    assert np.sum(f.points, 1, where=[True, True, False]) == pytest.approx(6, abs=1e-12)
    assert np.max(f.points, 0)[2] == 8.5
    assert (first.moves_others, third.moves_others) == (True, False)
    assert first.changes[-1] == pytest.approx(0.1 * (4.5**2 - 16) + 5 * (1.5**2 - 4), abs=0.3)


@pytest.mark.parametrize("budget", [13, 14, 60, 500])
def test_it_stays_within_a_budget(budget):
    f = Bowl()
    found = profiled(f, keys={"number_of_evaluations": budget})
    assert len(f.points) <= budget
    assert isinstance(found, NoProfile) == (budget < 14)


def test_plain_python_gets_ten_times_the_calls_of_the_estimate():
    f = Bowl()
    profiled(f, samples=200)
    assert 1900 < len(f.points) <= 2000


def test_cut_short_it_shows_what_every_point_has_had():
    f = Bowl()
    found = profiled(f, watcher=Watcher(lambda: len(f.points) > 250))
    assert found.samples == 8
    assert found.curves[1].changes[-1] == pytest.approx(5 * (2.5**2 - 4))


@pytest.mark.parametrize("on_failure", ["stop", "skip"])
def test_where_f_fails_there_is_a_gap(on_failure):
    class Cliff(Bowl):
        def __call__(self, x, w):
            return super().__call__(x, w) if x[1] < 2.3 else np.nan

    found = profiled(Cliff(), keys={"on_failure": on_failure})
    assert np.isnan(found.curves[1].changes).tolist() == [False] * 7 + [True] * 2
    assert ("x = (4, 2.375, 8)" in "".join(profile_remarks(found))) == (on_failure == "stop")
    assert "failed" in profile_lines(found, None, 78, 4, 9)[-1]


def test_the_charts_fit_and_come_in_the_order_of_their_effect():
    names = ["a", "貯水池の容量 of the upper reservoir", "c"]
    lines = profile_lines(profiled(Bowl()), names, 78, 4, most=2)
    titles, top, *_, ends, changes = lines[lines.index("") + 1 :]
    assert max(map(len, lines)) <= 78
    assert titles.index("x(2) 貯水池") < titles.index("x(1) a")
    assert "1 more" in " ".join(lines)
    assert ends.split() == ["x", "1.5", "2.5", "3", "5"]
    assert changes.split()[:3] == ["ΔF", "-8.75", "+11.2"]
    assert [bool(part.strip()) for part in top.split("│")[1:]] == [True, False]
