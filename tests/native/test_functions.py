"""Functions as users write them: each gives the right answer, compiled where it can be."""

import collections
import dataclasses
import functools
import math
import sys
import warnings

import numba
import numpy as np
import pytest

import sqgpc

CENTRE = np.array([1.0, 2.0])
COLUMN = np.array([[1.0, 9.0], [2.0, 9.0]])[:, 0]
LARGE = np.tile(CENTRE, (200_000, 1))
AS_LIST, AS_DICT = [1.0, 2.0], {"a": 1.0, "b": 2.0}
AS_NAMED = collections.namedtuple("Pair", "a b")(1.0, 2.0)
BUFFER = np.zeros(2)
GENERATOR = np.random.default_rng(0)
calls = 0


def distance(x, centre):
    return (x[0] - centre[0]) ** 2 + (x[1] - centre[1]) ** 2


def with_defaults(x, centre=(1.0, 2.0), measure=distance):
    return measure(x, centre)


def closure(centre):
    return lambda x: distance(x, centre)


def recursive(x, k=1):
    if k < 0:
        return 0.0
    return (x[k] - CENTRE[k]) ** 2 + recursive(x, k - 1)


jitted_distance = numba.njit(distance)


@numba.njit("float64(float64[:])")
def declared(x):
    return jitted_distance(x, CENTRE)


@numba.njit("float64(float64)")
def reciprocal(number):
    return number**-1


@numba.vectorize(["float64(float64)"])
def square(number):
    return number * number


@dataclasses.dataclass
class Model:
    centre: tuple

    def __call__(self, x):
        return distance(x, self.centre)


MODEL = Model((1.0, 2.0))


def counting(x):
    global calls
    calls += 1
    return distance(x, CENTRE)


@numba.njit
def through_objmode(x):
    with numba.objmode(value="float64"):
        value = counting(x)
    return value


def through_buffer(x):
    BUFFER[:] = x
    return distance(BUFFER, CENTRE)


def in_place(x):
    x -= CENTRE
    return x[0] ** 2 + x[1] ** 2


def on_disjoint_views(x):
    table = np.zeros((2, 2))
    table[:, 0], table[:, 1] = x, CENTRE
    table[:, 0] -= table[:, 1]
    table *= table
    return table[:, 0].sum()


COMPILED = {
    "lambda": lambda x: (x[0] - 1) ** 2 + math.pow(x[1] - 2, 2),
    "closure": closure(CENTRE),
    "defaults": with_defaults,
    "recursion": recursive,
    "jitted helper": lambda x: jitted_distance(x, CENTRE),
    "signature": declared,
    "signature that converts": lambda x: distance(x, (1.0, 4 * reciprocal(2))),
    "vectorize": lambda x: square(x[0] - 1) + square(x[1] - 2),
    "column": lambda x: distance(x, COLUMN),
    "large array": lambda x: distance(x, LARGE[-1]),
    "namedtuple": lambda x: distance(x, (AS_NAMED.a, AS_NAMED.b)),
    "writes into x": in_place,
    "views": on_disjoint_views,
}
PLAIN = {
    "list": (lambda x: distance(x, AS_LIST), "the list AS_LIST"),
    "dict": (lambda x: distance(x, (AS_DICT["a"], AS_DICT["b"])), "the dict AS_DICT"),
    "object": (MODEL, "it is a Model"),
    "method": (MODEL.__call__, "it is a method"),
    "attribute": (lambda x: distance(x, MODEL.centre), "MODEL, a Model"),
    "partial": (functools.partial(distance, centre=CENTRE), "it is a partial"),
    "counter": (counting, "assigns to the outer variable calls"),
    "objmode": (through_objmode, "objmode"),
    "library": (lambda x: distance(x, CENTRE) + 0 * sys.getsizeof(x), "not support sys.getsizeof"),
    "buffer": (through_buffer, "setitem"),
    "generator": (lambda x: distance(x, CENTRE) + 0 * GENERATOR.random(), "sample(rng, n)"),
    "flat": (lambda x: distance(x, (CENTRE.flat[0], 2.0)), ".flat"),
}


def minimize(objective, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = sqgpc.minimize(objective, [0, 0], number_of_iterations=1000, **options)
    return result, [str(warning.message) for warning in caught]


@pytest.mark.parametrize("kind", COMPILED)
def test_it_compiles_and_finds_the_minimum(kind):
    result, notices = minimize(COMPILED[kind])
    assert (result.compiled, result.success, notices) == (True, True, [])
    assert result.x == pytest.approx(CENTRE, abs=1e-2)


@pytest.mark.parametrize("kind", PLAIN)
def test_it_runs_as_python_with_one_notice_that_says_why(kind):
    objective, reason = PLAIN[kind]
    result, notices = minimize(objective)
    assert (result.compiled, result.success) == (False, True)
    assert result.x == pytest.approx(CENTRE, abs=1e-2)
    assert len(notices) == 1 and "plain Python" in notices[0] and reason in notices[0]


def test_the_notice_names_the_line_in_a_helper():
    def helper(x):
        return float(sys.getsizeof(x))

    _, notices = minimize(lambda x: distance(x, CENTRE) + helper(x))
    assert f"{__file__}, line {helper.__code__.co_firstlineno + 1})" in notices[0]


def sample(rng, n):
    return rng.normal(CENTRE, 1.0, (n, 2))


def returned(x, w):
    return 2 * (x - w)


def filled(x, w, out):
    out += 2 * (x - w)


def overwriting(x, w):
    x -= w
    w[:] = 2 * x
    return w


GRADIENTS = {
    "filled": filled,
    "tuple": lambda x, w: (2 * (x[0] - w[0]), 2 * (x[1] - w[1])),
    "list": lambda x, w: [2 * (x[i] - w[i]) for i in range(2)],
    "writes into x and w": overwriting,
}


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("form", GRADIENTS)
def test_every_form_of_gradient_gives_the_same_run(form, compiled):
    expected, _ = minimize(distance, gradient=returned, sample=sample, final_samples=0)
    gradient = GRADIENTS[form] if compiled else functools.partial(GRADIENTS[form])
    result, _ = minimize(distance, gradient=gradient, sample=sample, final_samples=0)
    assert result.compiled == compiled
    assert result.x_last == pytest.approx(expected.x_last, rel=1e-12)


def test_python_functions_may_keep_their_arguments():
    seen = []
    minimize(lambda x: seen.append(x) or distance(x, CENTRE))
    assert seen[0] == pytest.approx([0, 0], abs=0.2) and seen[-1] == pytest.approx(CENTRE, abs=1e-2)


def test_a_changed_global_is_used_by_the_next_call(monkeypatch):
    for objective in (closure(CENTRE), declared, recursive):
        assert minimize(objective)[0].x == pytest.approx([1, 2], abs=1e-2)
    monkeypatch.setitem(globals(), "CENTRE", np.array([-3.0, 4.0]))
    for objective in (closure(CENTRE), declared, recursive):
        assert minimize(objective)[0].x == pytest.approx([-3, 4], abs=1e-2)


@pytest.mark.parametrize("rows", [1, 200_000])
def test_an_array_changed_in_place_is_used_by_the_next_call(rows):
    data = np.tile(CENTRE, (rows, 1))

    def objective(x):
        return distance(x, data[-1])

    minimize(objective)
    data[-1] = 5.0, 6.0
    assert minimize(objective)[0].x == pytest.approx([5, 6], abs=1e-2)


def test_a_redefined_helper_in_a_cell_is_used_by_the_next_call():
    cell = {}
    exec("def objective(x): return (x[0] - target()) ** 2 + x[1] ** 2", cell)
    for target in (3.0, 4.0, 3.0):
        exec(f"def target(): return {target}", cell)
        result, _ = minimize(cell["objective"])
        assert result.compiled and result.x[0] == pytest.approx(target, abs=1e-2)


def test_a_global_changed_during_the_run_is_reported():
    centre = CENTRE.copy()
    result, notices = minimize(closure(centre), callback=lambda row: centre.fill(7.0))
    assert "changed during the run" in result.warnings[-1] and notices == result.warnings[-1:]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"objective": 3}, "objective must be a function"),
        ({"objective": lambda x: 0, "sample": sample}, "objective(x, w) expected, as there is"),
        ({"objective": lambda x, w, c: 0}, "objective(x) or objective(x, w) expected"),
        ({"objective": distance, "gradient": lambda x, out: 0}, "second argument is always w"),
        ({"objective": distance, "sample": lambda n: 0}, "sample(rng, n) expected"),
    ],
)
def test_a_wrong_signature_is_refused(arguments, words):
    with pytest.raises(sqgpc.InputError) as refusal:
        sqgpc.minimize(x0=[0, 0], **arguments)
    assert words in str(refusal.value)
