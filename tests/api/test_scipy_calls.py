"""Calls written for SciPy, made directly and through `scipy.optimize.minimize`."""

import numpy as np
import pytest
from scipy import optimize

import sqgpc

CENTRE = np.array([1.0, 2.0])
SHORT = {"maxiter": 300}


def bowl(x, centre, level):
    return np.sum((x - centre) ** 2) + level


def slope(x, centre, level):
    return 2 * (x - centre)


def both(x, centre, level):
    return bowl(x, centre, level), slope(x, centre, level)


def noisy_both(x, w, centre):
    return np.sum((x - centre - w) ** 2), 2 * (x - centre - w)


class Plain:
    def __init__(self):
        self.calls = 0

    def __call__(self, x):
        self.calls += 1
        return bowl(x, CENTRE, 0)


def through_scipy(*arguments, **keywords):
    return optimize.minimize(*arguments, method=sqgpc.minimize, **keywords)


@pytest.fixture(params=[sqgpc.minimize, through_scipy])
def minimize(request):
    return request.param


@pytest.mark.parametrize(("fun", "jac"), [(bowl, "2-point"), (bowl, slope), (both, True)])
def test_args_and_jac_give_scipys_answer_and_compile(minimize, fun, jac):
    call = {"jac": jac, "bounds": [(None, 0.5), (0, None)]}
    ours = minimize(fun, [0, 0], (CENTRE, 3.0), options={"maxiter": 2000}, **call)
    theirs = optimize.minimize(fun, [0, 0], (CENTRE, 3.0), **call)
    assert ours.x == pytest.approx(theirs.x, abs=1e-4) and ours.fun == pytest.approx(theirs.fun)
    assert ours.compiled and (ours.status, ours.nit) == (0, 2000)
    assert (ours.njev > 0) == (jac != "2-point")


def test_args_follow_w_and_our_own_arguments_fit_into_options(minimize):
    options = {"sample": lambda rng, n: rng.normal(size=(n, 2)), "seed": 5, "maxiter": 5000}
    result = minimize(fun=noisy_both, x0=[0, 0], args=CENTRE, jac=True, options=options)
    assert result.x == pytest.approx(CENTRE, abs=0.1) and result.seed == 5


def test_maxfev_and_tol(minimize):
    result = minimize(f := Plain(), [0, 0], options={"maxfev": 120, "maxiter": None})
    assert f.calls <= 120 and result.x == pytest.approx(CENTRE)
    result = minimize(Plain(), [0, 0], tol=1e-3)
    assert result.fun <= result.gap_bound <= 1e-3


def test_a_callback_gets_the_point(minimize):
    seen = []
    result = minimize(Plain(), [0, 0], callback=seen.append, options=SHORT)
    assert np.array(seen).shape == (300, 2) and seen[-1].tolist() == result.x_last.tolist()


def test_or_the_intermediate_result_and_may_stop_the_run(minimize):
    def callback(*, intermediate_result):
        if intermediate_result.fun < 4.9:
            raise StopIteration

    result = minimize(Plain(), [0, 0], callback=callback, options=SHORT)
    assert (result.success, result.status) == (False, 99) and result.nit < 300


def test_our_own_callback_still_gets_its_row():
    rows, mixed = [], []
    sqgpc.minimize(Plain(), [0, 0], callback=rows.append, number_of_iterations=3)
    sqgpc.minimize(Plain(), [0, 0], callback=mixed.append, options={"maxiter": 3})
    assert [row["iteration"] for row in rows] == [row.iteration for row in mixed] == [1, 2, 3]


def test_what_has_no_use_is_named(minimize):
    with pytest.warns(sqgpc.SqgpcWarning, match="gtol, hess: not used"):
        minimize(Plain(), [0, 0], hess=np.eye, options=SHORT | {"gtol": 1e-3})


def test_a_failure_names_the_users_function(minimize):
    result = minimize(bowl, [0, 0], args=(CENTRE, np.nan), options=SHORT)
    assert result.status == 1 and "test_scipy_calls.py" in result.message


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"tol": 1, "tolerance": 2}, "tolerance is given twice"),
        ({"seed": 1, "options": {"Seed": 2}}, "seed is given twice"),
        ({"jac": True, "gradient": slope}, "given twice"),
        ({"jac": 3}, "a function or True"),
        ({"options": 3}, "must be a dict"),
        ({"method": "BFGS"}, "leave it out"),
        ({"options": {"maxitter": 3}}, "unknown key 'maxitter'"),
    ],
)
def test_a_muddled_call_is_refused(keywords, words):
    with pytest.raises(sqgpc.InputError, match=words):
        sqgpc.minimize(Plain(), [0, 0], **keywords)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("tolerence", "tolerance"), ("evaluations", "number_of_evaluations"), ("worker", "workers")]
    + [(far, None) for far in ("verbose", "learning_rate", "number_of_threads", "epochs", "n")],
)
def test_a_hint_comes_only_with_a_near_guess(typed, meant):
    with pytest.raises(sqgpc.InputError) as refusal:
        sqgpc.minimize(Plain(), [0, 0], **{typed: 1})
    assert str(refusal.value).partition("; ")[2] == (f"did you mean {meant}?" if meant else "")


def test_the_progress_bar_needs_no_terminal(capsys):
    sqgpc.minimize(Plain(), [0, 0], maxfev=200)
    assert capsys.readouterr().err == ""
    sqgpc.minimize(f := Plain(), [0, 0], maxfev=200, progress=True)
    first, *_, last = capsys.readouterr().err.split("\r")[1:]
    assert "of 200 calls" in first and f"{f.calls} calls" in last and last.endswith("\n")
