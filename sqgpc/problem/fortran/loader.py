"""A `Problem` of UF and UG (guide §3.4)."""

import hashlib
from pathlib import Path

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.errors import InputError
from sqgpc.notices import Notice, Topic
from sqgpc.problem.definition import Problem
from sqgpc.problem.fortran.building import Built, build_library
from sqgpc.problem.fortran.library import Library
from sqgpc.problem.fortran.source_files import read_source, read_sources
from sqgpc.problem.fortran.state import FortranState
from sqgpc.problem.fortran.toolchain import require_gfortran
from sqgpc.system.current_folder import users_folder

_PROMOTED = "compiled by gfortran, with REAL promoted to 8 bytes"


def describe(file: Path) -> str:
    """The comment that the file opens with."""
    try:
        return read_source(file).opening_comment
    except InputError:
        return ""  # Loading the problem reports what is wrong.


def load(file: Path, work_folder: Path) -> Problem:
    require_gfortran()
    files = read_sources(file)
    try:
        built = build_library(files)
    except InputError as error:
        raise InputError(f"cannot compile the Fortran in {file.parent}:\n{error}") from None
    library = Library(built, files, file.parent)
    state = FortranState(library)
    return Problem(
        library.uf,
        library.ug,
        _labels if state.takes_labels else None,
        file=file,
        folders=(file.parent, work_folder, users_folder()),
        sources={each.path: hashlib.sha256(each.text.encode()).hexdigest() for each in files},
        hints=[Notice(Topic.LIKELY_SLIP, text) for text in _slips(built)],
        facts={"Fortran": _PROMOTED, "noise": _noise(built)},
        remarks=[f"The Fortran was {_PROMOTED}"],
        own_state=state,
    )


def _labels(rng: np.random.Generator, n: int) -> Floats:
    """The code draws for itself; ω tells which calls share an observation, and seeds it."""
    return rng.random((n, 1))


def _noise(built: Built) -> str:
    if built.interface.is_seeded:
        return "from Fortran's generator, which the seed reaches; differences can share it"
    if built.interface.omeg_width:
        return "from the code's own generator; differences can share it through COMMON /OMEG/"
    return "if any, from the code's own generator; differences share it only with COMMON /OMEG/"


def _slips(built: Built) -> list[str]:
    slips = [
        f"COMMON /{name.upper()}/ has different sizes in different routines; "
        "with REAL at 8 bytes and INTEGER at 4, its variables may not line up"
        for name in built.uneven_commons
    ]
    if built.interface.has_omeg and not built.interface.omeg_width:
        slips.append("COMMON /OMEG/ is left alone, as it does not begin with two integers")
    return slips
