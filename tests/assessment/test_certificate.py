"""The bound on the gap."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from sqgpc.assessment import certificate
from sqgpc.assessment.certificate import certify
from sqgpc.assessment.result import conclude
from tests.referees import convex
from tests.referees.exact import EXACT
from tests.solver.driving import advance_to, new_run


@pytest.mark.parametrize(("name", "below"), [("water", 1), ("inventory", 0.5), ("farmer", 500)])
def test_the_bound_holds_and_is_tight_enough_to_use(name, below):
    result = conclude(advance_to(new_run(name), 100_000), certify=True)
    assert EXACT[name].gap(result.x) <= result.gap_bound < below
    assert "assuming that f is convex" in result.gap_message


def test_at_a_poor_point_the_bound_is_near_the_gap():
    run = new_run("inventory")
    assert 1 - 0.01 < certify(run, run.x).bound / EXACT["inventory"].gap(run.x) < 1.1


def test_coverage_where_the_bound_has_no_slack(monkeypatch):
    """For a linear f with a clear optimum the planes are exact, so the limit alone must cover."""
    monkeypatch.setattr(certificate, "LONGEST_BATCH", 40)
    problem = {"objective": lambda x, w: x[0] * w[0], "gradient": lambda x, w: w}
    problem |= {"sample": lambda rng, n: rng.normal(1, 0.5, n), "x0": [2.0], "bounds": [(0, 5)]}
    run, covered = new_run(problem), 0
    for seed in range(200):
        run.change(run.parameters.updated({"seed": seed}))
        covered += certify(run, run.x).bound >= 2
    assert 182 <= covered <= 198


def test_a_kink_with_no_noise_is_certified_closely():
    case = convex.polyhedral(4, 12, "max")
    run = advance_to(new_run(case.arguments | {"bounds": [(-20, 20)] * 4}), 20_000)
    gap, first_gap = (case.value(x) - case.optimum for x in (run.answer, run.start))
    assert gap - 1e-9 <= certify(run, run.answer).bound < 0.01 * first_gap


BOWL = {"objective": lambda x: x @ x, "gradient": lambda x: 2 * x, "x0": [0.5, 0.5]}
DIAMOND = LinearConstraint([[1, 1], [1, -1]], -2, 2)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"gradient": None, "bounds": [(0, 1)] * 2}, "needs a gradient"),
        ({}, "unbounded"),
        ({"bounds": [(0, None), (0, 1)]}, "unbounded"),
        ({"constraints": LinearConstraint([[1, 1]], -2, 2)}, "unbounded"),
        ({"objective": lambda x: -(x @ x), "constraints": DIAMOND, "x0": [1.0, 1.0]}, "not convex"),
    ],
)
def test_it_says_why_it_cannot_apply(changes, reason):
    run = new_run(BOWL | changes)
    found = certify(run, run.x)
    assert found.bound is None and reason in found.message


def test_rows_alone_can_bound_the_set_and_the_point_must_lie_in_it():
    run = new_run(BOWL | {"constraints": DIAMOND})
    assert certify(run, run.x).bound == pytest.approx(0.5, rel=1e-3)
    assert "violates" in certify(run, np.array([3.0, 0])).message
