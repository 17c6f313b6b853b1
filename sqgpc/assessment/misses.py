"""The words for requirements that the answer clearly misses, with the likely cause."""

from sqgpc.assessment.intervals import Estimate
from sqgpc.assessment.standings import Standing, standings
from sqgpc.engine.widening import PATIENCE
from sqgpc.solver.run import Run

MOST_NAMED = 5
# A weight this many times that at which a charge is as steep as f leaves f no say.
OVERWHELMING = 1000.0
STALLED = 0.7  # Of the recent mean violation: what is left of it at the answer.


def miss_warnings(run: Run, found: Estimate, more: str) -> list[str]:
    """`more` says how to make the run longer."""
    missed = {j: each for j, each in enumerate(standings(run, found)) if not each.is_met}
    prices = run.state.prices
    is_flat = (prices.pars == 0) | (prices.blindness > PATIENCE)
    flat = [j for j in missed if is_flat[j] and not run.planner]
    hopeless = [j for j in unmeetable(run, missed) if j not in flat]
    late = [j for j in missed if j not in flat + hopeless]
    cure = (
        "return a quantity that varies with x, not 0 or 1, and give it a `probability`; "
        "or start elsewhere"
    )
    together = "together " * (len(hopeless) > 1)
    causes = (
        (flat, f"the output shows no slope there; {cure}"),
        (hopeless, f"it seems that this cannot be met {together}from here, at any price in F"),
        (late, more),
    )
    return [
        f"not converged: the answer misses {_listed([missed[j] for j in group])}; {cause}"
        for group, cause in causes
        if group
    ]


def unmeetable(run: Run, missed: dict[int, Standing]) -> list[int]:
    if run.planner:
        return [j for j in run.planner.unmeetable() if j in missed]
    prices = run.state.prices
    multipliers = prices.multipliers.reshape(-1, 2).max(axis=1)
    return [
        j
        for j, each in missed.items()
        if multipliers[j] > OVERWHELMING * prices.pars[j]
        and each.most_violation > STALLED * each.requirement.violation(prices.levels[j])
    ]


def _listed(missed: list[Standing]) -> str:
    named = [f"{each.requirement} (it is {_shown(each)})" for each in missed[:MOST_NAMED]]
    others = ", ".join(each.requirement.name for each in missed[MOST_NAMED:])
    return ", ".join(named) + f", and also {others}" * bool(others)


def _shown(standing: Standing) -> str:
    """With the digits that tell it from the limit."""
    mean, digits = standing.level.mean, 4
    while digits < 17 and abs(float(f"{mean:.{digits}g}") - mean) > 0.1 * standing.violation:
        digits += 1
    return f"{mean:.{digits}g}"
