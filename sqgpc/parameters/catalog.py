"""Every parameter, once: its key, its type and range, and the options that use it.

The defaults are in params/PARAM; labels and help are in menus/.
"""

from dataclasses import dataclass

from sqgpc.errors import InputError, shorten
from sqgpc.formats.point_file import MAX_VARIABLES
from sqgpc.parameters.kinds import (
    Choice,
    FileName,
    Flag,
    Integer,
    Kind,
    OptionList,
    Real,
    squash,
    suggestion,
)

MAX_ITERATIONS = 10**15
USUAL_ITERATIONS = 100_000
MAX_WORKERS = 10_000
COLUMNS = 8

# In each list, exactly one of every group in EXACTLY_ONE must be chosen.
STEPSIZE_RULES = ("interactive", "adaptive_1", "adaptive_2", "adaptive_3", "programmed", "auto")
ADAPTIVE_RULES = ("adaptive_1", "adaptive_2", "adaptive_3")
DIFFERENCE_RULES = ("central_diff", "forward_diff", "random_search", "spsa")
PLANNERS = ("model", "l_shaped")  # Each chooses its own calls, and under AUTO its own step.
DIRECTION_RULES = ("gradient", *DIFFERENCE_RULES, *PLANNERS)
FUNCTION_ESTIMATES = ("function_estimate_1", "function_estimate_2", "function_estimate_3")
GRADIENT_ESTIMATES = ("gradient_estimate_1", "gradient_estimate_2")
EXACTLY_ONE = {
    "stepsize": (STEPSIZE_RULES,),
    "direction": (DIRECTION_RULES,),
    "information": (FUNCTION_ESTIMATES, GRADIENT_ESTIMATES),
}

OPTIONS = {
    "stepsize": (*STEPSIZE_RULES, "controlled", "vector"),
    "direction": (
        *DIRECTION_RULES,
        "same_observations",
        "fixed_difference",
        "randomization",
        "sampling",
        "aggregation",
        "averaging",
        "normalization",
    ),
    "information": (*FUNCTION_ESTIMATES, "use_direction", *GRADIENT_ESTIMATES, "average_point"),
    "constraint": ("none", "bounds", "one_linear", "general_linear", "projection"),
}

# The table's columns that are not variables, in their order, with each one's field of a row.
INDICATORS = {
    "performance_measure": "performance",
    "function_estimate": "estimate",
    "f_x_w_observation": "observation",
    "stepsize_value": "stepsize",
    "gradient_norm": "gradient_norm",
    "constraint_violation": "violation",
}


@dataclass(frozen=True)
class Parameter:
    """`used_by` names the options that read it; it is empty where the options do not matter."""

    key: str
    kind: Kind
    used_by: tuple[str, ...] = ()


_POSITIVE = Real(0, strict_low=True)
_NOT_NEGATIVE = Real(0)
_WEIGHT = Real(0, 1, strict_low=True)
_ITERATIONS = Integer(1, MAX_ITERATIONS)
_MILLION = Integer(1, 1_000_000)
_BY_PERFORMANCE = ("adaptive_1", "adaptive_3")

_DECLARED = [
    Parameter("stepsize", OptionList(OPTIONS["stepsize"])),
    Parameter("direction", OptionList(OPTIONS["direction"])),
    Parameter("information", OptionList(OPTIONS["information"])),
    Parameter("constraint", Choice(OPTIONS["constraint"])),
    # SETUP
    Parameter("number_of_variables", Integer(0, MAX_VARIABLES)),
    Parameter("initial_point_file", FileName(optional=True)),
    Parameter("keep_record", Flag()),
    Parameter("record_file", FileName()),
    Parameter("final_point_file", FileName()),
    Parameter("seed", Integer(0, 2**64 - 1)),
    Parameter("generator", Choice(("numpy", "1988"))),
    Parameter("maximize", Flag()),
    Parameter("on_failure", Choice(("stop", "skip"))),
    Parameter("workers", Integer(1, MAX_WORKERS)),
    # PARAMETER
    Parameter("initial_stepsize", _POSITIVE, ("interactive", *ADAPTIVE_RULES)),
    Parameter("change_multiplier", _WEIGHT, _BY_PERFORMANCE),
    Parameter("change_frequency", _ITERATIONS, ADAPTIVE_RULES),
    Parameter("bound_level", Real(), _BY_PERFORMANCE),
    Parameter("memory_size", _MILLION, (*_BY_PERFORMANCE, "function_estimate_3")),
    Parameter("gradient_multiplier", _POSITIVE, ("adaptive_2",)),
    Parameter("maximal_stepsize", _POSITIVE, ("adaptive_2",)),
    Parameter("upper_bound_mult", _POSITIVE, ("adaptive_3",)),
    Parameter("lower_bound_mult", _NOT_NEGATIVE, ("adaptive_3",)),
    Parameter("upper_sequence", _POSITIVE, ("controlled",)),
    Parameter("lower_sequence", _POSITIVE, ("controlled",)),
    Parameter("program_constant_1", _POSITIVE, ("programmed",)),
    Parameter("program_constant_2", _NOT_NEGATIVE, ("programmed",)),
    Parameter("scaling_frequency", _ITERATIONS, ("vector",)),
    Parameter("finite_difference", Real(0, strict_low=True, auto=True), DIFFERENCE_RULES),
    Parameter("random_directions", _MILLION, ("random_search",)),
    Parameter("point_neighborhood", _NOT_NEGATIVE, ("randomization",)),
    Parameter("samples", _MILLION, ("sampling",)),
    Parameter("aggregation", _WEIGHT, ("aggregation",)),
    Parameter("averaging", _ITERATIONS, ("averaging",)),
    Parameter("moving_average", _WEIGHT, ("function_estimate_2",)),
    Parameter("gradient_estimator", _WEIGHT, ("gradient_estimate_2",)),
    Parameter("observe", Flag(), FUNCTION_ESTIMATES),
    Parameter("penalty_coefficient", _NOT_NEGATIVE, ("general_linear",)),
    Parameter("constraints_file", FileName(optional=True), OPTIONS["constraint"][1:]),
    # STOP
    Parameter("number_of_iterations", Integer(1, MAX_ITERATIONS, auto=True)),
    Parameter("minimal_stepsize", _NOT_NEGATIVE),
    Parameter("minimal_gradient", _NOT_NEGATIVE),
    Parameter("iterations_to_check", _ITERATIONS),
    Parameter("all_conditions", Flag()),
    Parameter("final_samples", Integer(0, 10**12, auto=True)),
    Parameter("tolerance", _NOT_NEGATIVE),
    Parameter("number_of_evaluations", Integer(0, MAX_ITERATIONS)),
    Parameter("time_limit", _NOT_NEGATIVE),
    # The screen menus
    Parameter("how_often_to_stop", Integer(0, MAX_ITERATIONS)),
    Parameter("display_frequency", _ITERATIONS),
    *(Parameter(f"displayed_variable_{i + 1}", Integer(0, MAX_VARIABLES)) for i in range(COLUMNS)),
    *(Parameter(f"multiply_column_{i + 1}", Integer(-99, 99)) for i in range(COLUMNS)),
    Parameter("screen_composition", Flag()),
    *(Parameter(key, Flag()) for key in INDICATORS),
    # ESTIMATION
    Parameter("estimate", Flag()),
    Parameter("number_of_samples", Integer(1, 10**12)),
    Parameter("messages_frequency", Integer(1, 10**12)),
    Parameter("new_point", Flag()),
    Parameter("file_with_point", FileName()),
    Parameter("replace_point", Flag()),
    Parameter("resume_optimization", Flag()),
    Parameter("profile", Flag()),
    Parameter("certify", Flag()),
    # Graph settings
    Parameter("zoom", _POSITIVE),
    Parameter("previous_iterations", Integer(1, 10_000)),
    Parameter("scale_x_axis", _POSITIVE),
    Parameter("scale_y_axis", _POSITIVE),
    Parameter("main_y_variable", Integer(1, COLUMNS)),
    *(Parameter(f"scale_y_variable_{i + 1}", _POSITIVE) for i in range(4)),
    Parameter("automatic_shifting", Flag()),
    Parameter("screen_marking", Flag()),
    Parameter("automatic_scaling", Flag()),
]

CATALOG = {parameter.key: parameter for parameter in _DECLARED}
_BY_SQUASHED_KEY = {squash(key): parameter for key, parameter in CATALOG.items()}
SCIPYS_NAMES = {
    "tol": "tolerance",
    "maxiter": "number_of_iterations",
    "maxfev": "number_of_evaluations",
    "maxfun": "number_of_evaluations",
}
_OTHER_NAMES = {
    **SCIPYS_NAMES,
    **dict.fromkeys(("iterations", "nit"), "number_of_iterations"),
    **dict.fromkeys(("evaluations", "nfev", "budget"), "number_of_evaluations"),
}


def find_parameter(name: str) -> Parameter:
    """The parameter with this key or label, in any letter case."""
    if found := _BY_SQUASHED_KEY.get(squash(name)):
        return found
    meant = _OTHER_NAMES.get(squash(name), name)
    raise InputError(f"unknown key '{shorten(name)}'{suggestion(meant, CATALOG)}")
