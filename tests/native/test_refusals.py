"""What a user reads when numba refuses a function."""

import numpy as np
import pytest

from sqgpc.native.functions import compile_functions


def with_statement(x):
    with np.errstate(all="ignore"):
        return x[0]


def importing(x):
    import operator

    return operator.pos(x[0])


def catching(x):
    try:
        return x[0]
    except ValueError as error:
        return len(error.args)


def reraising(x):
    try:
        return x[0]
    except Exception:
        raise


def of_two_types(x):
    total = 0
    if x[0]:
        total = x
    return np.sum(total)


# Each with its words, and how far below the `def` its line is.
REFUSED = [
    (with_statement, "it has a with statement", 1),
    (importing, "it does not support import within a function", 1),
    (catching, "it supports only `except Exception:`", 3),
    (reraising, "the re-raising of an exception is not yet supported", 4),
    (of_two_types, "total holds two types: int, 1-D float64 array", 4),
    (lambda x: x.tolist()[0], "it does not support .tolist of 1-D float64 array", 0),
    (lambda x: sorted(x, key=abs)[0], "it does not support sorted(1-D float64 array, key=abs)", 0),
]


@pytest.mark.parametrize(("function", "words", "offset"), REFUSED)
def test_a_refusal_is_one_plain_clause_with_its_line(function, words, offset):
    place = f"({__file__}, line {function.__code__.co_firstlineno + offset})"
    obstacle = compile_functions(function, 1, None, 0).obstacle
    assert obstacle == f"numba cannot compile objective: {words} {place}"
