"""Problems with requirements in 5 variables, as a simulator with 3,000 calls poses them."""

from dataclasses import replace

import numpy as np

from tests.referees import requirements as families

CALLS, OBSERVATIONS = 3000, 300
MOST_TIGHTENING = 0.99  # Of the way to a probability of 1, or to a shortage of 0.


def flagged(case, **limit):
    """With 1 for a call that meets its one requirement, and else 0."""

    def objective(x, w):
        cost, shortage = case.arguments["objective"](x, w)
        return cost, float(shortage <= 0)

    return replace(
        case, arguments=case.arguments | {"objective": objective, "requirements": [limit]}
    )


def with_own_noise(case, seed):
    given, rng = dict(case.arguments), np.random.default_rng(seed)
    objective, sample = given["objective"], given.pop("sample")
    return replace(
        case, arguments=given | {"objective": lambda x, w: objective(x, sample(rng, 1)[0])}
    )


def joint(seed, probability=0.9):
    return families.joint_service(seed, 5, probability)


CASES = {
    "fill rate": families.fill_rate,
    "rare shortage": lambda seed: families.rare_shortage(seed, 5),
    "joint service, 90%": joint,
    "joint service, 99%": lambda seed: joint(seed, 0.99),
    "joint service, far start": lambda seed: families.started_at(joint(seed), 1e4),
    "joint service, own noise": lambda seed: with_own_noise(joint(seed), seed),
    "a flag's probability": lambda seed: flagged(joint(seed), lb=1, probability=0.9),
    "a flag's mean": lambda seed: flagged(joint(seed), lb=0.9),
    "5 services": lambda seed: families.separate_services(seed, 5),
    "value at risk": lambda seed: families.value_at_risk(seed, 5, 0.9),
    "20 means in other units": lambda seed: families.in_other_units(families.diet(seed, 5), seed),
    "balls": families.balls,
    "balls, own noise": lambda seed: with_own_noise(families.balls(seed), seed),
}


def grade(case, x):
    """The worst miss in standard errors, and the loss of F over what tighter limits would cost."""
    best, least = case.optimum()
    (lower, upper), levels = case.limits, case.levels(x)
    errors = case.deviations(best) / np.sqrt(OBSERVATIONS)
    is_share = np.isclose(
        case.deviations(best) ** 2, case.levels(best) * (1 - case.levels(best)), atol=0
    )
    way = np.where(is_share, 1 - lower, np.where(np.isinf(lower), np.abs(upper), np.inf))
    tightening = np.minimum(families.STANDARD_ERRORS * errors, MOST_TIGHTENING * way)
    miss = (np.maximum(lower - levels, levels - upper) / errors).max()
    return miss, (case.mean(x) - least) / (case.optimum(tightening)[1] - least)
