"""Code of 1988 and of today, compiled as it stands."""

import math
import os
import re
import shutil
from pathlib import Path

import pytest

from sqgpc.errors import InputError
from sqgpc.problem.fortran import toolchain
from sqgpc.problem.location import locate
from sqgpc.problem.request import Request
from tests.problem.fortran.codes import (
    URAN,
    cards,
    needs_gfortran,
    uf_of,
    uniforms,
    values,
    write_fortran,
)

pytestmark = pytest.mark.usefixtures("here")

DECK = """\
C     A deck from a DOS diskette, by J. Müller.
      FUNCTION                                                          DECK0010
     &  UF(N,X)                                                         DECK0020
      REAL*4 X(1)                                                       DECK0030
      INCLUDE 'sizes.inc'                                               00000040
D     STOP
      IF (K) 20,10,20                                                   00000050
   10 OPEN(3,FILE='costs.dat')                                          00000060
      READ(3,*) COST                                                    00000070
   20 K=K+1                                                             00000080
      DO 30 I=1,N                                                       00000090
      DO 30 J=1,1                                                       00000100
   30 SUM=SUM+X(I)                                                      00000110
      UF=COST*SUM+THIRD+100*K                                           00000120
      END
"""


@needs_gfortran
@pytest.mark.parametrize("encoding", ["cp437", "utf-16", "utf-8-sig"])
def test_a_deck_from_dos(encoding):
    deck = (DECK.replace("\n", "\r\n") + "\x1a").encode(encoding)
    third = "      PARAMETER (THIRD=1./3.)\r\n"
    write_fortran(JD_FOR=deck, SIZES_INC=third, COSTS_DAT="0.1\r\n\x1a")
    assert values(count=2) == pytest.approx([100.6 + 1 / 3, 201.2 + 1 / 3], rel=1e-15)
    assert locate("p", Path.cwd()).summary.startswith("A deck from a DOS diskette")


@needs_gfortran
def test_code_beyond_column_72_is_not_lost():
    long = ["A = 1.".ljust(64) + "+ 20.", "B = " + "0. + " * 12 + "300."]
    write_fortran(uf_of(*long, "C = 4000".ljust(66) + "10", "UF = A + B + C"))
    assert values() == [4321.0]


@needs_gfortran
def test_two_draws_in_one_expression_are_two():
    write_fortran(uf_of("UF = URAN(D) - URAN(D)"), URAN)
    first, second = uniforms(2)
    assert abs(values()[0]) == pytest.approx(abs(first - second), rel=1e-14)


@needs_gfortran
def test_an_own_generator_may_overflow_and_bear_the_name_of_an_intrinsic():
    randu = """
        FUNCTION RAND(IX)
        IX = IX*65539
        IF (IX .LT. 0) IX = IX + 2147483647 + 1
        RAND = IX
        END
    """
    write_fortran(uf_of("DATA IX /1/", "UF = RAND(IX)"), random_f=cards(randu))
    assert values(count=5) == [pow(65539, k, 2**31) for k in range(1, 6)]


@needs_gfortran
def test_modules_in_any_order_with_block_data_and_drivers():
    model = """
        module model
          use zconstants
        contains
          real(4) function uf(n, x)
            real(4), intent(in) :: x(n)
            real, allocatable :: room(:)
            common /given/ shift
            allocate(room(n))
            room = pi * x
            uf = sum(room) + shift
          end function
        end module
    """
    constants = "module zconstants\nreal, parameter :: pi = 4 * atan(1.0)\nend module"
    data = cards("BLOCK DATA", "COMMON /GIVEN/ SHIFT", "DATA SHIFT /7./", "END")
    drivers = {f"test{k}_f": cards("CALL SCREEN(RAND())", "END") for k in (1, 2)}
    write_fortran(a_f90=model, z_f90=constants, DATA_F=data, **drivers)
    assert values(count=2) == pytest.approx([6 * math.pi + 7] * 2, rel=1e-15)
    assert Request("p").load().sample is None  # UF draws nothing.


@needs_gfortran
def test_modern_locals_begin_anew_and_old_ones_beside_them_are_refused():
    tally = ["TYPE T", "INTEGER :: K = 0", "END TYPE", "TYPE(T) A", "A%K = A%K + 1", "UF = A%K"]
    write_fortran(uf_of(*tally))
    assert values(count=2) == [1, 1]
    write_fortran(uf_of(*tally), URAN)
    with pytest.raises(InputError, match=r"UF\.FOR uses K before setting it"):
        values()


@needs_gfortran
def test_it_compiles_once_for_each_text(monkeypatch, here):
    monkeypatch.setenv("SQGPC_CACHE", str(here / "cache"))
    write_fortran(uf_of("INCLUDE 'a.inc'"), a_inc=cards("UF = 1."))
    assert values() == [1]
    write_fortran(a_inc=cards("UF = 2."))
    assert values() == [2]
    for entry in Path("cache").rglob("*.built"):
        entry.write_bytes(entry.read_bytes()[:-99])
    assert values() == [2]
    shutil.copytree("p", "copy")
    monkeypatch.setattr(toolchain.subprocess, "run", None)
    assert values("copy") == [2]
    assert sorted(os.listdir("p")) == ["PARAM", "UF.FOR", "X.CON", "X.INI", "a.inc"]


@needs_gfortran
@pytest.mark.parametrize(
    ("source", "words"),
    [
        (uf_of("UF = X(1) +* 2"), r"UF.FOR:3:.*\n.*UF = X\(1\) \+\* 2\n.*\nError"),
        (uf_of("UF = ABSENT(X)"), "undefined reference to .absent_"),
        (uf_of("F = X(1)"), "UF.FOR: UF never sets its value; end it with UF ="),
        ("FUNCTION UF(N, X) RESULT(R)\nREAL X(N)\nEND", "end it with R ="),
        ("INTEGER " + uf_of("UF = 1"), r"UF must be a real FUNCTION UF\(N, X\)"),
        ("FUNCTION UF(X, N)\nREAL X(N)\nUF = 1\nEND", "UF must be"),
        ("FUNCTION UF(N, X)\nREAL X(:)\nUF = 1\nEND", r"not \(:\)"),
        (uf_of("UF = 1") + "\nSUBROUTINE UG(N, G)\nREAL G(N)\nEND", "UG must be"),
    ],
)
def test_what_cannot_be_called_is_refused(source, words):
    write_fortran(source)
    with pytest.raises(InputError, match=words):
        Request("p").load()


@needs_gfortran
def test_of_two_files_with_uf_one_must_be_named():
    write_fortran(uf_of("UF = 1."), OLD_FOR=cards(uf_of("UF = 2.")))
    with pytest.raises(InputError, match=r"OLD\.FOR and UF\.FOR each define UF"):
        values()
    assert values("p/OLD.FOR") == [2]


@needs_gfortran
def test_blocks_that_may_not_be_what_they_seem_are_told():
    other = "SUBROUTINE S\nCOMMON /C/ R\nEND"
    write_fortran(uf_of("COMMON /OMEG/ D(2)", "COMMON /C/ I", "UF = D(1)"), other)
    uneven, omeg = map(str, Request("p").load().hints)
    assert "COMMON /C/ has different sizes" in uneven and "/OMEG/ is left alone" in omeg
    assert values() == [0]


def test_a_problem_py_wins_and_other_fortran_is_no_problem():
    write_fortran("SUBROUTINE BUF(N)", "A = UF(N, X)", "END")
    with pytest.raises(InputError, match=r"no other kind of problem \(.*\.for"):
        locate("p", Path.cwd())
    write_fortran(uf_of("UF = 1."), problem_py="")
    assert locate("p", Path.cwd()).file.name == "problem.py"


def test_without_gfortran(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert re.search("water77 +The water problem in Fortran", cli("list").out)
    finished = cli("run", "water77")
    assert finished.status == 2 and "apt install gfortran" in finished.err
