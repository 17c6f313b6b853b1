"""Rehearsed and batched calls against the same run made one call at a time.

Python's own `map` takes the workers' place, and so no process has to start.
"""

import collections
import functools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sqgpc
from sqgpc.assessment.allowance import UNWATCHED, Allowance
from sqgpc.assessment.noise_survey import survey_noise
from sqgpc.native.functions import WrongResult
from sqgpc.parameters.files import default_parameters
from sqgpc.problem.definition import Problem
from sqgpc.problem.own_state import OwnState
from sqgpc.solver.run import Run
from sqgpc.solver.streams import Stream, new_generator
from sqgpc.solver.workers.crew import Workers
from sqgpc.solver.workers.hazards import Evidence, Hazards
from tests.user import numbers


def plain(function):
    """numba does not try such a function, which saves its time."""
    return functools.partial(function)


def valley(x, w):
    return float(np.sum((np.cumsum(x) - w) ** 2))


def slopes(x, w):
    return 2 * np.cumsum((np.cumsum(x) - w)[::-1])[::-1]


def sample(rng, n):
    return rng.normal(1.0, 0.3, (n, 3))


class NotingMap:
    def __init__(self):
        self.rounds = []

    def __call__(self, function, items):
        if chunks := [errand.calls for _, errand in items if errand.calls]:
            self.rounds.append(chunks)
        return map(function, items)

    def sizes(self):
        return [sum(map(len, chunks)) for chunks in self.rounds]


def solved(objective=valley, **given):
    given = {"sample": sample, "number_of_iterations": 40} | given
    result = numbers(sqgpc.minimize(plain(objective), [0.0] * 3, **given))
    return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in result.items()}


@pytest.mark.parametrize(
    ("given", "together"),
    [
        ({"number_of_iterations": 300, "bounds": [(-2, 2)] * 3}, 6),
        ({"direction": "forward_diff", "maximize": True, "bounds": [(-2, 2)] * 3}, 4),
        ({"direction": "spsa,sampling,randomization", "samples": 5}, 10),
        ({"direction": "random_search", "random_directions": 4, "stepsize": "adaptive_1"}, 5),
        ({"gradient": plain(slopes), "direction": "gradient,sampling", "samples": 3}, 3),
        ({"sample": lambda rng, n: np.random.normal(size=(n, 3)), "direction": "central_diff"}, 6),
    ],
)
def test_every_rule_gives_its_serial_numbers_with_its_probes_in_one_round(given, together):
    mapper = NotingMap()
    found = solved(workers=mapper, **given)
    assert found == solved(**given)
    assert mapper.sizes()[: 2 * found["nit"]] == [together, 1] * found["nit"]


def test_a_preview_draws_each_block_once_and_leaves_the_marks_for_a_checkpoint():
    drawn = []

    def noting(rng, n):
        drawn.append(n)
        return rng.random((n, 2))

    stream, right = Stream(noting, new_generator(1)), new_generator(1).random((200, 2))
    stream.seek(5)
    with stream.previewed():
        stream.take(150)
    blocks = len(drawn)
    assert np.array_equal(stream.take(150), right[5:155]) and len(drawn) == blocks
    stream.seek(20)
    resumed = Stream(noting, new_generator(2))
    resumed.restore(stream.mark(20), 20)
    assert np.array_equal(resumed.take(100), right[20:120])


def test_cheap_calls_go_in_chunks_and_a_gradient_stays_with_its_value():
    problem, mapper = Problem(plain(valley), plain(slopes), sample, [0.0] * 3), NotingMap()
    rng = np.random.default_rng(0)
    points, omegas, gradients = rng.random((501, 3)), rng.random((501, 3)), np.empty((501, 3))
    with Workers(problem, print, mapper=mapper):
        run = Run(problem, default_parameters())
        for _ in range(2):
            values = run.evaluator.evaluate_outputs(points, omegas, gradients)[:, 0]
    assert values.tolist() == list(map(valley, points, omegas)) and run.calls.made == 4 * 501
    assert np.array_equal(gradients, list(map(slopes, points, omegas)))
    assert len(mapper.rounds[-1]) < 250
    for chunk in (chunk for chunks in mapper.rounds for chunk in chunks):
        assert [call.is_gradient for call in chunk] == [False, True] * (len(chunk) // 2)


def test_a_methods_own_tasks_come_back_in_order_and_so_does_its_first_refusal():
    def squared(problem, k):
        if k < 0:
            raise WrongResult("has no value", k)
        return problem.objective(np.array([k]), np.zeros(1))

    problem = Problem(plain(valley), None, sample, [0.0] * 3)
    with Workers(problem, print, mapper=lambda f, items: map(f, reversed(items))):
        calls = Run(problem, default_parameters()).calls
        assert calls.share_out(squared, [[k] for k in range(50)], print) == [
            k * k for k in range(50)
        ]
        with pytest.raises(WrongResult) as refusal:
            calls.share_out(squared, [[1], [-2], [3], [-4]], print)
    assert refusal.value.args == ("has no value", -2)


def test_the_slices_of_a_final_sample_fill_the_workers(monkeypatch):
    monkeypatch.setattr("sqgpc.solver.slices.SLICE_SECONDS", 0.0)  # As with slow calls.
    mapper = NotingMap()
    solved(workers=mapper, number_of_iterations=1, final_samples=64)
    assert sum(mapper.sizes()[2:]) == 64 and mapper.sizes()[2] >= 8


def fragile(x, w):
    if w[0] < 0.5:
        raise ValueError("too wet")
    return np.nan if w[0] > 1.6 else valley(x, w)


@pytest.mark.parametrize("on_failure", ["stop", "skip"])
def test_failures_are_told_and_counted_as_they_are_locally(on_failure):
    def outcome(mapper):
        problem = Problem(plain(fragile), None, sample, [0.0] * 3)
        with Workers(problem, print, mapper=mapper):
            run = Run(problem, default_parameters().updated({"on_failure": on_failure}))
            try:
                told = run.evaluator.observe(run.x, 100).tobytes(), run.calls.first_failure
            except sqgpc.SqgpcError as error:
                told = None, str(error)
        return *told, run.calls.failed

    found = outcome(map)
    assert found == outcome(None) and f"{__file__}, line" in found[1]
    assert (found[2] > 1) == (on_failure == "skip")


@pytest.mark.parametrize("objective", [valley, fragile])
def test_the_ledger_holds_the_calls_that_were_made_and_the_budget_holds(objective):
    made = collections.Counter()

    def counted(x, w):
        made["calls"] += 1
        return objective(x, w)

    problem = Problem(plain(counted), None, sample, [0.0] * 3)
    with Workers(problem, print, mapper=map):
        run = Run(problem, default_parameters().updated({"number_of_evaluations": 50}))
        with pytest.raises(sqgpc.SqgpcError, match=r"number_of_evaluations is 50|too wet|finite"):
            run.evaluator.observe(run.x, 80)
    assert made["calls"] == run.calls.made <= 50


@pytest.mark.parametrize(
    ("mapper", "words"),
    [(lambda f, items: [], "result for each item"), (lambda items: items, "raised TypeError")],
)
def test_what_is_no_map_is_refused(mapper, words):
    with pytest.raises(sqgpc.InputError, match=words):
        solved(workers=mapper)


def test_code_that_must_not_be_copied_makes_its_calls_here_with_a_note():
    class Tallying(OwnState):
        def obstacle_to_copies(self, x):
            return "it keeps a tally"

    problem = Problem(plain(valley), None, sample, [0.0] * 3, own_state=Tallying())
    with Workers(problem, (told := []).append, mapper=(mapper := NotingMap())):
        run = Run(problem, default_parameters())
        run.change(run.parameters.updated({"workers": 3}))
        run.advance(1)
    assert (run.iteration, mapper.rounds) == (1, [])
    assert told == ["the calls are made one by one: it keeps a tally"]


def test_noise_that_threads_draw_never_counts_as_repeatable():
    """Even with one thread, which would repeat it; more might do so by luck."""
    problem = Problem(plain(lambda x: x[0] + np.random.normal()), x0=[0.0])
    with ThreadPoolExecutor(1) as threads, Workers(problem, print, mapper=threads.map):
        run = Run(problem, default_parameters())
        noise = survey_noise(run, run.x, (1,), Allowance(UNWATCHED))
    assert noise.is_own and not noise.repeats


@pytest.mark.parametrize("workers", [2, 8])
@pytest.mark.parametrize("values", [1, 2, 10, 30, 100, 1000])
def test_values_that_recur_by_chance_are_no_echo(workers, values):
    for rng in map(np.random.default_rng, range(20)):
        hazards = Hazards(Problem(valley))
        for k, value in enumerate(rng.integers(values, size=100)):
            hazards.weigh(Evidence(k % workers, {}, set()), [("x", k, value)])
        assert hazards.warnings() == []
