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
    assert len(line) <= width


def test_a_tiny_stepsize_does_not_show_as_zero():
    line = TableFormat(default_parameters(), 1, None).line(np.array([1, *[2e-5] * 7]))
    assert line.split() == ["1", "0.000", "2.00e-5", "0.000"]
