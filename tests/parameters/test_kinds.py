from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sqgpc.errors import InputError
from sqgpc.parameters.catalog import CATALOG
from sqgpc.parameters.values import format_value, read_value


@pytest.mark.parametrize(
    ("key", "typed", "expected"),
    [
        ("bound_level", "1e-3", 0.001),
        ("bound_level", " −1.5D2 ", -150.0),
        ("bound_level", "0,125", 0.125),
        ("bound_level", np.float32(0.5), 0.5),
        ("aggregation", 1, 1.0),
        ("number_of_iterations", "1e6", 10**6),
        ("number_of_iterations", "100_000", 10**5),
        ("number_of_iterations", np.int64(7), 7),
        ("seed", str(2**64 - 1), 2**64 - 1),
        ("final_samples", "Auto", "auto"),
        ("observe", "NO", False),
        ("observe", True, True),
        ("generator", 1988, "1988"),
        ("constraint", "GENERAL LINEAR", "general_linear"),
        ("constraint", ["bounds"], "bounds"),
        ("stepsize", "CONTROLLED, Adaptive 1", ("adaptive_1", "controlled")),
        ("stepsize", "[adaptive_1+controlled]", ("adaptive_1", "controlled")),
        ("direction", "[]", ()),
        ("constraints_file", None, ""),
        ("constraints_file", Path("a/b.con"), "a/b.con"),
    ],
)
def test_values_as_people_type_them(key, typed, expected):
    value = read_value(key, typed)[1]
    assert (value, type(value)) == (expected, type(expected))


def test_a_label_stands_for_its_key():
    assert read_value("F(x,w) Observation", "yes") == ("f_x_w_observation", True)


@pytest.mark.parametrize(
    ("key", "typed", "message"),
    [
        ("aggregation", 0, "aggregation must be a number above 0 and at most 1, not '0'"),
        ("aggregation", True, "not 'True'"),
        ("bound_level", "nan", "must be a number"),
        ("bound_level", "1e999", "must be a number"),
        ("bound_level", "1,000", "no thousands separator"),
        ("number_of_iterations", "100.000", "no point and no separator"),
        ("number_of_iterations", "2.5", "a whole number from 1"),
        ("number_of_iterations", float("inf"), "a whole number from 1"),
        ("number_of_iterations", None, "not an empty value"),
        ("observe", "maybe", "yes or no"),
        ("record_file", "", "a file's name"),
        ("record_file", "a\0b", "not 'a\\?b'"),
        ("stepsize", "programed", "did you mean programmed"),
        ("constraint", ["none", "bounds"], "one of none, bounds"),
        ("step_sise", "auto", "unknown key 'step_sise'; did you mean stepsize"),
    ],
)
def test_refusals(key, typed, message):
    with pytest.raises(InputError, match=message):
        read_value(key, typed)


@settings(derandomize=True, database=None, deadline=None, max_examples=500)
@given(
    st.sampled_from(sorted(CATALOG)),
    st.text() | st.floats() | st.integers() | st.none() | st.lists(st.text(), max_size=2),
)
def test_any_value_is_refused_or_reads_back_from_its_text(key, typed):
    try:
        value = read_value(key, typed)[1]
    except InputError:
        return
    assert read_value(key, format_value(value)) == (key, value)
