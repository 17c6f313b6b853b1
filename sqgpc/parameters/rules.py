"""Which options go together, and which are known to fail. Every front end uses these words."""

from collections.abc import Collection, Sequence

from sqgpc.errors import InputError
from sqgpc.notices import Notice, Topic
from sqgpc.parameters.catalog import ADAPTIVE_RULES, DIFFERENCE_RULES, EXACTLY_ONE, PLANNERS
from sqgpc.parameters.kinds import AUTO, label
from sqgpc.parameters.values import Parameters

_NEED_OBSERVATIONS = ("adaptive_1", "adaptive_3", "use_direction")
_ORDERED_PAIRS = (
    ("controlled", "lower_sequence", "upper_sequence"),
    ("adaptive_3", "lower_bound_mult", "upper_bound_mult"),
)


def _listed(options: Sequence[str], last_joint: str) -> str:
    *first, last = [label(option) for option in options]
    return f"{', '.join(first)} {last_joint} {last}" if first else last


def check_options(menu: str, chosen: Collection[str], *, has_gradient: bool = True) -> None:
    """Refuse a selection in one option menu that cannot run."""
    for group in EXACTLY_ONE.get(menu, ()):
        taken = [option for option in group if option in chosen]
        if not taken:
            raise InputError(f"{menu}: choose one of {_listed(group, 'or')}")
        if len(taken) > 1:
            raise InputError(f"{menu}: {_listed(taken, 'and')} exclude each other; choose one")
    if menu == "constraint" and len(chosen) != 1:
        raise InputError("constraint: choose exactly one option")
    if "auto" in chosen and len(chosen) > 1:
        others = _listed([option for option in chosen if option != "auto"], "and")
        raise InputError(f"stepsize: AUTO stands alone; leave out {others}")
    # A planner shares observations of its own accord.
    additions = [option for option in chosen if option not in (*PLANNERS, "same_observations")]
    if additions and (planners := [option for option in chosen if option in PLANNERS]):
        others = _listed(additions, "and")
        raise InputError(f"direction: {label(planners[0])} stands alone; leave out {others}")
    if "controlled" in chosen and not any(rule in chosen for rule in ADAPTIVE_RULES):
        raise InputError(f"stepsize: CONTROLLED needs {_listed(ADAPTIVE_RULES, 'or')}")
    if "aggregation" in chosen and "averaging" in chosen:
        raise InputError("direction: AGGREGATION and AVERAGING exclude each other; choose one")
    if "gradient" in chosen and not has_gradient:
        raise InputError(
            "direction: GRADIENT needs a gradient function, and this problem has none; "
            "choose CENTRAL DIFF or SPSA"
        )


def check_method(parameters: Parameters, *, has_gradient: bool, automatic: bool = False) -> None:
    """Refuse a set of parameters that cannot run."""
    for menu in EXACTLY_ONE:
        check_options(menu, parameters.chosen(menu), has_gradient=has_gradient)
    options = parameters.options
    if automatic and "interactive" in options:
        raise InputError(
            "stepsize: INTERACTIVE waits for you to change it, so it cannot run in automatic "
            "mode; choose AUTO or another rule"
        )
    needy = [option for option in _NEED_OBSERVATIONS if option in options]
    if needy and not parameters["observe"]:
        raise InputError(
            f"observe must be yes with {_listed(needy, 'and')}, for the estimate of F",
            key="observe",
        )
    for option, lower, upper in _ORDERED_PAIRS:
        if option in options and parameters[lower] > parameters[upper]:
            raise InputError(
                f"{lower} ({parameters[lower]:g}) must not exceed {upper} ({parameters[upper]:g})",
                key=lower,
            )


def known_failures(
    parameters: Parameters, *, noisy: bool, constrained: bool, sampled: bool = False
) -> list[Notice]:
    """Warnings for the rules that do not converge in general, each naming a better option."""
    options = parameters.options
    unshared = options & {*DIFFERENCE_RULES} and not options & {
        "same_observations",
        "fixed_difference",
    }
    warnings = []
    if "random_search" in options:
        warnings.append(
            "RANDOM SEARCH stalls without FIXED DIFFERENCE, and settles off the optimum on a "
            "constraint; SPSA does neither"
        )
    if unshared and noisy and parameters["finite_difference"] != AUTO:
        warnings.append(
            "differences of a noisy f over a step that shrinks with the stepsize make a random "
            "walk; choose SAME OBSERVATIONS or FIXED DIFFERENCE"
        )
    elif unshared and sampled:
        warnings.append(
            "each difference of f takes two ω, whose noise can swamp it; choose SAME OBSERVATIONS"
        )
    if "normalization" in options:
        warnings.append(
            "NORMALIZATION settles at the wrong point under skewed noise; "
            "the AUTO stepsize scales steps without it"
        )
    if constrained and "general_linear" in options:
        warnings.append(
            "GENERAL LINEAR can end at an infeasible point, as its pull vanishes with the "
            "direction; PROJECTION is always feasible"
        )
    if constrained and parameters["all_conditions"] and parameters["minimal_gradient"] > 0:
        warnings.append(
            "with all_conditions the run may never stop, as the gradient need not vanish on a "
            "constraint; set minimal_gradient to 0"
        )
    return [Notice(Topic.FAILING_RULE, text) for text in warnings]
