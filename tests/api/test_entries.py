"""`sqgpc.minimize` and `sqgpc.solve`."""

import os
import random
import re
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult

import sqgpc
from tests.user import finish, started

REPL = """
import sys, sqgpc
def twice(number): return 2 * number

for target in (3, 4):
    result = sqgpc.minimize(lambda x: (x[0] - twice(target)) ** 2, [0], number_of_iterations=500)
    print(round(result.x[0]), result.compiled)

print("textual" in sys.modules)
"""


def objective(x, w):
    return (x[0] - w[0]) ** 2 + (x[1] - w[1]) ** 2


def gradient(x, w):
    return 2 * (x - w)


def sample(rng, n):
    return rng.normal([1.0, 2.0], 1.0, (n, 2))


def minimize(**options):
    given = {"gradient": gradient, "sample": sample, "number_of_iterations": 5000} | options
    return sqgpc.minimize(objective, [0, 0], **given)


def test_the_answer_under_bounds_and_a_row(here):
    result = minimize(bounds=Bounds(0.25, 9), constraints=LinearConstraint([1, 1], ub=1))
    assert isinstance(result, OptimizeResult) and result.success and result.violation < 1e-9
    assert result.x == pytest.approx([0.25, 0.75], abs=0.03)
    assert result.fun == pytest.approx(2 + 0.75**2 + 1.25**2, abs=0.2)
    assert "fun_interval" in repr(result) and not os.listdir(here)


def test_the_seed_alone_decides_even_in_threads():
    seeds = [1, 2, 1, 2]
    with ThreadPoolExecutor(4) as pool:
        found = [result.x.tolist() for result in pool.map(lambda s: minimize(seed=s), seeds)]
    assert found == [minimize(seed=seed).x.tolist() for seed in seeds] and found[0] != found[1]


def test_a_function_with_its_own_noise_repeats_and_leaves_the_callers_generators_alone():
    def noisy(x):
        return (x[0] - 1) ** 2 + 0.01 * np.random.normal()

    np.random.seed(7), random.seed(7)
    expected = np.random.random(), random.random()
    np.random.seed(7), random.seed(7)
    first, second = (sqgpc.minimize(noisy, 0, number_of_iterations=500).x for _ in range(2))
    assert first == second and (np.random.random(), random.random()) == expected


def test_the_callback_gets_each_displayed_row_and_changes_nothing():
    rows = []
    result = minimize(callback=rows.append, display_frequency=1000)
    assert [row.iteration for row in rows] == [1000, 2000, 3000, 4000, 5000]
    assert rows[-1].x.tolist() == result.x_last.tolist() == minimize().x_last.tolist()
    assert {"estimate", "stepsize", "gradient_norm", "violation"} <= set(rows[0])


def test_stop_iteration_ends_the_run_at_that_row():
    def stop(row):
        if row.iteration == 30:
            raise StopIteration

    result = minimize(callback=stop, display_frequency=10)
    assert (result.nit, result.success) == (30, False) and "StopIteration" in result.message
    assert result.fun == minimize(number_of_iterations=30).fun


def test_another_exception_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        minimize(callback=lambda row: 1 / 0)


def test_an_objective_may_itself_call_minimize():
    def outer(x):
        inner = sqgpc.minimize(
            objective, x, gradient=gradient, sample=sample, number_of_iterations=1, final_samples=2
        )
        return inner.fun

    assert sqgpc.minimize(outer, [0, 0], number_of_iterations=2, final_samples=0).success


def test_solve_takes_an_example_and_a_preset(here):
    with pytest.warns(sqgpc.SqgpcWarning, match="1988 generator"):
        result = sqgpc.solve("water", preset="1988", number_of_iterations=10)
    assert result.nit == 10 and result.parameters["generator"] == "1988" and not os.listdir(here)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"number_of_iteration": 5}, "did you mean number_of_iterations"),
        ({"callback": 3}, "callback must be a function"),
        ({"names": ["one"]}, "2 expected, 1 found"),
        ({"preset": "none"}, "no preset"),
    ],
)
def test_a_wrong_argument_is_a_value_error(options, words):
    with pytest.raises(ValueError, match=words) as refusal:
        minimize(**options)
    assert isinstance(refusal.value, sqgpc.InputError)


@pytest.mark.parametrize("key", ["number_of_iterations", "final_samples"])
def test_ctrl_c_ends_an_endless_call(key):
    def interrupting(rng, n):
        if n > 1000:
            signal.raise_signal(signal.SIGINT)
        return sample(rng, n)

    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            minimize(sample=interrupting, **({"number_of_iterations": 10} | {key: 10**12}))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, former)


def test_in_the_repl_and_without_textual(here):
    with started("-i", command=[sys.executable], stdin=-1) as process:
        assert finish(process, REPL).out.split() == ["6", "True", "8", "True", "False"]


def test_the_manuals_examples_run_and_it_names_all_that_is_public():
    page = (Path(__file__).parents[2] / "docs/python.md").read_text(encoding="utf-8")
    scope = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), scope)
    assert "StopIteration" in scope["result"].message
    assert all(f"`{name}`" in page for name in sqgpc.__all__)
