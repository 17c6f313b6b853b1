"""Fortran for the tests, and folders that hold it."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from sqgpc.problem.request import Request
from sqgpc.solver.run import Run

needs_gfortran = pytest.mark.skipif(
    not shutil.which("gfortran"), reason="gfortran is not installed, so Fortran is not tested"
)

# Lehmer's generator. K starts at zero and keeps its value, though nothing says so.
URAN = """
FUNCTION URAN(DUMMY)
IF (K .EQ. 0) S = 12345.
K = 1
S = MOD(16807.*S, 2147483647.)
URAN = S/2147483647.
END
"""

# F(x) = |x - (0.5, 1.5)|² + 1/6.
HEEDING = """
FUNCTION UF(N, X)
DIMENSION X(N)
COMMON /OMEG/ LOMEG, MOMEG
IF (LOMEG .EQ. 0 .OR. MOMEG .EQ. 1) THEN
A = URAN(D)
B = URAN(D) + 1.
MOMEG = 0
END IF
UF = (X(1) - A)**2 + (X(2) - B)**2
END
"""

SIMPLE = """
FUNCTION UF(N, X)
DIMENSION X(N)
A = URAN(D)
UF = (X(1) - A)**2 + (X(2) - URAN(D) - 1.)**2
END
"""

UG = """
SUBROUTINE UG(N, X, G)
DIMENSION X(N), G(N)
G(1) = 2.*(X(1) - URAN(D))
G(2) = 2.*(X(2) - URAN(D) - 1.)
END
"""


def gap(x):
    return float(np.sum((np.asarray(x) - [0.5, 1.5]) ** 2))


def uniforms(count):
    """What URAN gives."""
    return np.array([12345 * pow(16807, k + 1, 2**31 - 1) % (2**31 - 1) for k in range(count)]) / (
        2**31 - 1
    )


def cards(*texts):
    """Statements moved to column 7. A line may open with its label."""
    lines = []
    for line in "\n".join(texts).splitlines():
        label, _, rest = line.strip().partition(" ")
        lines.append(f"{label:>5} {rest}" if label.isdigit() else f"      {line.strip()}")
    return "\n".join(lines) + "\n"


def write_fortran(*texts, folder="p", **files):
    """`texts` make UF.FOR. In `files`, a_f90 stands for a.f90."""
    contents = {"PARAM": "initial_point_file: x.ini\nconstraints_file: x.con\n"}
    contents |= {"X.INI": "3 3", "X.CON": "5 5\n-5 -5"}
    contents |= {"UF.FOR": cards(*texts)} if texts else {}
    contents |= {".".join(name.rsplit("_", 1)): text for name, text in files.items()}
    Path(folder).mkdir(exist_ok=True)
    for name, text in contents.items():
        Path(folder, name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return Path(folder)


def uf_of(*statements):
    return "\n".join(["FUNCTION UF(N, X)", "DIMENSION X(N)", *statements, "END"])


def values(folder="p", count=1):
    """The first values of UF at (3, 3)."""
    problem = Request(str(folder)).load()
    problem.own_state.reset()
    with problem.in_its_folder():
        return [problem.objective(np.array([3.0, 3.0]), np.zeros(0))[0] for _ in range(count)]


def new_run(folder="p", **parameters):
    request = Request(str(folder), overrides=parameters)
    return Run(request.load(), request.parameters())
