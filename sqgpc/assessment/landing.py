"""Placing the answer on its limit, where a fresh sample shows a probability to be clearly off.

With whole demands, or a table of them, a probability jumps. The run then hovers about a jump, and
its average point may lie on either side. So the answer moves along the line on which the run's
calls passed from success to failure, to the last point at which one sample meets every limit.
"""

from collections.abc import Callable

from sqgpc.assessment.estimation import estimate_like
from sqgpc.assessment.intervals import Estimate
from sqgpc.assessment.misses import unmeetable
from sqgpc.assessment.standings import Standing, standings
from sqgpc.engine.multipliers import BINDING
from sqgpc.errors import RunError
from sqgpc.solver.evaluator import raise_if_interrupt
from sqgpc.solver.run import Run

_STEPS = (0.5, 2.0, 8.0, 32.0)  # In moves that lately crossed a limit.
_HALVINGS, _HALVINGS_WHEN_EXACT = 4, 20


class _GivenUp(Exception):
    pass


def land(run: Run, found: Estimate, cancelled: Callable[[], bool]) -> Estimate:
    """The estimate at the answer, which may have moved. `found` is that before."""
    prices = run.state.prices
    if run.parameters.is_rationed or not prices.crossings or not _is_off(run, found):
        return found
    before = prices.landing, prices.landed_at
    try:
        prices.landed_at = run.iteration
        prices.landing = _last_safe_step(run, found, cancelled)
        if there := estimate_like(run, found, cancelled):
            before, found = (prices.landing, prices.landed_at), there
    except _GivenUp:
        pass
    except RunError as error:
        raise_if_interrupt(error)
    finally:
        prices.landing, prices.landed_at = before
    return found


def _is_off(run: Run, found: Estimate) -> bool:
    prices, listed = run.state.prices, standings(run, found)
    if unmeetable(run, {j: each for j, each in enumerate(listed) if not each.is_met}):
        return False
    binds = prices.multipliers[::2] * prices.count > BINDING * prices.pars
    binding = [each for j, each in enumerate(listed) if binds[j] and each.requirement.probability]
    is_unsafe = any(each.least_violation > 0 for each in binding)
    return is_unsafe or (bool(binding) and all(each.most_violation <= 0 for each in binding))


def _last_safe_step(run: Run, found: Estimate, cancelled: Callable[[], bool]) -> float:
    costs: dict[float, float] = {}
    # Of many, some would always fall short by chance.
    share = 1 - sum(bool(each.probability) for each in run.requirements) ** -0.5

    def is_safe(step: float) -> bool:
        run.state.prices.landing = step
        if (there := estimate_like(run, found, cancelled, 1)) is None:
            raise _GivenUp
        costs[step] = run.calls.sign * there.mean
        return all(_holds(each, share) for each in standings(run, there))

    near, starts_safe = 0.0, is_safe(0.0)
    for far in (step if starts_safe else -step for step in _STEPS):
        if is_safe(far) != starts_safe:
            break
        near = far
    else:
        raise _GivenUp
    safe, unsafe = (near, far) if starts_safe else (far, near)
    for _ in range(_HALVINGS_WHEN_EXACT if found.exact_over else _HALVINGS):
        middle = (safe + unsafe) / 2
        safe, unsafe = (middle, unsafe) if is_safe(middle) else (safe, middle)
    return 0.0 if starts_safe and costs[safe] > costs[0.0] else safe


def _holds(standing: Standing, share: float) -> bool:
    """A probability may fall short by a `share` of its doubt, and by rounding."""
    if not standing.requirement.probability:
        return standing.is_met
    return standing.violation <= share * (standing.violation - standing.least_violation) + 1e-12
