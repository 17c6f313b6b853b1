"""The exact projection, held to daqp and to its optimality condition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, LinearConstraint, lsq_linear

from sqgpc import InputError
from sqgpc.engine.projection.project import project_once
from sqgpc.problem.scipy_forms import read_constraints
from sqgpc.solver.feasible import FeasibleSet
from sqgpc.solver.linear_programs import lowest_value
from sqgpc.storage import checkpoint
from tests.referees.convex import solve_qp
from tests.referees.polyhedra import random_set
from tests.referees.structures import STRUCTURES, coupled
from tests.solver.driving import advance_to, new_run


def projected(y, rows, bounds=None):
    constraints = read_constraints(bounds, rows, len(y))
    return FeasibleSet(constraints, "projection").project(np.array(y, float))


def by_daqp(constraints, matrix, y, metric):
    """None where daqp itself gives up, as it does on a few degenerate sets."""
    root = np.sqrt(metric)
    sizes = np.abs(matrix * root).max(axis=1)
    sizes[sizes == 0] = 1
    box = constraints.lower / root, constraints.upper / root
    rows = (
        matrix * root / sizes[:, None],
        constraints.row_lower / sizes,
        constraints.row_upper / sizes,
    )
    x = solve_qp(np.eye(len(y)), -y / root, *box, *rows)
    return x * root if x is not None and constraints.contains(x * root, 1e-9) else None


def unexplained_by_binding(constraints, matrix, y, metric, x):
    """The square of what the normals of the constraints that bind at x leave of y − x.

    It is 0 only at the projection, and bounds the squared distance from there.
    """
    rows, root = np.vstack([np.eye(len(x)), matrix]), np.sqrt(metric)
    near = 1e-8 * np.abs(rows).max(axis=1) * (1 + np.abs(x).max())
    at_upper = np.concatenate([constraints.upper, constraints.row_upper]) - rows @ x < near
    at_lower = rows @ x - np.concatenate([constraints.lower, constraints.row_lower]) < near
    normals = np.vstack([rows[at_upper], -rows[at_lower]]) * root
    normals, move = normals[normals.any(axis=1)], (y - x) / root
    if len(normals):
        normals = normals.T / np.linalg.norm(normals, axis=1)
        move -= normals @ lsq_linear(normals, move, (0, np.inf), "bvls", 1e-15, max_iter=5000).x
    return move @ move


@pytest.mark.parametrize(
    ("sets", "sizes", "metric_decades", "distance_decades"),
    [
        (400, (1, 8), 0, 2),
        (300, (1, 8), 2, 6),
        (300, (1, 8), 6, 2),
        (60, (8, 40), 0, 2),
        (60, (8, 40), 3, 3),
    ],
)
def test_warm_projections_on_awkward_sets_match_daqp(sets, sizes, metric_decades, distance_decades):
    fallbacks = 0
    for seed in range(sets):
        rng = np.random.default_rng(seed)
        n = rng.integers(*sizes)
        constraints, matrix, inside = random_set(rng, n, rng.integers(1, 2 * sizes[1]))
        feasible = FeasibleSet(constraints, "projection")
        multipliers, x = np.zeros(feasible.multiplier_count), np.empty(n)
        for _ in range(3):
            metric = 10 ** rng.uniform(-metric_decades, metric_decades, n)
            y = inside + rng.normal(size=n) * 10 ** rng.uniform(-2, distance_decades)
            assert project_once(feasible.region.projector, y, metric, multipliers, x), seed
            assert (constraints.lower <= x).all() and (x <= constraints.upper).all(), seed
            excess = np.maximum(
                matrix @ x - constraints.row_upper, constraints.row_lower - matrix @ x
            )
            assert (excess <= 1e-8 * np.abs(matrix).max(axis=1) * (1 + np.abs(x).max())).all(), seed
            if (expected := by_daqp(constraints, matrix, y, metric)) is not None:
                apart = ((x - expected) ** 2 / metric).sum()
            else:
                apart = unexplained_by_binding(constraints, matrix, y, metric, x)
            assert apart <= 1e-11 * (((y - x) ** 2 + 1) / metric).sum(), seed
        fallbacks += feasible.region.projector.fallbacks
    assert fallbacks > 0 if metric_decades > 2 else fallbacks < 0.1 * sets


def test_the_optimality_condition_tells_the_projection_from_a_feasible_neighbour():
    constraints = read_constraints(Bounds(0, 1), LinearConstraint([[1, 1]], ub=1), 2)
    given = constraints, np.ones((1, 2)), np.ones(2), np.array([1.0, 3.0])
    assert unexplained_by_binding(*given, np.array([0.75, 0.25])) < 1e-25
    assert unexplained_by_binding(*given, np.array([0.7501, 0.2499])) > 1e-9


@pytest.mark.parametrize("structure", STRUCTURES)
def test_large_structured_sets_meet_the_optimality_condition(structure):
    rng = np.random.default_rng(1)
    constraints = read_constraints(*structure(2500, rng), 2500)
    feasible = FeasibleSet(constraints, "projection")
    for distance in (0.1, 30):
        y = distance * rng.normal(size=2500)
        x = feasible.project(y)
        assert constraints.violation(x) < 1e-9
        # No point of the set lies in a direction that leads nearer to y.
        assert lowest_value(constraints, x - y) == pytest.approx((x - y) @ x, rel=1e-7)


def coupled_set(n, rng, **shape):
    bounds, rows = coupled(n, rng, **shape)
    return FeasibleSet(read_constraints(bounds, rows, n), "projection"), rows.A.toarray()


COUPLED = {
    "equalities": {},
    "mixed": {"inequalities": 0.5},
    "more rows than variables": {"rows": 1.5, "inequalities": 0.9},
    "dependent": {"dependent": 0.1},
    "degenerate": {"at_bounds": 0.3},
}


@pytest.mark.parametrize("shape", COUPLED)
def test_coupled_rows_match_daqp_at_any_step_and_metric(shape):
    rng, n = np.random.default_rng(3), 330
    feasible, matrix = coupled_set(n, rng, **COUPLED[shape])
    constraints, projector = feasible.enforced, feasible.region.projector
    assert projector.block_products.any()
    x, multipliers = np.full(n, 5.0), np.zeros(feasible.multiplier_count)
    for step, decades in ((1, 0), (1e-6, 0.5), (100, 0), (0.1, 3)):
        metric = 10 ** rng.uniform(-decades, decades, n)
        y = x - step * metric * rng.normal(size=n)
        assert project_once(projector, y, metric, multipliers, x)
        assert constraints.violation(x) < 1e-10
        if (expected := by_daqp(constraints, matrix, y, metric)) is not None:
            apart = ((x - expected) ** 2 / metric).sum()
        else:
            apart = unexplained_by_binding(constraints, matrix, y, metric, x)
        assert apart <= 1e-14 * (((y - x) ** 2 + 1) / metric).sum()


@pytest.mark.parametrize("shape", COUPLED)
def test_coupled_rows_need_no_factor(shape):
    rng, n = np.random.default_rng(4), 1500
    feasible, _ = coupled_set(n, rng, **COUPLED[shape])
    x = feasible.project(np.full(n, 5.0))
    for step in (1e-3, 3):
        x = feasible.project(x + step * rng.normal(size=n), 10 ** rng.uniform(-1, 1, n))
        assert feasible.enforced.violation(x) < 1e-10
    assert not feasible.region.projector.factor_ends.any()


def test_the_factor_ends_what_conjugate_gradients_have_no_budget_for():
    feasible, _ = coupled_set(330, np.random.default_rng(5), inequalities=0.3)
    y, projector = np.random.default_rng(6).normal(5, 9, 330), feasible.region.projector
    x = feasible.project(y)
    projector.block_products = np.minimum(projector.block_products, 1)
    assert_allclose(feasible.project(y), x, atol=1e-9)
    assert projector.factor_ends.any()


def test_an_empty_set_of_coupled_rows_is_refused_without_a_factor():
    rows = coupled(600, np.random.default_rng(7))[1]
    feasible = FeasibleSet(read_constraints(Bounds(4, 6), rows, 600), "projection")
    with pytest.raises(InputError, match="these conflict: row"):
        feasible.project(np.zeros(600))
    assert not feasible.region.projector.factor_ends.any()


def test_a_run_on_coupled_rows_is_the_same_in_slices_and_from_a_checkpoint(tmp_path):
    bounds, rows = coupled(330, np.random.default_rng(8), inequalities=0.3)
    problem = {
        "objective": lambda x, w: ((x - w) ** 2).sum() / 2,
        "gradient": lambda x, w: x - w,
        "sample": lambda rng, count: rng.normal(2, 3, (count, 330)),
    }
    problem |= {"x0": np.ones(330), "bounds": bounds, "constraints": rows}
    whole, cut = advance_to(new_run(problem), 60), new_run(problem)
    for iteration in range(1, 24):
        advance_to(cut, iteration).feasible.project(np.full(330, float(iteration)))
    (tmp_path / "saved").write_bytes(checkpoint.dump(cut))
    resumed = checkpoint.restore(checkpoint.read(tmp_path / "saved"), cut.problem)
    assert whole.feasible.region.projector.block_products.any()
    assert_array_equal(advance_to(resumed, 60).x, whole.x)


def test_the_projection_that_the_guide_prints():
    x = new_run("water").feasible.project(np.array([1000.0, 100, 100, 100, 100]))
    assert_allclose(x, [500, 56.324, 56.324, 56.324, 56.324], atol=1e-3)


def test_a_simplex_matches_the_sorting_formula():
    y = np.random.default_rng(2).normal(size=5000)
    tops = np.sort(y)[::-1]
    level = ((np.cumsum(tops) - 1) / np.arange(1, 5001)).max()
    x = projected(y, LinearConstraint(np.ones((1, 5000)), 1, 1), Bounds(0, np.inf))
    assert_allclose(x, np.maximum(y - level, 0), atol=1e-13)


@pytest.mark.parametrize("y", [[0, 0, 0], [1e12, -1e12, 3], [0.1, 0.2, 0.3]])
def test_a_set_that_is_one_point_up_to_rounding(y):
    x = projected(y, LinearConstraint([[1, 1, 1]], lb=0.1 + 0.2 + 0.3), Bounds(0, [0.1, 0.2, 0.3]))
    assert_allclose(x, [0.1, 0.2, 0.3], rtol=1e-9)


@pytest.mark.parametrize(
    ("rows", "bounds", "named"),
    [
        (
            LinearConstraint([[1, 1, 0]], lb=3),
            Bounds(0, 1),
            "row 1; the upper bounds of x(1), x(2)",
        ),
        (LinearConstraint([[0, 0, 1], [0, 0, 0]], lb=[0, 1]), None, "row 2"),
        (
            LinearConstraint([[1, 1, 1], [1, 0, 0], [2e6, 2e6, 2e6]], [1, 0, 2.1e6], [1, 5, 3e6]),
            None,
            "rows 1, 3",
        ),
        (
            LinearConstraint([[1, -1, 0], [1, 1, 1], [0, 1, -1]], ub=[-1, 99, -1]),
            [(0, None), (None, None), (None, 2 - 1e-6)],
            "rows 1, 3; the lower bound of x(1); the upper bound of x(3)",
        ),
    ],
)
@pytest.mark.parametrize("option", ["projection", "general_linear"])
def test_an_empty_set_is_refused_with_the_constraints_that_conflict(rows, bounds, named, option):
    problem = {
        "objective": lambda x: x.sum(),
        "x0": np.zeros(3),
        "bounds": bounds,
        "constraints": rows,
    }
    with pytest.raises(InputError) as refusal:
        new_run(problem, constraint=option)
    assert str(refusal.value).endswith(f"these conflict: {named}")


def test_random_sets_are_refused_once_a_row_cuts_them_off():
    refused = 0
    for seed in range(120):
        rng = np.random.default_rng(seed)
        constraints, matrix, _ = random_set(rng, 6, 8)
        cut = rng.normal(size=6)
        lowest = lowest_value(constraints, cut)
        if lowest == -np.inf:
            continue
        rows = [LinearConstraint(matrix, constraints.row_lower, constraints.row_upper)]
        bounds = Bounds(constraints.lower, constraints.upper)
        x = projected(rng.normal(size=6), [*rows, LinearConstraint(cut, ub=lowest + 1e-6)], bounds)
        assert cut @ x < lowest + 2e-6
        with pytest.raises(InputError, match=r"these conflict: rows? (\d, )*9"):
            projected(x, [*rows, LinearConstraint(cut, ub=lowest - 1e-5)], bounds)
        refused += 1
    assert refused > 40
