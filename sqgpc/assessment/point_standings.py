"""Whether the requirements hold at a point that the user chose, where no run's grace applies."""

from typing import Any

from sqgpc.assessment.intervals import Estimate
from sqgpc.assessment.standings import Standing, standings
from sqgpc.solver.run import Run

_ROUNDING = 1e-12  # Of an exact sum over all outcomes.


def fields_at_point(run: Run, found: Estimate) -> list[dict[str, Any]]:
    """As a result's, with no price. `met` is None where the sample cannot tell."""
    return [
        {
            "name": each.requirement.name,
            "estimate": each.level.mean,
            "interval": each.level.interval and list(each.level.interval),
            "met": _is_met(each),
        }
        for each in standings(run, found)
    ]


def level_warnings(run: Run, found: Estimate) -> list[str]:
    """Each doubt about the requirements' intervals once, unless F's has it too."""
    names: dict[str, list[str]] = {}
    for requirement, level in zip(run.requirements, found.levels, strict=True):
        if level.warning and level.warning not in (found.warning or ""):
            names.setdefault(level.warning, []).append(requirement.name)
    return [f"for {', '.join(each)}, {warning}" for warning, each in names.items()]


def estimate_warnings(run: Run, found: Estimate) -> list[str]:
    """All that casts doubt on it: its sample, the code's own generator, and the workers."""
    of_f = [*filter(None, [found.warning]), *run.problem.own_state.warnings()]
    return of_f + level_warnings(run, found) + run.calls.warnings()


def _is_met(standing: Standing) -> bool | None:
    has_noise = standing.requirement.probability or standing.level.deviation
    rounding = _ROUNDING * abs(standing.level.mean) if has_noise else standing.grace
    if standing.least_violation > rounding:
        return False
    return True if standing.most_violation <= rounding else None
