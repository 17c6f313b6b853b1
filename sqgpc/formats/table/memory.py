"""A table from an array, a data frame or a dict of columns, by the rules for a file."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sqgpc.errors import InputError
from sqgpc.formats.table.column import Column
from sqgpc.formats.table.selection import Origin, Table, select

_BATCH = 1000


def table_from(data: Any, wanted: Sequence[str], name: str) -> Table:
    """`name` is what messages call it. The numbers are copied."""
    try:
        named = [(header, _array(cells)) for header, cells in _named_columns(data)]
    except (TypeError, ValueError):
        named = []
    if not named or any(
        cells.shape != named[0][1].shape[:1] or not cells.ndim for _, cells in named
    ):
        shape = f" of shape {data.shape}" if hasattr(data, "shape") else ""
        raise InputError(
            f"{name}: a file's name, a DataFrame, or an array with rows of one length expected; "
            f"{type(data).__name__}{shape} found"
        )
    columns = [_column(header.strip(), cells) for header, cells in named]
    return select(columns, wanted, Origin(name, lambda row: f"row {row} (from 0)"))


def _named_columns(data: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(data, Mapping) or (hasattr(data, "columns") and hasattr(data, "items")):
        yield from ((str(header), cells) for header, cells in data.items())
    elif names := getattr(data, "column_names", None) or getattr(data, "columns", None):
        yield from ((str(header), data[header]) for header in names)
    elif names := getattr(getattr(data, "dtype", None), "names", None):
        yield from ((header, data[header]) for header in names)
    elif (array := _array(data)).ndim == 1:
        name = getattr(data, "name", None)  # Of a Series.
        yield "" if name is None else str(name), array
    elif array.ndim == 2:
        yield from (("", cells) for cells in array.T)


def _array(data: Any) -> Any:
    if isinstance(data, np.ma.MaskedArray):
        kind = np.float64 if data.dtype.kind in "biuf" else object
        return np.ma.filled(data.astype(kind), np.nan)
    return np.asarray(data)


def _column(header: str, cells: Any) -> Column:
    if cells.dtype.kind in "biuf":
        return Column.of_numbers(header, cells.astype(np.float64))
    column = Column(header)
    for start in range(0, len(cells), _BATCH):
        batch = cells[start : start + _BATCH]
        if cells.dtype.kind == "m":
            batch = batch.astype("m8[us]").tolist()  # As 1:30:00, and so not taken for a number.
        column.add([str(int(c) if isinstance(c, bool | np.bool_) else c) for c in batch])
    return column
