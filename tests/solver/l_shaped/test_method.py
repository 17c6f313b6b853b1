"""Runs on two-stage programs, with the extensive form or a closed form as the referee."""

import numpy as np
import pytest

import sqgpc
from sqgpc.assessment.allowance import UNWATCHED
from sqgpc.assessment.automatic import run_to_stop
from sqgpc.errors import InputError, SqgpcError
from sqgpc.problem.two_stage import plans
from sqgpc.solver.l_shaped import planner, search
from sqgpc.storage import checkpoint
from tests.referees.two_stage import Dense, Stocks, write
from tests.solver.driving import advance_to, new_run, rows_to

TIME = "PERIODS\n x cost A\n y r B\nENDATA"


@pytest.fixture(autouse=True)
def no_least_work(monkeypatch):
    monkeypatch.setattr(planner, "LEAST_WORK", 0.05)


@pytest.fixture
def no_extensive_form(monkeypatch):
    monkeypatch.setattr(plans, "MOST_NUMBERS", 0)


def finished(folder, **settings):
    run = new_run(str(folder), **settings)
    for _ in run_to_stop(run, UNWATCHED):
        pass
    if run.failure:
        raise run.failure
    return run


def pooled(folder, demands=10, law="UNIFORM", bound=""):
    """One capacity x must serve all demands, each of which lies between 1 and 2."""
    goods = range(demands)
    core = "ROWS\n N cost\n L r\n" + "".join(f" G d{i}\n" for i in goods)
    core += "COLUMNS\n x cost 1 r -1\n y r 1\n" + "".join(f" y{i} r 1 d{i} 1\n" for i in goods)
    stoch = f"INDEP {law}\n" + "".join(f" RHS d{i} 1 2\n" for i in goods)
    return write(folder, f"{core}BOUNDS\n{bound}\nENDATA", TIME, stoch + "ENDATA")


@pytest.mark.parametrize("seed", range(4))
def test_few_scenarios_end_at_the_exact_optimum(tmp_path, seed):
    case = Dense.drawn(seed, complete=seed < 2)
    result = sqgpc.solve(case.write(tmp_path))
    assert result.fun == pytest.approx(case.value(), rel=1e-9)
    assert case.value(result.x) == pytest.approx(result.fun, rel=1e-9)
    assert result.fun_interval == [result.fun] * 2 and result.converged and not result.warnings
    assert result.message == "the exact optimum was found, over all 81 scenarios"
    assert result.names == ("x0", "x1", "x2", "x3")


@pytest.mark.parametrize("seed", [10, 16, 22, 37])
def test_the_planes_alone_find_it_too(tmp_path, no_extensive_form, seed):
    case = Dense.drawn(seed, entries=5, complete=seed % 4 == 0, n=8, m=6)
    run = finished(case.write(tmp_path))
    assert case.value(run.answer) == pytest.approx(case.value(), rel=1e-8)
    assert "exact optimum" in run.stop_reason


@pytest.mark.parametrize(
    "case", [Stocks.drawn(3, 3, 4), Stocks.drawn(4, 2, 2000), Stocks.drawn(5, 9, 3000, rare=1e-3)]
)
def test_many_scenarios_and_rare_penalties(tmp_path, case):
    run = finished(case.write(tmp_path))
    assert case.value(run.answer) <= (1 + 1e-4) * case.value()
    assert "sampled scenarios" in run.stop_reason


@pytest.mark.parametrize("settings", [{}, {"direction": "gradient"}, {"stepsize": "programmed"}])
def test_cuts_reach_a_corner_that_no_sample_holds(tmp_path, settings):
    run = finished(pooled(tmp_path), number_of_iterations=60, **settings)
    assert run.constraints.contains(np.array([20.0]))
    assert not run.constraints.contains(np.array([19.999]))
    assert run.answer == pytest.approx([20.0], abs=0.1 if settings else 1e-9)


def test_the_guides_rules_take_a_gradient_from_it(tmp_path):
    case = Stocks.drawn(3, 2, 4)
    folder, rule = str(case.write(tmp_path)), {"stepsize": "adaptive_1"}
    assert "gradient" in new_run(folder, **rule).parameters.options
    rows = [rows_to(new_run(folder, direction=d, **rule), 30) for d in ("gradient", "l_shaped")]
    assert np.array_equal(rows[0][:, -2:], rows[1][:, -2:])
    run = advance_to(new_run(folder), 12)
    run.change(run.parameters.updated(rule))
    advance_to(run, 30).change(run.parameters.updated({"stepsize": "auto"}))
    assert case.value(advance_to(run, 90).answer) <= (1 + 1e-4) * case.value()


@pytest.mark.parametrize("settings", [{}, {"direction": "gradient"}])
def test_a_resumed_run_has_its_cuts_and_repeats_bit_for_bit(tmp_path, monkeypatch, settings):
    monkeypatch.setattr(planner, "LEG_WORK", 0.0)  # So that it stops within passes.
    folder = Dense.drawn(37, entries=14, complete=False, n=8, m=6).write(tmp_path)
    run, file = new_run(str(folder), **settings), tmp_path / "saved"
    for stop in (17, 38, 59):
        file.write_bytes(checkpoint.dump(advance_to(run, stop)))
        resumed = checkpoint.restore(checkpoint.read(file), new_run(str(folder)).problem)
        assert len(run.feasible.cuts) and np.array_equal(resumed.feasible.cuts, run.feasible.cuts)
        assert rows_to(resumed, stop + 20).tobytes() == rows_to(run, stop + 20).tobytes()


def test_resuming_with_other_data_forgets_the_planes_and_the_cuts(cli, here):
    folder = pooled(here / "p", demands=3)
    assert cli("run", folder, "--json", "--set", "final_samples=0").json["x"] == pytest.approx([6])
    (folder / "p.sto").write_text((folder / "p.sto").read_text().replace(" 2\n", " 1.5\n"))
    resumed = cli("run", folder, "--resume", "--json")
    assert "p.sto changed" in resumed.err and resumed.json["x"] == pytest.approx([4.5])


@pytest.mark.parametrize("name", ["own", "at.sums", "at.cursor", "planes.groups", "bases"])
def test_a_damaged_state_is_refused(tmp_path, name):
    run = advance_to(new_run(str(Stocks.drawn(3, 3, 4).write(tmp_path))), 3)
    (file := tmp_path / "saved").write_bytes(checkpoint.dump(run))
    saved = checkpoint.read(file)
    saved.arrays[f"planner.{name}"][0] = np.nan if name == "at.sums" else -1e6
    with pytest.raises(InputError, match="damaged"):
        checkpoint.restore(saved, run.problem)


def test_memory_does_not_grow_with_the_sample(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "MOST_KEPT_BASES", 1000)
    run, sizes = new_run(str(Stocks.drawn(3, 3, 4).write(tmp_path))), []
    while run.planner.search.count <= 4096:
        advance_to(run, run.iteration + 1)
        sizes.append(sum(map(len, run.planner.saved().values())))
    assert max(sizes) < 8192  # The last sample's bases alone would take three times that.


@pytest.mark.parametrize("budget", [150, 1000])
def test_a_budget_is_kept(tmp_path, budget):
    run = finished(Stocks.drawn(3, 3, 4).write(tmp_path), number_of_evaluations=budget)
    assert budget / 2 < run.calls.made == run.evaluations <= budget


@pytest.mark.parametrize("settings", [{}, {"direction": "gradient"}])
@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ({"bound": " UP B x 19"}, "no x is feasible: each leaves the second stage infeasible"),
        ({"bound": " UP B x 5"}, "no x is feasible: each leaves the second stage infeasible"),
        ({"bound": " UP B x 5\n LO B x 6"}, "no x is feasible: .* of the first stage conflict"),
        ({"bound": " UP B y3 1.99"}, "no x is feasible: .* the row 'd3' cannot be met"),
        ({"law": "NORMAL"}, "no x is feasible: .* is NORMAL and has no worst case"),
    ],
)
def test_no_feasible_x_is_said_plainly(tmp_path, problem, message, settings):
    with pytest.raises(SqgpcError, match=message):
        finished(pooled(tmp_path, **problem), number_of_iterations=300, **settings)


@pytest.mark.parametrize("law", ["DISCRETE\n RHS r 1 .5\n RHS r 2 .5", "UNIFORM\n RHS r 1 2"])
@pytest.mark.parametrize(
    ("sense", "message"),
    [("G", "the second stage is unbounded"), ("L", "the problem is unbounded")],
)
def test_unboundedness_is_said_plainly(tmp_path, monkeypatch, law, sense, message):
    monkeypatch.setattr(planner, "SURE_OF_RUNAWAY", 64)
    core = f"ROWS\n N cost\n {sense} r\nCOLUMNS\n x cost 1 r -1\n y cost -2 r 1\nENDATA"
    with pytest.raises(SqgpcError, match=message):
        finished(write(tmp_path, core, TIME, f"INDEP {law}\nENDATA"))


def test_a_rare_outcome_may_be_all_that_bounds_x(tmp_path):
    """x earns 1, and once in 2,000 times costs 5,000 beyond the demand."""
    core = "ROWS\n N cost\n G r\nCOLUMNS\n x cost -1 r -1\n y r 1\nENDATA"
    stoch = "INDEP UNIFORM\n RHS r -20 -10\nINDEP DISCRETE\n y cost 0 .9995\n y cost 5000 .0005"
    run = advance_to(new_run(str(write(tmp_path, core, TIME, stoch + "\nENDATA"))), 1)
    while run.planner.search.count <= 4096:
        advance_to(run, run.iteration + 1)
    assert run.answer == pytest.approx([14.0], abs=1.5)


def test_a_normal_demand_is_not_refused_for_its_chance_of_being_negative(tmp_path):
    core = "ROWS\n N cost\n L r\nCOLUMNS\n x cost 1 r -1\n y cost -2 r 1\nENDATA"
    folder = write(tmp_path, core, TIME, "INDEP NORMAL\n UP B y 100 400\nENDATA")
    assert new_run(str(folder)).problem.objective(np.array([90.0]), np.array([-3.0])) == 90


@pytest.mark.parametrize(
    ("problem", "settings"),
    [
        ("island", {"maximize": True}),
        ("island", {"constraints_file": "island.cor"}),
        ("inventory", {"direction": "l_shaped"}),
    ],
)
def test_keys_that_do_not_suit_are_refused(problem, settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        new_run(problem, **settings)


def test_workers_give_the_same_numbers(tmp_path):
    folder = Stocks.drawn(1, 200, 4).write(tmp_path)  # A leg is of several bundles.
    settings = {"number_of_iterations": 30, "final_samples": 0}
    alone, shared = (sqgpc.solve(folder, workers=count, **settings) for count in (1, 2))
    assert shared.x.tobytes() == alone.x.tobytes() and shared.nfev == alone.nfev
