import numpy as np
from rich.cells import cell_len

from sqgpc.report.point import point_lines


def test_the_values_line_up_beside_names_of_wide_letters():
    lines = point_lines(np.array([1.0, 2.0]), ["在庫の量", "stock"], 8)
    assert cell_len(lines[0]) == cell_len(lines[1])
