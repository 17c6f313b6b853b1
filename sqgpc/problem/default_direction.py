"""The direction that suits a problem and its budget, and why. The clock has no say."""

from sqgpc.parameters.kinds import AUTO
from sqgpc.parameters.values import Parameters

# Up to this size, all 2n values of CENTRAL DIFF are worth their price at each iteration.
CENTRAL_DIFF_LIMIT = 200
# MODEL's fit has n²/2 unknowns, so its work for a call grows as n⁴.
MODEL_LIMIT, MOST_MODEL_VARIABLES = 30, 60
# Of 2n + 1 calls each. With fewer, a rule that takes two calls a step gets further.
FEWEST_FOR_MODEL, FEWEST_FOR_DIFFERENCES = 2, 100
# Of 2n + 1 calls each. With so many, calls are cheap, and the compiled loop is far faster.
MOST_FOR_MODEL = 20_000


def default_direction(
    parameters: Parameters,
    size: int,
    *,
    has_gradient: bool,
    has_sample: bool,
    has_probability: bool,
) -> tuple[list[str], str]:
    # A probability is charged by the slope of the calls that only just fail, so it needs both.
    if has_gradient and (has_sample or not has_probability):
        return ["gradient"], "there is a gradient"
    rule, reason = _without_gradient(parameters, size, has_sample=has_sample)
    lack = (
        "a probability can use the gradient only with a sample"
        if has_gradient
        else "there is no gradient"
    )
    return rule, f"{lack}, {reason}"


def _without_gradient(
    parameters: Parameters, size: int, *, has_sample: bool
) -> tuple[list[str], str]:
    shared, budget = ["same_observations"] * has_sample, parameters["number_of_evaluations"]
    rounds = budget / (2 * size + 1)
    if size > CENTRAL_DIFF_LIMIT:
        return ["spsa", *shared], f"and over {CENTRAL_DIFF_LIMIT} variables"
    if not parameters.is_rationed:
        reason = "and no number_of_evaluations to make calls dear"
    elif "auto" not in parameters.options or parameters["finite_difference"] != AUTO:
        reason = "and the stepsize or the finite difference is set by hand"
    elif rounds > MOST_FOR_MODEL:
        reason = "and calls are plentiful"
    elif size <= MODEL_LIMIT and not 0 < rounds < FEWEST_FOR_MODEL:
        return ["model"], f"calls are dear, and n is at most {MODEL_LIMIT}"
    elif 0 < rounds < FEWEST_FOR_DIFFERENCES:
        return ["spsa", *shared], "and few calls for so many variables"
    else:
        reason = f"and over {MODEL_LIMIT} variables, too many for MODEL"
    return ["central_diff", *shared], reason
