"""Which observation each call gets, and that no check is fooled by it."""

from pathlib import Path

import numpy as np
import pytest

import sqgpc
from sqgpc.assessment.allowance import UNWATCHED, Allowance
from sqgpc.assessment.fixed_sample import FixedSample
from sqgpc.assessment.helper_runs import advance_helper, helper_run
from sqgpc.assessment.noise_survey import survey_noise
from tests.problem.fortran.codes import (
    HEEDING,
    SIMPLE,
    UG,
    URAN,
    cards,
    gap,
    needs_gfortran,
    new_run,
    uf_of,
    uniforms,
    write_fortran,
)
from tests.referees.exact import EXACT
from tests.user import numbers

pytestmark = [needs_gfortran, pytest.mark.usefixtures("here")]

# Normal numbers come in pairs, and the second waits for the next call.
INTRINSIC = """
function uf(n, x)
  real :: x(n), u(2)
  real, allocatable, save :: centre(:)
  logical, save :: has_spare = .false.
  real, save :: spare
  if (.not. allocated(centre)) then
    call random_seed()
    centre = [0.5, 1.5]
  end if
  z = spare
  if (.not. has_spare) then
    call random_number(u)
    z = sqrt(-2 * log(1 - u(1))) * cos(8 * atan(1.) * u(2))
    spare = sqrt(-2 * log(1 - u(1))) * sin(8 * atan(1.) * u(2))
  end if
  has_spare = .not. has_spare
  uf = sum((x - centre)**2) + 1000 * z
end function
"""
BOWL = "SUM((X - [.5, 1.5])**2)"
DRAWING = uf_of("UF = URAN(D)")
ON_THE_HEAP = uf_of(
    "REAL, ALLOCATABLE, SAVE :: S(:)",
    "IF (.NOT. ALLOCATED(S)) S = [12345.]",
    "S(1) = MOD(16807.*S(1), 2147483647.)",
    "UF = S(1)/2147483647.",
)
FROM_A_FILE = uf_of("IF (K .EQ. 0) OPEN (3, FILE='w.dat')", "K = 1", "READ (3, *) UF")


def fixed_sample(run, count):
    return FixedSample(run, (9,), count, Allowance(UNWATCHED))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["same_observations"], [(1, 1), (1, 0), (1, 0), (1, 0), (1, 1)] * 2),
        ([], [(0, 1)] * 10),
    ],
)
def test_lomeg_and_momeg_are_as_the_guide_says(options, expected):
    logging = "IF (K .EQ. 0) OPEN (2, FILE='log', STATUS='NEW')\nK = 1\nWRITE (2, *) LOMEG, MOMEG"
    write_fortran(HEEDING.replace("IF (", f"{logging}\nIF (", 1), URAN)
    run = new_run(direction=["central_diff", *options])
    with run.problem.in_its_folder():
        for seed in (2, 3):  # The second run makes the file anew.
            run.change(run.parameters.updated({"seed": seed}))
            while run.iteration < 2 and not run.failure:
                run.advance(2)
            assert list(map(tuple, np.loadtxt("log"))) == expected


@pytest.mark.parametrize(
    "files",
    [
        {"uf_f": cards(HEEDING.replace("UF = ", "UF = 1000.*A + "), URAN)},
        {"uf_f": cards(uf_of("COMMON /OMEG/ L, M", "UF = 1E3*URAN(D) + " + BOWL), URAN)},
        {"uf_f90": INTRINSIC},
    ],
    ids=["heeds OMEG", "only declares it", "RANDOM_NUMBER"],
)
def test_differences_share_their_noise_by_default(files):
    write_fortran(**files)
    assert gap(sqgpc.solve("p", number_of_iterations=2000, final_samples=0).x) < 1e-3


def test_same_observations_without_omeg_is_told():
    write_fortran(SIMPLE, URAN)
    assert new_run().take_notices() == []
    [notice] = new_run(direction=["central_diff", "same_observations"]).take_notices()
    assert "COMMON /OMEG/" in notice.text


def test_each_run_begins_fresh_and_rereads_its_files():
    write_fortran(FROM_A_FILE, W_DAT="1\n2\n3\n")
    first = new_run()
    assert list(first.evaluator.observe(first.x, 2)) == [1, 2]
    first.change(first.parameters.updated({"seed": 2}))
    assert list(first.evaluator.observe(first.x, 2)) == [1, 2]
    second = new_run()
    assert list(second.evaluator.observe(first.x, 3)) == [1, 2, 3]


def test_the_seed_reaches_random_number_and_is_said_not_to_reach_another():
    write_fortran(uf_f90=INTRINSIC)
    one, again, other = (sqgpc.solve("p", number_of_iterations=50, seed=s) for s in (2, 2, 3))
    assert one.fun == again.fun != other.fun and not any("seed" in w for w in other.warnings)
    write_fortran(DRAWING, URAN, folder="own")
    assert "the seed does not reach" in new_run("own", seed=2).take_notices()[0].text


def test_ran_with_a_seed_goes_on_as_on_a_vax():
    write_fortran(uf_of("DATA ISEED /77/", "UF = RAN(ISEED)"))
    run = new_run()
    drawn = run.evaluator.observe(run.x, 4000)
    assert (drawn.mean(), drawn.var()) == pytest.approx((1 / 2, 1 / 12), rel=0.05)


@pytest.mark.parametrize("code", [DRAWING + URAN, ON_THE_HEAP], ids=["static", "allocated"])
def test_fixed_samples_repeat_and_never_overlap(code):
    write_fortran(code)
    run, sequence = new_run(), uniforms(200)
    run.evaluator.observe(run.x, 10)
    first, second = fixed_sample(run, 20), fixed_sample(run, 30)
    for _ in range(2):
        assert first.values(run.x) == pytest.approx(sequence[10:30])
        assert second.values(run.x) == pytest.approx(sequence[30:60])
    helper = helper_run(run, run.x, (5,))
    advance_helper(helper, 3, Allowance(UNWATCHED))
    assert first.values(run.x) == pytest.approx(sequence[10:30])
    assert run.evaluator.observe(run.x, 1) == pytest.approx(sequence[60 + helper.evaluations])


@pytest.mark.parametrize(
    ("code", "repeats"),
    [
        (HEEDING + URAN, True),
        (FROM_A_FILE, False),
        (uf_of("10 UF = URAN(D)", "IF (UF .GT. X(1)/5.) GO TO 10") + URAN, False),
        (
            uf_of("REAL, ALLOCATABLE, SAVE :: S(:)", "S = PACK(X, X .GT. 0.)", "UF = URAN(D)")
            + URAN,
            False,
        ),
    ],
    ids=["plain", "from a file", "draws as often as x says", "holds the library's memory"],
)
def test_the_certificate_knows_which_noise_it_can_repeat(code, repeats):
    write_fortran(code, w_dat="\n".join(map(str, range(50_000))))
    run = new_run()
    run.evaluator.observe(run.x, 3)
    noise = survey_noise(run, np.array([2.0, 2.0]), (9,), Allowance(UNWATCHED))
    assert (noise.is_own, noise.repeats) == (True, repeats)


@pytest.mark.parametrize("texts", [[HEEDING], [SIMPLE, UG], [HEEDING, UG]])
def test_the_verdict_and_the_bound_are_true(texts):
    write_fortran(*texts, URAN)
    good = sqgpc.solve("p", number_of_iterations=20_000, certify=True)
    assert good.converged and not good.warnings and gap(good.x) <= good.gap_bound < 0.002
    assert good.fun == pytest.approx(1 / 6, abs=0.003)
    slow = {"stepsize": "programmed", "program_constant_1": 0.05, "number_of_iterations": 3000}
    poor = sqgpc.solve("p", **slow, certify=True)
    assert poor.converged is False and 0.5 < gap(poor.x) <= poor.gap_bound


@pytest.mark.parametrize(
    ("texts", "status", "words"),
    [
        ([HEEDING, UG], 0, "agrees with differences of f at 24 points"),
        ([HEEDING, UG.replace("G(1) =", "A = URAN(D)\nG(1) =")], 0, "it draws otherwise"),
        ([SIMPLE, UG.replace("G(2) = 2.", "G(2) = 2.5")], 1, "disagrees with mean differences"),
        (
            [
                uf_of("UF = X(1)**2"),
                "SUBROUTINE UG(N, X, G)\nREAL X(N), G(N)\nG(1) = 2.3*X(1)\nEND",
            ],
            1,
            "disagrees with differences",
        ),
    ],
)
def test_check_holds_ug_against_uf(cli, texts, status, words):
    write_fortran(*texts, URAN)
    finished = cli("check", "p")
    assert (finished.status, "warning" in finished.out) == (status, False)
    assert words in finished.out and "REAL promoted to 8 bytes" in finished.out


def test_a_generator_with_a_short_period_is_told(cli):
    write_fortran(uf_of("K = MOD(125*K + 1, 4096)", "UF = K + X(1)**2"))
    [warning] = cli("estimate", "p", "--samples", 20_000, "--json").json["warnings"]
    assert "repeats itself after 4,096 observations" in warning


def test_resuming_says_what_it_cannot_restore(cli):
    write_fortran(SIMPLE, UG, URAN)
    assert cli("run", "p", "--iterations", 5000, "--set", "final_samples=100").status == 0
    resumed = cli("run", "p", "--resume", "--iterations", 5100, "--json")
    assert "cannot restore the Fortran code's variables" in resumed.err
    assert any("may be too hopeful" in warning for warning in resumed.json["warnings"])
    later = cli("run", "p", "--resume", "--iterations", 20_000, "--json")
    assert later.json["warnings"] == []


@pytest.mark.parametrize(
    ("code", "is_refused"),
    [
        (HEEDING + URAN, True),
        (uf_of("UF = X(1)", "IF (URAN(D) .LT. 1E-6) UF = 0.") + URAN, True),
        (uf_of("CALL RANDOM_NUMBER(A)", "UF = A*X(1)"), False),
        (uf_of("A = X(1)", "UF = A"), False),
    ],
)
def test_copies_may_share_the_calls_only_if_each_call_stands_alone(code, is_refused):
    write_fortran(code)
    tried, untried = new_run(), new_run()
    assert bool(tried.problem.own_state.obstacle_to_copies(tried.x)) == is_refused
    assert tried.evaluator.observe(tried.x, 1) == untried.evaluator.observe(tried.x, 1)


def test_compare_says_that_replications_repeat(cli):
    write_fortran(SIMPLE, UG, URAN)
    arguments = (
        "--replications",
        2,
        "--jobs",
        1,
        "--iterations",
        500,
        "--set",
        "final_samples=999",
    )
    finished = cli("compare", "p", *arguments)
    assert finished.status == 0 and "replications repeat one run" in finished.err


def test_water(cli):
    exact, result = EXACT["water"], cli("run", "water77", "--json").json
    assert result["converged"] and result["compiled"] and not result["warnings"]
    assert exact.value(result["x"]) == pytest.approx(494.9844, abs=0.05)
    assert result["fun"] == pytest.approx(exact.value(result["x"]), abs=0.03)
    assert numbers(cli("run", "water77", "--json").json) == numbers(result)
    start = cli("estimate", "water77", "--samples", 200_000, "--json").json
    assert start["fun"] == pytest.approx(831.325, abs=3)
    checked = cli("check", "water77")
    assert checked.status == 0 and "warning" not in checked.out
    assert [path.name for path in Path().iterdir()] == ["sqgpc-runs"]
