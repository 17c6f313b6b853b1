import pytest

from sqgpc.errors import InputError
from sqgpc.parameters.files import default_parameters
from sqgpc.parameters.rules import check_method, known_failures


def method(**changes):
    return default_parameters().updated({"direction": "gradient", **changes})


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"observe": False},
        {"stepsize": "adaptive_3,controlled,vector"},
        {"stepsize": "adaptive_1", "lower_sequence": 9, "upper_sequence": 1},
        {"direction": "spsa,same_observations,sampling,averaging,normalization"},
    ],
)
def test_methods_that_can_run(changes):
    check_method(method(**changes), has_gradient=True, automatic=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stepsize": "vector"}, "stepsize: choose one of INTERACTIVE"),
        ({"stepsize": "adaptive_1,programmed"}, "ADAPTIVE 1 and PROGRAMMED exclude each other"),
        ({"stepsize": "auto,vector"}, "AUTO stands alone; leave out VECTOR"),
        ({"stepsize": "programmed,controlled"}, "CONTROLLED needs ADAPTIVE 1"),
        ({"direction": "gradient,aggregation,averaging"}, "AGGREGATION and AVERAGING exclude"),
        ({"information": "function_estimate_1"}, "choose one of GRADIENT ESTIMATE 1"),
        ({"stepsize": "adaptive_1", "observe": False}, "observe must be yes with ADAPTIVE 1"),
        ({"stepsize": "adaptive_3", "lower_bound_mult": 9}, r"lower_bound_mult \(9\) must not"),
    ],
)
def test_methods_that_cannot(changes, message):
    with pytest.raises(InputError, match=message):
        check_method(method(**changes), has_gradient=True)


def test_gradient_needs_a_gradient():
    with pytest.raises(InputError, match="GRADIENT needs a gradient function"):
        check_method(method(), has_gradient=False)


def test_interactive_needs_a_user():
    check_method(method(stepsize="interactive"), has_gradient=True)
    with pytest.raises(InputError, match="automatic mode"):
        check_method(method(stepsize="interactive"), has_gradient=True, automatic=True)


@pytest.mark.parametrize(
    ("changes", "cause", "better"),
    [
        ({"direction": "central_diff", "finite_difference": 1}, "noisy", "SAME OBSERVATIONS"),
        ({"direction": "spsa"}, "sampled", "SAME OBSERVATIONS"),
        ({"constraint": "general_linear"}, "constrained", "PROJECTION"),
        ({"all_conditions": True, "minimal_gradient": 1}, "constrained", "minimal_gradient"),
    ],
)
def test_a_rule_warns_only_where_it_fails_and_names_a_better_one(changes, cause, better):
    problem = {"noisy": True, "constrained": True, "sampled": cause == "sampled"}
    (warning,) = known_failures(method(**changes), **problem)
    assert better in warning.text
    assert not known_failures(method(**changes), **problem | {cause: False})


@pytest.mark.parametrize(
    ("direction", "better"), [("random_search", "SPSA"), ("gradient,normalization", "AUTO")]
)
def test_some_rules_always_warn(direction, better):
    (warning,) = known_failures(method(direction=direction), noisy=False, constrained=False)
    assert better in warning.text
