"""A grid of the guide's rules × problems with known answers."""

import functools
import itertools

import numpy as np
import pytest
from numba.core import event
from scipy.optimize import LinearConstraint

from sqgpc.assessment.result import conclude
from sqgpc.parameters.catalog import OPTIONS, PLANNERS
from sqgpc.parameters.rules import check_options
from sqgpc.problem.definition import Problem
from tests.referees import convex
from tests.solver.driving import advance_to, new_run

CASES = {
    "unbounded": lambda: convex.quadratic(4, condition=3),
    "box and budget": lambda: convex.quadratic(4, condition=3, box=3, budget=2),
    "nonsmooth": lambda: convex.regression(3, "absolute", condition=2),
    "no noise": lambda: convex.quadratic(4, condition=3, noise=0, box=3),
}
GENTLE = {
    "stepsize": "programmed",
    "information": "function_estimate_1,gradient_estimate_2",
    "initial_stepsize": 0.3,
    "program_constant_1": 10,
    "program_constant_2": 30,
    "upper_sequence": 30,
    "lower_sequence": 5,
    "change_frequency": 100,
    "maximal_stepsize": 0.003,
    "upper_bound_mult": 0.1,
    "lower_bound_mult": 0.001,
    "finite_difference": 0.2,
    "final_samples": 0,
}
RULES = [
    {"stepsize": "interactive", "initial_stepsize": 0.002},
    *({"stepsize": f"adaptive_{k}{extra}"} for k in (1, 2, 3) for extra in ("", ",controlled")),
    {"stepsize": "programmed"},
    {"stepsize": "programmed,vector"},
    {"stepsize": "adaptive_1,controlled,vector"},
    {"stepsize": "auto"},
    *(
        {"direction": f"gradient,{extra}"}
        for extra in ("randomization", "sampling", "aggregation", "averaging")
    ),
    *(
        {"direction": f"{rule},same_observations"}
        for rule in ("central_diff", "forward_diff", "spsa")
    ),
    {"direction": "central_diff,fixed_difference", "finite_difference": 0.3},
    {"direction": "spsa,fixed_difference,sampling", "finite_difference": 0.3},
    {"stepsize": "auto", "direction": "gradient,aggregation"},
    {"stepsize": "auto", "direction": "spsa,same_observations", "finite_difference": "auto"},
]


@functools.cache
def case_and_problem(name):
    case = CASES[name]()
    return case, Problem(**case.arguments)


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: " ".join(map(str, rule.values())))
@pytest.mark.parametrize("name", CASES)
def test_converges_without_a_warning(name, rule):
    case, problem = case_and_problem(name)
    result = conclude(advance_to(new_run(problem, **(GENTLE | rule)), 50_000))
    assert -1e-9 <= case.relative_gap(result.x) < 0.01
    assert result.warnings == []


@pytest.mark.parametrize("constraint", ["one_linear", "general_linear"])
def test_the_guides_constraint_options_find_the_optimum_on_a_plane(constraint):
    case = convex.quadratic(4, condition=3, budget=-3)
    case.arguments["constraints"] = LinearConstraint(np.ones(4), -3, -3)
    run = advance_to(new_run(case.arguments, **GENTLE, constraint=constraint), 50_000)
    assert abs(case.value(run.x) - case.optimum) < 0.01
    assert run.constraints.violation(run.x) < 0.01


def test_random_search_converges_with_a_fixed_difference_and_no_constraint():
    case, problem = case_and_problem("unbounded")
    direction = "random_search,same_observations,fixed_difference"
    run = new_run(problem, **(GENTLE | {"direction": direction, "program_constant_1": 60}))
    assert case.relative_gap(advance_to(run, 100_000).x) < 0.01


@pytest.mark.parametrize(
    ("rule", "better"),
    [
        ({"direction": "random_search"}, "SPSA"),
        ({"direction": "central_diff"}, "SAME OBSERVATIONS"),
        ({"direction": "gradient,normalization"}, "AUTO"),
        ({"constraint": "general_linear"}, "PROJECTION"),
        ({"all_conditions": True, "minimal_gradient": 0.1}, "minimal_gradient"),
    ],
)
def test_a_rule_that_is_known_to_fail_warns_and_names_a_better_one(rule, better):
    run = new_run(case_and_problem("box and budget")[1], **(GENTLE | rule))
    assert any(better in notice.text for notice in run.take_notices())
    assert any(better in warning for warning in conclude(advance_to(run, 5)).warnings)


def compatible(menu):
    for size in range(1, len(OPTIONS[menu]) + 1):
        for chosen in itertools.combinations(OPTIONS[menu], size):
            try:
                check_options(menu, chosen)
            except ValueError:
                continue
            yield chosen


def test_every_selection_of_every_menu_runs_in_one_run_and_nothing_compiles_twice():
    case = convex.quadratic(3, box=3, budget=1)
    case.arguments["constraints"] = LinearConstraint(np.ones(3), 1, 1)
    run = advance_to(new_run(case.arguments, **(GENTLE | {"constraint": "bounds"})), 1)
    selections = {menu: list(compatible(menu)) for menu in OPTIONS}
    # Planners are not the compiled loop's.
    selections["direction"] = [
        each for each in selections["direction"] if not {*each} & {*PLANNERS}
    ]
    assert [len(each) for each in selections.values()] == [17, 480, 24, 5]
    rng = np.random.default_rng(0)
    with event.install_recorder("numba:compile") as compilations:
        for stepsize, direction in itertools.product(
            selections["stepsize"], selections["direction"]
        ):
            change = {"stepsize": stepsize, "direction": direction}
            change["information"] = selections["information"][rng.integers(24)]
            if run.iteration % 50 == 1:
                change["constraint"] = selections["constraint"][rng.integers(5)]
            run.change(run.parameters.updated(change))
            if np.abs(run.x).max() > 50:
                run.replace_point(rng.uniform(-1, 1, 3))
            assert np.isfinite(advance_to(run, run.iteration + 2).row()).all()
    begun = [each.data for _, each in compilations.buffer if each.is_start]
    compiled = [(each["dispatcher"].py_func, each["args"]) for each in begun]
    assert len(compiled) == len(set(compiled))
    assert "advance" not in {function.__name__ for function, _ in compiled}
