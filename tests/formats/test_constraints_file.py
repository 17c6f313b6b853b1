from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sqgpc.errors import InputError
from sqgpc.formats.constraints_file import read_constraints
from sqgpc.resources import PROBLEMS

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)
WATER = (PROBLEMS / "water" / "jd.con").read_text()
GENERAL = ["9 9", "0 0", "2 3", "0 2", "2 1", "2 1 2", "4 5 6", "7 8"]


def read(folder, content, size, option="projection"):
    path = folder / "x.con"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_constraints(path, size, option)


def matrix(constraints):
    dense = np.zeros((constraints.rows, constraints.size))
    dense[constraints.entry_rows, constraints.columns] = constraints.coefficients
    return dense.tolist()


def with_line(number, text):
    return "\n".join([*GENERAL[: number - 1], text, *GENERAL[number:]])


@pytest.mark.parametrize("option", ["bounds", "one_linear", "general_linear", "projection"])
def test_the_count_shows_the_format_under_any_option(tmp_path, option):
    box = read(tmp_path, "100 inf\n0 10", 2, option)
    assert (box.lower.tolist(), box.upper.tolist(), box.rows) == ([0, 10], [100, inf], 0)
    plane = read(tmp_path, "5 10.2\n200", 2, option)
    assert (matrix(plane), plane.has_bounds) == ([[5, 10.2]], False)
    assert plane.row_lower.tolist() == plane.row_upper.tolist() == [200]
    general = read(tmp_path, "\n".join(GENERAL), 2, option)
    assert matrix(general) == [[5, 4], [0, 6]]
    assert (general.row_lower.tolist(), general.row_upper.tolist()) == ([7, 8], [7, inf])


def test_water_has_the_constraints_of_the_appendix(tmp_path):
    water = read(tmp_path, WATER, 5)
    rows = ["01100", "01110", "01111", "11000", "11100", "11110", "11111"]
    assert matrix(water) == [[int(digit) for digit in row] for row in rows]
    assert water.row_upper.tolist() == [156.448, 201.866, 225.297] + [inf] * 4
    assert water.row_lower.tolist() == [-inf] * 3 + [512.886, 592.872, 654.152, 720.183]
    assert water.lower.tolist() == [100, 38.1, 0, 0, 0]
    assert water.upper.tolist() == [500, 102.319, 252, 252, 252]


@pytest.mark.parametrize(
    "content",
    [
        " ".join(WATER.split()),
        ",".join(WATER.split()),
        "\r\n".join(WATER.split()).replace(".", ",").encode("utf-16"),
        "\n".join(";".join(line.split()) for line in WATER.replace(".", ",").splitlines()),
        "Lake Balaton\n" + WATER.replace("\n", "   a remark\n"),
        WATER.replace("7 23", "rows and nonzeros\n7 23"),
        WATER.replace("252.0 252.0 252.0", "3*2.52D2") + "\x1a",
    ],
)
def test_water_as_people_save_it(tmp_path, content):
    assert read(tmp_path, content, 5).digest() == read(tmp_path, WATER, 5).digest()


def test_the_option_settles_a_tie(tmp_path):
    assert read(tmp_path, "5 2", 1, "one_linear").rows == 1
    assert read(tmp_path, "5 2", 1, "projection").upper.tolist() == [5]
    assert read(tmp_path, "50 10,2\n3", 2, "bounds").lower.tolist() == [2, 3]
    assert matrix(read(tmp_path, "50 10,2\n3", 2, "one_linear")) == [[50, 10.2]]
    with pytest.raises(InputError, match=r"line 1: ambiguous: 10\.2 with decimal commas, or 10 "):
        read(tmp_path, "50 10,2\n3", 2, "projection")


def test_the_guides_scan_without_its_coefficients(tmp_path):
    lines = WATER.splitlines()
    del lines[6]
    with pytest.raises(InputError, match=r"x\.con, line 7: 23 coefficients expected, 7 found"):
        read(tmp_path, "\n".join(lines), 5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2", "line 1: with 2 variables, 4 numbers expected for bounds, 3 for .*; 2 found"),
        ("0 10\n100 200", r"line 2: the lower bound of x\(1\), 100, is above its upper bound, 0"),
        ("1 -inf\n0 -inf", r"line 1: the upper bound of x\(2\) cannot be -inf"),
        ("1 inf\n0 inf", r"line 2: the lower bound of x\(2\) cannot be inf"),
        ("100 200\n0 ten", "line 2: a number expected, 'ten' found"),
        (",200\n0,-1.5", "line 1: a number expected, an empty field found"),
        ("0 0\n1", "line 1: a hyperplane needs a coefficient"),
        ("1 1\ninf", "line 2: a finite right-hand side expected"),
        (with_line(3, "1000000000000 3"), "line 3: a count of rows .* to 200,000"),
        (with_line(3, "2 2.5"), r"line 3: a count of nonzeros .* 2\.5 found"),
        (with_line(3, "100000 3"), "line 8: 100,000 constraint types expected, 12 found"),
        (with_line(4, "0 3"), "line 4: a constraint type .* 0 to 2.* 3 found"),
        (with_line(5, "2 2"), "line 5: row lengths that add up to 3 expected, a sum of 4 found"),
        (with_line(6, "0 1 1"), "line 6: a column position .* 1 to 2.* 0 found"),
        (with_line(6, "1\n1 2"), "line 7: column 1 stands twice in row 1"),
        (with_line(7, "4 inf 6"), "line 7: a finite coefficient expected"),
        (with_line(8, "7 inf"), "line 8: no point meets row 2"),
        (with_line(8, "7"), "line 8: 2 right-hand sides expected, 1 found"),
        (with_line(9, "9"), "line 9: the end of the file expected, 1 more number found"),
    ],
)
def test_faults(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, 2)


def test_a_hundred_times_the_guides_limits(tmp_path):
    size, rows = 100_000, 20_000
    columns = " ".join(map(str, range(1, size + 1)))
    text = f"{size}*inf {size}*0 {rows} {size} {rows}*1 {rows}*5 {columns} {size}*2 {rows}*7"
    assert read(tmp_path, text, size).violation(np.ones(size)) == 5 * 2 - 7


@seeded
@given(st.integers(0, len(WATER)), st.integers(0, 6), st.binary(max_size=4) | st.just(b" 1 "))
def test_a_damaged_file_gives_sound_constraints_or_our_error(tmp_path_factory, at, cut, noise):
    content = WATER.encode()[:at] + noise + WATER.encode()[at + cut :]
    try:
        constraints = read(tmp_path_factory.getbasetemp(), content, 5)
    except InputError:
        return
    assert (constraints.lower <= constraints.upper).all()
    assert constraints.starts[-1] == len(constraints.coefficients)
    assert set(constraints.columns) <= set(range(5))


@seeded
@given(st.binary(), st.integers(1, 3))
def test_any_bytes_give_constraints_or_our_error(tmp_path_factory, content, size):
    try:
        constraints = read(tmp_path_factory.getbasetemp(), content, size)
    except InputError:
        return
    assert constraints.size == size
