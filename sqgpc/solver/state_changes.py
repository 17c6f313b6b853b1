"""What a run remembers, and what each kind of change makes it forget."""

from collections.abc import Collection

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints
from sqgpc.engine.auto.review import SHORTEST_PERIOD
from sqgpc.engine.auto.turning import can_turn
from sqgpc.engine.information import AVERAGE_POWER
from sqgpc.engine.probing import FIXED_SHARE
from sqgpc.engine.sounding import FIRST_SPAN
from sqgpc.engine.state import (
    Axes,
    Footing,
    History,
    Landmarks,
    Looks,
    Prices,
    Probing,
    Screen,
    Sounding,
    Spread,
    State,
    Trend,
)
from sqgpc.parameters.catalog import (
    DIRECTION_RULES,
    FUNCTION_ESTIMATES,
    GRADIENT_ESTIMATES,
    STEPSIZE_RULES,
)
from sqgpc.parameters.values import Parameters
from sqgpc.solver.scales import first_spreads, variable_scales

SMALLEST_RING = 1024


def new_state(
    x: Floats, parameters: Parameters, enforced: Constraints, multipliers: int, requirements: int
) -> State:
    state = State(len(x), stepsize=parameters["initial_stepsize"], scaling=np.ones(len(x)))
    state.previous_x, state.prices = x.copy(), Prices(requirements)
    jump(state, x, parameters, enforced, multipliers)
    return state


def jump(
    state: State, x: Floats, parameters: Parameters, enforced: Constraints, multipliers: int
) -> None:
    """Go to another point or other constraints. Only s, the streams, ρ and R are kept."""
    state.x = x.copy()
    state.multipliers = np.zeros(multipliers)
    _forget_direction(state)
    _forget_function_estimate(state, parameters)
    _forget_gradient_estimate(state)
    _forget_average(state)
    _forget_spread(state, enforced)
    _forget_prices(state)
    state.small_stepsizes = 0
    state.footing = Footing(len(x))
    state.landmarks = Landmarks(earlier=x.copy(), latest=x.copy())
    _forget_looks(state)


def adopt(state: State, old: Parameters, new: Parameters, enforced: Constraints) -> None:
    """Begin the state of each new option anew, and keep the rest."""

    def began(options: Collection[str]) -> bool:
        return any(option in new.options - old.options for option in options)

    if began(STEPSIZE_RULES):
        state.stepsize = new["initial_stepsize"]
    if began(["auto"]) or old.planner != new.planner:
        _forget_spread(state, enforced)
    if old.planner != new.planner:
        _forget_prices(state)
    state.axes.turned &= "auto" in new.options
    if began([*DIRECTION_RULES, "same_observations"]):
        state.probing.noise = 0.0
    if "vector" in new.options ^ old.options:
        state.scaling[:], state.direction_sums[:] = 1.0, 0.0
    if began(["aggregation", "averaging"]):
        _forget_direction(state)
    if began(FUNCTION_ESTIMATES) or (new["observe"] and not old["observe"]):
        _forget_function_estimate(state, new)
    if began(GRADIENT_ESTIMATES):
        _forget_gradient_estimate(state)
    if began(["average_point"]):
        _forget_average(state)
    if new["minimal_stepsize"] != old["minimal_stepsize"]:
        state.small_stepsizes = 0
    if new["minimal_gradient"] != old["minimal_gradient"]:
        state.small_gradients = 0
    if new["tolerance"] != old["tolerance"]:
        _forget_looks(state)
    _widen_rings(state.history, _ring_size(new))


def _forget_spread(state: State, enforced: Constraints) -> None:
    x, n = state.x, state.x.size
    sizes, first = first_spreads(x, enforced)
    state.spread = Spread(
        n,
        scale=variable_scales(x, enforced),
        centre=x.copy(),
        lagging_centre=x.copy(),
        variance=first**2,
        squares=first**2,
        next_review=SHORTEST_PERIOD,
    )
    state.trend = Trend(n, memory=AVERAGE_POWER)
    turns = can_turn(enforced)
    matrices = ("basis", "transposed", "inverse", "covariance", "copower")
    state.axes = Axes(
        n,
        sizes=sizes,
        scale=sizes.copy(),
        stretch=np.ones(n),
        correlations=np.eye(turns * n),
        multipliers=np.zeros(turns * (n + enforced.rows)),
        **{name: np.zeros(turns * n * n) for name in matrices},
    )
    state.probing = Probing(n, reach=FIXED_SHARE * sizes)
    state.sounding = Sounding(n, span=FIRST_SPAN * sizes)
    state.screen = Screen(n)


def _forget_prices(state: State) -> None:
    count = state.prices.levels.size
    by_limit = "multipliers leeways squares largest_squares sizes rooms smoothed trends"
    lengths = dict.fromkeys(by_limit.split(), 2 * count)
    lengths |= {"rises": count + 1, "rise_counts": count + 1, "danger": state.x.size * (count > 0)}
    state.prices = Prices(count, **{name: np.zeros(length) for name, length in lengths.items()})


def _forget_direction(state: State) -> None:
    state.direction_memory[:] = 0.0
    state.directions_averaged = 0


def _forget_function_estimate(state: State, parameters: Parameters) -> None:
    state.history = History(_ring_size(parameters))


def _forget_gradient_estimate(state: State) -> None:
    state.gradient_estimate[:] = 0.0
    state.gradient_count = state.small_gradients = 0


def _forget_average(state: State) -> None:
    state.average = state.x.copy()
    state.average_count = 0


def _forget_looks(state: State) -> None:
    """The count goes on, so that no look meets the observations of another."""
    state.looks = Looks(count=state.looks.count, calls=state.looks.calls)


def _ring_size(parameters: Parameters) -> int:
    """A power of two above memory_size, with room to spare should the user raise that."""
    return max(SMALLEST_RING, 1 << int(parameters["memory_size"]).bit_length())


def _widen_rings(history: History, size: int) -> None:
    if size <= history.values.size:
        return
    counts = history.count - np.arange(history.kept)
    for name in ("values", "estimates", "lengths"):
        ring, wider = getattr(history, name), np.zeros(size)
        wider[counts % size] = ring[counts % ring.size]
        setattr(history, name, wider)
