"""The run object: its numbers depend on the seed alone, and a change keeps what it should."""

import functools
import threading
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import LinearConstraint

from sqgpc import InputError
from sqgpc.assessment.estimation import estimate
from sqgpc.native.struct import Struct
from sqgpc.problem.request import Request
from tests.engine.probes import columns, scripted
from tests.referees.exact import write_network
from tests.solver.driving import advance_to, new_run, rows_to

METHODS = [
    {},
    {"direction": "spsa,randomization,averaging"},
    {"stepsize": "adaptive_3,vector", "direction": "random_search,same_observations,sampling"},
]


def snapshot(struct):
    values = (getattr(struct, name) for name in struct.fields)
    return [snapshot(v) if isinstance(v, Struct) else np.array(v).tobytes() for v in values]


@pytest.mark.parametrize("method", METHODS)
def test_pauses_display_and_estimates_change_no_bit(method):
    straight = advance_to(new_run("water", **method), 3000)
    run, rng = new_run("water", **method), np.random.default_rng(0)
    while run.iteration < 3000:
        run.change(run.parameters.updated({"display_frequency": rng.integers(1, 9)}))
        run.advance(min(3000, run.iteration + rng.integers(0, 99)), collect=rng.random() < 0.5)
        list(estimate(run, run.x, 20, 10))
    assert_array_equal(run.row(), straight.row())
    assert_array_equal(run.answer, straight.answer)
    assert not np.array_equal(advance_to(new_run("water", seed=2, **method), 3000).x, run.x)


def test_plain_python_gives_the_compiled_numbers_and_one_notice():
    compiled, plain = Request("inventory").load(), Request("inventory").load()
    plain.objective = functools.partial(plain.objective)
    runs = new_run(compiled), new_run(plain)
    assert [run.compiled for run in runs] == [True, False]
    assert [sum("plain Python" in n.text for n in run.take_notices()) for run in runs] == [0, 1]
    assert_allclose(*(rows_to(run, 500) for run in runs), rtol=1e-9, atol=1e-9)


def test_the_loop_releases_the_gil_and_can_be_halted():
    run = new_run({"objective": lambda x: x[0] ** 2, "x0": [1.0]})
    run._slices.size = 10**15
    worker = threading.Thread(target=run.advance, kwargs={"collect": False}, daemon=True)
    worker.start()
    while run.iteration < 1000:  # This thread could not count if the loop held the GIL.
        pass
    run.halt()
    worker.join(60)
    assert not worker.is_alive()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("failing_call", [1, 17, 33, 200])
def test_a_failed_iteration_leaves_no_trace(method, failing_call):
    def flaky(failing):
        problem, calls = Request("water").load(), []
        water = problem.objective

        def objective(x, w):
            calls.append(None)
            return np.nan if len(calls) == failing else water(x, w)

        problem.objective = functools.partial(objective)
        return new_run(problem, **(Request("water").parameters().plain() | method))

    run = flaky(failing_call)
    while run.failure is None:
        run.advance(run.iteration + 1)
    clean = advance_to(flaky(0), run.iteration)
    assert snapshot(run.state) == snapshot(clean.state)
    assert_array_equal(advance_to(run, 300).row(), advance_to(clean, 300).row())


def test_a_new_value_keeps_everything():
    run = scripted([8], [4, 8], direction="gradient,aggregation", aggregation=0.5)
    advance_to(run, 1).change(run.parameters.updated({"aggregation": 0.25, "initial_stepsize": 9}))
    found = columns(run, 2)
    assert_allclose([found[k][0] for k in ("stepsize", "estimate", "gradient_norm")], [1, 6, 4.5])
    assert_allclose(run.x, [-9])


def test_a_larger_memory_reaches_back_before_the_change():
    values = np.random.default_rng(0).normal(size=3001)
    run = advance_to(
        scripted([1], values, information="function_estimate_3,gradient_estimate_1"), 3000
    )
    run.change(run.parameters.updated({"memory_size": 5000}))
    assert_allclose(columns(run, 3001)["estimate"], values[-1025:].mean())


def test_a_new_option_begins_anew_and_the_others_go_on():
    run = advance_to(scripted([8], [4, 8], direction="gradient,aggregation", aggregation=0.5), 1)
    run.set_stepsize(7)
    change = {"stepsize": "adaptive_1", "information": "function_estimate_3,gradient_estimate_1"}
    run.change(run.parameters.updated(change))
    found = columns(run, 2)
    assert_allclose([found[k][0] for k in ("stepsize", "estimate", "gradient_norm")], [1, 8, 5])
    run.change(run.parameters.updated({"direction": "gradient,averaging"}))
    assert_allclose(advance_to(run, 3).x, [-4 - 6 - 8])


def test_leaving_vector_or_auto_puts_r_back_to_one():
    for former in ("interactive,vector", "auto"):
        run = advance_to(scripted([[1, 3]], stepsize=former, scaling_frequency=1), 3)
        before = run.x
        run.change(run.parameters.updated({"stepsize": "interactive"}))
        assert_allclose(before - advance_to(run, 4).x, [1, 3])


@pytest.mark.parametrize("how", ["point", "constraints"])
def test_a_jump_keeps_only_s_and_the_stepsize(how):
    information = "function_estimate_1,gradient_estimate_1,average_point"
    settings = {"direction": "gradient,aggregation", "aggregation": 0.5, "constraint": "none"}
    run = scripted(
        [8], [4, 8, 2], problem={"bounds": [(20, 99)]}, information=information, **settings
    )
    advance_to(run, 2).set_stepsize(0.5)
    if how == "point":
        run.replace_point([20])
    else:
        run.change(run.parameters.updated({"constraint": "bounds"}))
    assert run.x == run.answer == [20]
    found = columns(run, 3)
    names = ("iteration", "stepsize", "estimate", "gradient_norm", "performance")
    assert_allclose([found[name][0] for name in names], [3, 0.5, 2, 4, 0])


def test_another_seed_begins_everything_anew():
    run = advance_to(new_run("water"), 50)
    other = run.parameters.updated({"seed": 5})
    assert run.would_restart(other) and not run.would_restart(run.parameters.updated({"zoom": 2}))
    run.change(other)
    assert_array_equal(rows_to(run, 800), rows_to(new_run("water", seed=5), 800))


@pytest.mark.parametrize(
    "change",
    [
        {"stepsize": "auto,vector"},
        {"constraint": "one_linear"},
        {"constraints_file": "none.con"},
        {"number_of_variables": 4},
    ],
)
def test_a_refused_change_leaves_the_run_as_it_was(change):
    run = advance_to(new_run("water"), 50)
    before = snapshot(run.state), run.parameters
    with pytest.raises(InputError):
        run.change(run.parameters.updated(change))
    assert (snapshot(run.state), run.parameters) == before


def test_memory_does_not_grow_with_the_iterations():
    run = advance_to(new_run("water"), 200_000)
    tracemalloc.start()
    advance_to(run, 400_000)
    early = tracemalloc.get_traced_memory()[0]
    advance_to(run, 3_000_000)
    late = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert late - early < 20_000


@pytest.mark.parametrize("constraint", ["projection", "general_linear"])
def test_ten_times_the_limits_of_1988(tmp_path, constraint):
    exact = write_network(tmp_path, 2000)
    information = "function_estimate_3,gradient_estimate_1,average_point"
    run = new_run(str(tmp_path), constraint=constraint, information=information, memory_size=500)
    assert (run.size, run.constraints.rows, len(run.constraints.columns)) == (10_000, 2000, 10_000)
    tracemalloc.start()
    advance_to(run, 600)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000_000
    assert exact.relative_gap(run.answer) < 0.02


def test_differences_of_a_wide_problem_draw_their_rows_in_small_blocks():
    sizes = []

    def sample(rng, n):
        sizes.append(n)
        return rng.random((n, 3000))

    problem = {
        "objective": lambda x, w: np.sum((x - w) ** 2),
        "sample": sample,
        "x0": np.zeros(3000),
    }
    problem["constraints"] = LinearConstraint(np.ones(3000), ub=1)
    advance_to(new_run(problem, direction="central_diff"), 1)
    assert sum(sizes) > 6000 and max(sizes) == 16
