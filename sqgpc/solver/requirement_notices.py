"""Requirements that a run, as it is set up, cannot be expected to meet."""

import math
from typing import TYPE_CHECKING

from sqgpc.notices import Notice, Topic
from sqgpc.problem.requirements import Requirement

if TYPE_CHECKING:
    from sqgpc.solver.run import Run

FEWEST_FAILURES = 20  # Their share is then known to within about a half.


def too_rare(run: "Run", observations: float) -> list[Requirement]:
    return [each for each in run.requirements if observations < observations_needed(each)]


def observations_needed(requirement: Requirement) -> float:
    return round(FEWEST_FAILURES / (1 - requirement.probability)) if requirement.probability else 0


def observations_so_far(run: "Run") -> int:
    """An iteration's calls share their ω, but a planner's do not."""
    return run.evaluations if run.planner else run.iteration


def requirement_notices(run: "Run") -> list[Notice]:
    if not run.calls.outputs.has_probability:
        return []
    notices = []
    if "gradient" in run.parameters.options and run.problem.sample is None:
        text = (
            "GRADIENT cannot steer a probability without `sample`, as the gradient does not see "
            "the noise that the objective drew; choose CENTRAL DIFF"
        )
        notices.append(Notice(Topic.FAILING_RULE, text))
    planned = _observations_planned(run)
    if rare := too_rare(run, planned):
        rarest = max(rare, key=observations_needed)
        what = "calls" if run.planner else "iterations"
        text = (
            f"{rarest} is too near 1 for {planned:,.0f} {what}: it takes "
            f"{observations_needed(rarest):,} to see {FEWEST_FAILURES} failures; "
            "allow more, or ask for a lower probability"
        )
        notices.append(Notice(Topic.RARE_FAILURES, text))
    return notices


def _observations_planned(run: "Run") -> float:
    if run.iteration and run.stop_reason:
        return observations_so_far(run)
    iterations = (run.parameters.planned_iterations or math.inf) - run.iteration
    if run.planner:
        more = min(run.calls_for_iterations, iterations * max(run.planner.fewest_calls, 1))
    else:
        more = min(run.affordable_iterations, iterations)
    return observations_so_far(run) + more
