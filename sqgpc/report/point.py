"""A point as text, a variable a line."""

from collections.abc import Sequence

from sqgpc.arrays import Floats
from sqgpc.report.cells import cells, padded


def point_lines(x: Floats, names: Sequence[str] | None, digits: int) -> list[str]:
    labels = [f"x({i + 1}) {names[i] if names else ''}".strip() for i in range(len(x))]
    width = max(map(cells, labels))
    pairs = zip(labels, x, strict=True)
    return [f"  {padded(label, width)}  {value:.{digits}g}" for label, value in pairs]
