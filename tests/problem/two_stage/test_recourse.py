"""f, its gradient, its cuts and the distribution, against SciPy's linprog and closed forms."""

import numpy as np
import pytest
from scipy.stats import norm

from sqgpc.problem.request import Request
from sqgpc.problem.two_stage.failures import NoRecourse
from sqgpc.solver.l_shaped.scenarios import Scenarios
from tests.referees.two_stage import Dense, Stocks, write


def load(folder):
    return Request(str(folder)).load()


def test_values_and_slopes_with_every_kind_of_entry_random(tmp_path):
    case = Dense.drawn(1, entries=6, values=2, kinds="hqTWuc")
    problem, rng = load(case.write(tmp_path)), np.random.default_rng(0)
    omegas, probabilities = problem.outcomes.rows, problem.outcomes.probabilities
    for x in rng.uniform(0, 3, (3, 4)):
        together = problem.recourse.solve(x, omegas, None).values.sum(axis=1)
        assert together == pytest.approx([problem.objective(x, w) for w in omegas])
        assert probabilities @ together == pytest.approx(case.value(x), rel=1e-9)
        move = 1e-5 * rng.normal(size=4)
        slope = probabilities @ [problem.gradient(x, w) for w in omegas]
        assert slope @ move == pytest.approx(case.value(x + move) - case.value(x), rel=1e-4)


@pytest.mark.parametrize(
    ("sense", "span", "ends"),
    [("L", -2, (3, 5)), ("G", -2, (5, 7)), ("E", 2, (5, 7)), ("E", -2, (3, 5)), ("G", 0, (5, 5))],
)
def test_ranges_the_constant_and_the_sense(tmp_path, sense, span, ends):
    core = (
        f"OBJSENSE MAX\nROWS\n N gain\n {sense} r\nCOLUMNS\n x gain -1\n y gain 1 r 1\n"
        f"RHS\n rhs r 5 gain -100\nRANGES\n span r {span}\nENDATA"
    )
    time, stoch = "PERIODS\n x gain A\n y r B\nENDATA", "INDEP UNIFORM\n y gain -1 1\nENDATA"
    problem, x = load(write(tmp_path, core, time, stoch)), np.array([2.0])
    assert [problem.objective(x, np.array([q])) for q in (-1.0, 1.0)] == [
        98 - ends[0],
        98 + ends[1],
    ]
    assert problem.gradient(x, np.ones(1)) == -1 and problem.maximizes


def test_a_call_does_not_depend_on_those_before_it(tmp_path):
    """At these points stock equals demand, so that the duals are not unique."""
    folder = Stocks.drawn(1, 3, 5, rare=0.1).write(tmp_path)
    points = [(w, w) for w in load(folder).outcomes.rows[::3]]
    slopes = []
    for step in (1, -1):
        problem = load(folder)
        slopes.append([problem.gradient(*point).tolist() for point in points[::step]][::step])
    assert slopes[0] == slopes[1]


def test_a_cut_removes_the_point_and_no_feasible_one(tmp_path):
    case = Dense.drawn(5, entries=5, values=2, complete=False, kinds="hTWu")
    problem, cuts, feasible = load(case.write(tmp_path)), [], []
    for x in np.random.default_rng(0).uniform(0, 3, (25, 4)):
        try:
            problem.recourse.solve(x, problem.outcomes.rows, None)
            feasible.append(x)
        except NoRecourse as error:
            assert case.value(x) == np.inf and not error.allows(x)
            cuts.append(error)
    assert len(cuts) > 3 and len(feasible) > 3
    assert all(cut.allows(x) for cut in cuts for x in feasible)


def test_a_stretched_sample_shows_rare_outcomes_at_their_true_weight(tmp_path):
    for rare, level, chance in ((1e-4, 7.0, 1e-4), (0.0, 3.5, norm.sf(3.5))):
        case = Stocks.drawn(2, 3, 10, rare)
        sample = Scenarios(load(case.write(tmp_path)).recourse, (1,))
        omegas, weights = sample.take(0, 1 << 14)
        beyond = (omegas - case.means) / case.deviations > level
        assert (beyond.mean(axis=0) > 4 * chance).all()
        assert (weights[:, 1:] * beyond).mean(axis=0) == pytest.approx([chance] * 3, rel=0.15)
        assert np.array_equal(sample.take(100, 7)[0], omegas[100:107])


def test_each_entry_belongs_to_the_one_piece_that_it_can_change(tmp_path):
    case = Dense.drawn(8, entries=0, m=3)
    case.data["W"][:, :4] = np.eye(3, 4)
    for key in ("h", 0), ("q", 5), ("T", 2, 2), ("W", 1, 1), ("u", 2), ("c", 3), ("q", 0):
        case.random[key] = case.data[key[0]][key[1:]] * np.array([0.9, 1.1]), np.full(2, 0.5)
    recourse = load(case.write(tmp_path)).recourse
    omegas = recourse.distribution.mean * (1 + 0.1 * np.eye(8, 7, -1))
    values = recourse.solve(np.full(4, 0.1), omegas, None).values
    changed = np.argwhere(np.abs(values[1:] - values[0]) > 1e-9)
    assert changed.tolist() == [[k, piece] for k, piece in enumerate(recourse.pieces.of_random)]
    assert recourse.pieces.count == 4


def test_legs_are_the_samples_scenarios_at_few_draws(tmp_path, monkeypatch):
    recourse = load(Stocks.drawn(2, 5, 10).write(tmp_path)).recourse
    whole, sample = Scenarios(recourse, (1,)).take(0, 1024), Scenarios(recourse, (1,))
    draws, draw = [], recourse.stretching.at
    monkeypatch.setattr(recourse.stretching, "at", lambda at: draws.append(at) or draw(at))
    for first, count in [*((k, 4) for k in range(0, 512, 4)), (0, 8), (250, 12), (512, 512)]:
        for leg, all_of_them in zip(sample.take_leg(first, count), whole, strict=True):
            assert np.array_equal(leg, all_of_them[first : first + count])
    assert len(draws) <= 5
