"""A table of history as the source of ω: each observation is one of its rows, drawn at random."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.errors import InputError, shorten
from sqgpc.formats.numbers import counted
from sqgpc.formats.table.file import read_table
from sqgpc.formats.table.memory import table_from
from sqgpc.formats.table.selection import listed
from sqgpc.notices import Notice, Topic
from sqgpc.problem.definition import Outcomes
from sqgpc.system.finding import find_file


@dataclass(frozen=True, eq=False)
class RandomRows:
    rows: Floats

    def __call__(self, rng: Any, n: int) -> Floats:
        # The 1988 generator has no `integers`, and may return 1.
        drawn = (rng.random(n) * len(self.rows)).astype(np.int64)
        return np.asarray(self.rows.take(drawn, axis=0, mode="clip"))


def observed(observations: Any, columns: Any, folder: Path) -> dict[str, Any]:
    """The parts of a `Problem` that a table gives. A file's name counts from `folder`."""
    wanted, sources, name = _names(columns), {}, "the table"
    if isinstance(observations, str | os.PathLike):
        path = _find(os.fsdecode(observations), folder)
        table, name = read_table(path, wanted), shorten(path.name)
        numbers = hashlib.sha256(table.values.data)
        numbers.update(str(table.values.shape).encode())
        sources[path] = numbers.hexdigest()
    else:
        table = table_from(observations, wanted, "observations")
    count, width = table.values.shape
    held = listed([shorten(header, 40) for header in table.headers])
    what = f"w is ({held})" if held else f"{counted(width, 'column')} with no header"
    return {
        "sample": RandomRows(table.values),
        "outcomes": Outcomes(table.values, np.full(count, 1 / count), f"rows of {name}"),
        "sources": sources,
        "hints": [Notice(Topic.TABLE, note) for note in table.notes],
        "facts": {"observations": f"{counted(count, 'row')} of {name}; {what}"},
        "remarks": [
            f"{name} is itself a sample, of {counted(count, 'row')}: "
            "on new data F will differ, and tends to be worse"
        ],
    }


def with_observations(sample: Any, observations: Any, columns: Any) -> dict[str, Any]:
    """The same for the arguments of `minimize`, which may give a `sample` in their place."""
    if observations is None:
        if columns is not None:
            raise InputError("columns chooses among observations, and none are given")
        return {"sample": sample}
    if sample is not None:
        raise InputError("give sample or observations, not both")
    return observed(observations, columns, Path.cwd())


def _names(columns: Any) -> list[str]:
    if columns is None:
        return []
    if isinstance(columns, str):
        return [columns]
    is_ordered = hasattr(columns, "__len__") and not isinstance(columns, set | frozenset)
    names = [str(name) for name in columns] if is_ordered else []
    if not names or not all(map(str.strip, names)):
        raise InputError(f"columns must be a list of headers, not {shorten(repr(columns))}")
    return names


def _find(name: str, folder: Path) -> Path:
    path = find_file(name, [folder]) or folder / name
    if not os.path.exists(path):
        where = "" if Path(name).is_absolute() else f" in {folder}"
        raise InputError(f"observations: no file '{shorten(name, 200)}'{where}")
    return Path(os.path.abspath(path))
