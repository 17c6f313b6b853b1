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
    missed = _missed(run, found)
    flat, hopeless = _by_cause(run, missed)
    late = [j for j in missed if j not in flat + hopeless]
    together = "together " * (len(hopeless) > 1)
    slip = ", unless the gradient is wrong: `sqgpc check` tests it" * bool(
        run.state.gradients_taken
    )
    causes = (
        (
            flat,
            "the output shows no slope there, so the limit may be out of its reach; if it is not, "
            "start elsewhere, or in place of a 0 or 1 return a quantity that varies with x, and "
            "give it a `probability`",
        ),
        (
            hopeless,
            f"it seems that this cannot be met {together}from here, at any price in F{slip}",
        ),
        (late, more + ", unless it cannot be met at all" * bool(run.planner)),
    )
    return [
        f"not converged: the answer misses {_listed([missed[j] for j in group])}; {cause}"
        for group, cause in causes
        if group
    ]


def priceless(run: Run, found: Estimate) -> list[int]:
    """Those for which no weight was enough, so that theirs tells nothing."""
    flat, hopeless = _by_cause(run, _missed(run, found))
    return flat + hopeless


def _missed(run: Run, found: Estimate) -> dict[int, Standing]:
    return {j: each for j, each in enumerate(standings(run, found)) if not each.is_met}


def _by_cause(run: Run, missed: dict[int, Standing]) -> tuple[list[int], list[int]]:
    """Those that show no slope, and the others that cannot be met."""
    prices = run.state.prices
    is_flat = (prices.pars == 0) | (prices.blindness > PATIENCE)
    flat = [j for j in missed if is_flat[j] and not run.planner]
    return flat, [j for j in unmeetable(run, missed) if j not in flat]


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
