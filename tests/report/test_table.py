import numpy as np
import pytest
from rich.cells import cell_len

from sqgpc.parameters.files import default_parameters
from sqgpc.report.table import TableFormat, format_number


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (-499.9204, "-499.920"),
        (-1e-9, "0.000"),
        (12345.678, "1.2346e4"),
        (-111237.44, "-1.112e5"),
        (-1.5e300, "-1.5e300"),
        (np.nan, "-"),
    ],
)
def test_a_number_that_does_not_fit_takes_an_exponent(value, text):
    assert format_number(value, 8) == text


@pytest.mark.parametrize("width", [80, 81, 120, 200])
@pytest.mark.parametrize("size", [1, 5, 20])
def test_every_line_fits_and_keeps_its_numbers_apart(width, size):
    layout = TableFormat(default_parameters(), size, ["貯水池の容量 of the upper reservoir"] * size)
    row = np.array([123_456_789_012, *[-1.23456e123] * (6 + size)])
    line = layout.line(row, width)
    assert [float(cell) for cell in line.split()] == pytest.approx(
        row[: 3 + min(size, 6)], rel=0.03
    )
    assert {cell_len(text) for text in layout.heading(width)} == {len(line)}
    assert len(line) < width


def test_a_tiny_stepsize_does_not_show_as_zero():
    line = TableFormat(default_parameters(), 1, None).line(np.array([1, *[2e-5] * 7]))
    assert line.split() == ["1", "0.000", "2.00e-5", "0.000"]


def heading(**changes):
    return "\n".join(TableFormat(default_parameters().updated(changes), 3, None).heading())


def test_only_a_scaled_column_shows_its_scale_except_in_a_replay():
    assert "1e" not in heading()
    scaled = heading(multiply_column_2=-3)
    assert (scaled.count("1e"), scaled.count("* 1e3")) == (1, 1)
    assert heading(generator="1988").count("/ 1e0") == 5


def test_the_short_heading_keeps_the_variables_names():
    names = ["bread", "release 1", "release 2", "oil", "gas", "coal"]
    lines = TableFormat(default_parameters(), 6, names).short_heading()
    assert [line.split() for line in lines] == [
        ["bread", "release", "release", "oil", "gas", "coal"],
        ["iter.", "estimate", "stepsize", "x(1)", "1", "2", "x(4)", "x(5)", "x(6)"],
    ]
