"""Arrays and data frames as tables."""

import numpy as np
import pytest

from sqgpc.errors import InputError
from sqgpc.formats.table.memory import table_from


def numbers(data, *columns):
    return table_from(data, columns, "observations").values.tolist()


def test_arrays_lists_and_named_columns():
    assert numbers([1, 2.5]) == [[1], [2.5]]
    assert numbers(np.arange(4).reshape(2, 2).T) == [[0, 2], [1, 3]]
    assert numbers([("a", 1.125), ("b", 2)]) == [[1.125], [2]]
    assert numbers({"A": [1, 2], "b": [True, False]}, "B", "a") == [[1, 1], [0, 2]]
    assert numbers(np.array([(1, 2.5)], dtype=[("a", int), ("b", float)]), "b") == [[2.5]]


def test_the_numbers_are_copied():
    given = np.ones((2, 1))
    table = table_from(given, (), "observations")
    given[0] = 5
    assert table.values.tolist() == [[1], [1]]


def test_a_data_frame():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(
        {
            "day": pandas.date_range("2024-01-01", periods=2),
            "wait": pandas.to_timedelta([1, 2], unit="D"),
            "shop": pandas.Categorical(["a", "b"]),
            "Sold": pandas.array([3, 4], dtype="Int64"),
            2024: ["1.5", "2.125"],
        },
    ).set_axis([10, 5])
    table = table_from(frame, (), "observations")
    assert (table.values.tolist(), table.headers) == ([[3, 1.5], [4, 2.125]], ["Sold", "2024"])
    assert all(f"'{name}' (" in table.notes[0] for name in ("day", "wait", "shop"))
    assert numbers(frame["Sold"], "sold") == [[3], [4]]
    frame.loc[5, "Sold"] = pandas.NA
    assert numbers(frame, "2024") == [[1.5], [2.125]]
    with pytest.raises(InputError, match=r"row 1 \(from 0\), column 'Sold'"):
        numbers(frame)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([[1, 2], [3, np.nan]], r"row 1 \(from 0\), column 2: a number expected, 'nan'"),
        ([[1, np.nan], [3, np.nan]], r"row 0 \(from 0\), column 2"),
        ([1, None, 2], "row 1 .*'None' found"),
        (np.ma.masked_equal([1, 2, -999], -999), "row 2 "),
        ([1 + 2j], "no column holds numbers"),
        ([], "none found"),
        ([[1, 2], [3]], "rows of one length expected; list found"),
        ({"a": [1, 2], "b": [3]}, "rows of one length expected; dict found"),
        (np.zeros((2, 2, 2)), r"ndarray of shape \(2, 2, 2\) found"),
        (100, "int found"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(InputError, match=message):
        numbers(data)
