"""How far an automatic run has come, by whichever limit it will meet first."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from sqgpc.parameters.kinds import AUTO
from sqgpc.solver.budget import reserve

if TYPE_CHECKING:
    from sqgpc.solver.run import Run


@dataclass(frozen=True)
class Progress:
    done: int = 0
    total: int | None = None  # None where only a tolerance ends the run.
    unit: str = ""  # Blank for iterations.


def progress(run: "Run") -> Progress:
    parameters, shares = run.parameters, []
    ends_itself = parameters.planner == "l_shaped" and parameters["number_of_iterations"] == AUTO
    if (planned := parameters.planned_iterations) and not ends_itself:
        shares.append((run.iteration / planned, Progress(run.iteration, planned)))
    if budget := parameters["number_of_evaluations"]:
        share = run.calls.made / max(1, budget - reserve(parameters).total)
        shares.append((share, Progress(run.calls.made, budget, "calls")))
    if limit := parameters["time_limit"]:
        seconds = Progress(int(run.seconds), max(1, round(limit)), "seconds")
        shares.append((run.seconds / limit, seconds))
    return max(shares, key=lambda pair: pair[0])[1] if shares else Progress(run.iteration)
