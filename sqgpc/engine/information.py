"""Step 4 of an iteration: the estimates F, G and W, and the average point."""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.state import History, Settings, State, Trial
from sqgpc.engine.vectors import copy
from sqgpc.native.jit import inlined, kernel

# Iterate k weighs about k³ in the average point: the first tenth of a run counts for 1e-4.
AVERAGE_POWER = 3.0


@inlined
def fading_weight(count: int, power: float) -> float:
    """Of the newest term, in a mean where term k weighs about k^power."""
    return (power + 1.0) / (count + power)


@inlined
def update_information(settings: Settings, state: State, trial: Trial, observation: float) -> None:
    state.observation = observation
    if math.isnan(observation):
        state.estimate = state.estimate if state.history.count > 0 else math.nan
        if trial.is_wary and not state.footing.is_found:
            return  # A start at which f fails has no part in the answer.
    elif settings.observe:
        value = observation
        if settings.use_direction:
            value = (observation + trial.probe_sum) / (1 + trial.probe_count)
        _update_function_estimate(settings, state, value, trial.length)

    if settings.average_point:
        state.average_count += 1
        power = state.trend.memory if settings.auto else AVERAGE_POWER
        weight = fading_weight(state.average_count, power)
        average, x = state.average, state.x
        for i in range(x.size):
            average[i] += weight * (x[i] - average[i])


@inlined
def take_information(state: State, trial: Trial, observation: float, estimate: float) -> None:
    """A planner's point and estimates already rest on all that it has seen."""
    state.observation, state.estimate = observation, estimate
    state.history.estimates[_add_value(state.history, observation, trial.length)] = estimate
    copy(state.x, state.average)
    copy(trial.direction, state.gradient_estimate)
    state.gradient_count += 1


@inlined
def update_gradient_estimate(settings: Settings, state: State, direction: Floats) -> None:
    state.gradient_count += 1
    weight = settings.gradient_estimator
    if settings.gradient_estimate_1 or state.gradient_count == 1:
        weight = 1.0 / state.gradient_count
    estimate = state.gradient_estimate
    for i in range(estimate.size):
        estimate[i] += weight * (direction[i] - estimate[i])


@inlined
def _update_function_estimate(
    settings: Settings, state: State, value: float, length: float
) -> None:
    history = state.history
    slot = _add_value(history, value, length)
    if history.count == 1:
        state.estimate = value
    elif settings.function_estimate_1:
        state.estimate += (value - state.estimate) / history.count
    elif settings.function_estimate_2:
        state.estimate += settings.moving_average * (value - state.estimate)
    else:
        state.estimate = _window_mean(history, settings.memory_size)
    history.estimates[slot] = state.estimate


@inlined
def _add_value(history: History, value: float, length: float) -> int:
    history.count += 1
    history.kept = min(history.kept + 1, history.values.size)
    slot = _slot(history, 0)
    history.values[slot] = value
    history.lengths[slot] = length
    return slot


@inlined
def _slot(history: History, age: int) -> int:
    """Where the entry of `age` iterations ago lies. A ring's size is a power of two."""
    return (history.count - age) & (history.values.size - 1)


@kernel
def _window_mean(history: History, memory_size: int) -> float:
    """The mean of the latest values, by a running sum that is renewed before rounding tells."""
    size = min(memory_size, history.kept)
    leaving = history.values[_slot(history, size)] if size == history.window_size else 0.0
    total = history.window_sum + (history.values[_slot(history, 0)] - leaving)
    slid = size - history.window_size in (0, 1)
    if not slid or history.count % memory_size == 0 or abs(leaving) > 100.0 * abs(total):
        total = 0.0
        for age in range(size):
            total += history.values[_slot(history, age)]
    history.window_sum, history.window_size = total, size
    return float(total / size)


@kernel
def performance(history: History, memory_size: int) -> float:
    """W: the fall of F per length of path, over the last `memory_size` iterations."""
    span = min(memory_size, history.kept - 1)
    path = 0.0
    for age in range(span):
        path += history.lengths[_slot(history, age)]
    if path == 0.0:
        return 0.0
    fall: float = history.estimates[_slot(history, span)] - history.estimates[_slot(history, 0)]
    return fall / path
