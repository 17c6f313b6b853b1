"""How `number_of_evaluations` is shared between the iterations and the checks that follow."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from sqgpc.parameters.kinds import AUTO
from sqgpc.parameters.values import Parameters

if TYPE_CHECKING:  # The title screen needs this module, and must not wait for numba.
    from sqgpc.solver.outputs import Outputs

# Small, as the gap falls about in proportion to the calls that the iterations get.
FINAL_SHARE, VERDICT_SHARE = 0.05, 0.03
CERTIFICATE_SHARE = 1 / 3
FEWEST_FINAL = 2  # For an interval.
FEWEST_TRUSTED, ROOM_FOR_TRUSTED = 30, 400  # For one that needs no warning, from this budget on.
FEWEST_FOR_VERDICT = 16  # As far as that is a tenth of the budget.


@dataclass(frozen=True)
class Reserve:
    """Calls that the iterations must leave."""

    final: int = 0
    verdict: int = 0
    certificate: int = 0

    @property
    def total(self) -> int:
        return self.final + self.verdict + self.certificate


def reserve(parameters: Parameters) -> Reserve:
    budget, final = parameters["number_of_evaluations"], parameters["final_samples"]
    if not budget:
        return Reserve()
    fewest = FEWEST_TRUSTED if budget >= ROOM_FOR_TRUSTED else FEWEST_FINAL
    return Reserve(
        max(fewest, int(FINAL_SHARE * budget)) if final == AUTO else final,
        max(int(VERDICT_SHARE * budget), min(FEWEST_FOR_VERDICT, budget // 10)) if final else 0,
        int(CERTIFICATE_SHARE * budget) if parameters["certify"] else 0,
    )


def calls_an_iteration(parameters: Parameters, size: int, outputs: "Outputs") -> int:
    """At the most, by the rules of the compiled loop."""
    options, skips = parameters.options, parameters["on_failure"] == "skip"
    of_rule = {
        "gradient": 1 + outputs.has_probability,
        "central_diff": 2 * size + skips,  # f(x) stands in for a probe that fails.
        "forward_diff": size + 1,
        "random_search": parameters["random_directions"] + 1,
        "spsa": 2,
    }
    calls = sum(count for rule, count in of_rule.items() if rule in options)
    samples = parameters["samples"] if "sampling" in options else 1
    if outputs.requirements:  # They are observed at the average point too.
        return int(calls * samples + 1 + ("average_point" in options and not parameters.planner))
    return int(calls * samples + (parameters["observe"] or skips))
