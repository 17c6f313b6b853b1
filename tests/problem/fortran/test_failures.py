"""Whatever would end a Fortran program fails one call, and leaves the process whole."""

import os
import sys
from pathlib import Path

import pytest

import sqgpc
from sqgpc.errors import RunError
from tests.problem.fortran.codes import (
    SIMPLE,
    UG,
    URAN,
    needs_gfortran,
    new_run,
    uf_of,
    write_fortran,
)
from tests.user import line_of, run_process

pytestmark = [needs_gfortran, pytest.mark.usefixtures("here")]

FAULTS = {
    "STOP": r"reached STOP \(",
    "STOP 'no water'": "reached STOP 'no water'",
    "ERROR STOP 7": "reached ERROR STOP 7",
    "PAUSE": "reached PAUSE",
    "CALL EXIT(0)": "called EXIT",
    "UF = X(N + 1)": r"used X\(3\), but N is 2",
    "A(N*200000000) = 1.": "segmentation fault",
    "WRITE (*, *) A(N*200000001)": "segmentation fault",
    "UF = INT(X(1))/(N - 2)": "divided an integer by zero",
    "UF = DEEP(N)": "segmentation fault",
    "OPEN (4, FILE='none', STATUS='OLD')": "could not open unit 4",
    "READ (TEXT, *) UF": "could not read a string: Bad real number",
    "WRITE (*, '(I3)') TEXT": "could not write to unit 6: Expected INTEGER",
    "PRINT *, TALK(N)": "used unit 6 within a READ or WRITE",
    "TEXT = REPEAT('a', 1 - N)": "NCOPIES",
    "CALL EXECUTE_COMMAND_LINE('exit 127')": "was ended by Fortran's library|Aborted",
}
HELPERS = """
RECURSIVE FUNCTION DEEP(N) RESULT(R)
R = SIN(DEEP(N + 1))
END
FUNCTION TALK(N)
PRINT *, N
TALK = 0.
END
"""


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_with_its_line_and_the_code_goes_on(fault):
    cases = [f"CASE ({k})\n{statement}" for k, statement in enumerate(FAULTS)]
    head = [
        "CHARACTER*4 TEXT",
        "COMMON A(2)",
        "TEXT = 'text'",
        "UF = 5.",
        "SELECT CASE (INT(X(1)))",
    ]
    write_fortran(uf_of(*head, *cases, "END SELECT", "WRITE (*, *) UF"), HELPERS)
    evaluator = new_run().evaluator
    for _ in range(2):
        with pytest.raises(RunError, match=FAULTS[fault]) as raised:
            evaluator.observe([list(FAULTS).index(fault), 0], 1)
        if not any(name in fault for name in ("DEEP", "TALK")):
            assert f": {fault})" in str(raised.value)
        assert evaluator.observe([-1, 0], 1) == [5]


def test_errors_that_the_code_handles_are_its_own():
    statements = """
        OPEN (4, FILE='none', STATUS='OLD', ERR=10)
        STOP
        10 OPEN (4, FILE='x.ini')
        20 READ (4, *, END=30) A
        GO TO 20
        30 READ (4, *, IOSTAT=K) A
        CLOSE (4)
        INQUIRE (FILE='x.con', EXIST=FOUND)
        IF (FOUND .AND. K .NE. 0) UF = A
    """
    write_fortran(uf_of("LOGICAL FOUND", statements))
    assert new_run().evaluator.observe([0, 0], 1) == [3]


def test_missing_data_can_be_added_and_the_run_goes_on():
    reading = "IF (K .EQ. 0) THEN\nK = 1\nOPEN (3, FILE='a.dat')\nREAD (3, *) A\nEND IF\nUF = A"
    write_fortran(uf_of(reading))
    run = new_run()
    with run.problem.in_its_folder():
        run.advance(1)
        assert f"End of file; there is no file {Path.cwd() / 'a.dat'}" in str(run.failure)
        Path("A.DAT").write_text("8")
        assert run.evaluator.observe(run.x, 1) == [8]


def test_a_stop_leaves_clean_json_and_a_checkpoint():
    talking = SIMPLE.replace("END", "K = K + 1\nWRITE (*, *) 'call', K\nIF (K .GT. 50) STOP 1\nEND")
    write_fortran(talking, UG, URAN)
    with open("out", "w") as out:  # Into a file, Fortran's library holds back what is printed.
        finished = run_process("run", "p", "--json", stdout=out)
    finished.out = Path("out").read_text()
    assert (finished.status, finished.json["nit"], finished.json["success"]) == (1, 50, False)
    assert "UF reached STOP 1" in finished.json["message"]
    assert line_of("p/UF.FOR", "STOP") in finished.err and finished.err.count(" call  ") == 51
    assert "saved at iteration 50" in finished.err and os.path.exists("p/final.txt")


def test_solve_returns_from_a_crash_and_can_skip_a_stop():
    write_fortran(SIMPLE, UG.replace("G(2)", "G(N + 2)"), URAN)
    result = sqgpc.solve("p")
    assert not result.success and "UG used G(4), but N is 2" in result.message
    write_fortran(SIMPLE.replace("END", "IF (A .LT. 0.1) STOP\nEND"), URAN)
    run = new_run(on_failure="skip")
    run.evaluator.observe(run.x, 1000)
    assert 70 < run.calls.failed < 130


def test_a_crash_elsewhere_is_still_a_crash():
    write_fortran(SIMPLE, UG, URAN)
    script = (
        "import ctypes; from sqgpc.problem.request import Request\n"
        "problem = Request('p').load(); print('loaded', flush=True); ctypes.string_at(1)"
    )
    finished = run_process(command=[sys.executable, "-c", script], env=_with_checkout())
    assert (finished.out, finished.status) == ("loaded\n", -11)


def _with_checkout():
    return os.environ | {"PYTHONPATH": str(Path(sqgpc.__file__).parents[1])}
