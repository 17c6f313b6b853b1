"""Steps 1 and 5 of an iteration: choosing ρ and R, and revising them."""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.information import performance
from sqgpc.engine.state import Settings, State
from sqgpc.engine.vectors import clip, norm
from sqgpc.native.jit import inlined, kernel


@inlined
def choose_stepsize(settings: Settings, state: State, s: int) -> float:
    """The ρ of iteration s. AUTO refines it once the direction is known."""
    if settings.programmed:
        return settings.program_constant_1 / (settings.program_constant_2 + s)
    if settings.controlled and s > 1:
        return clip(state.stepsize, settings.lower_sequence / s, settings.upper_sequence / s)
    return state.stepsize


@inlined
def revise_stepsize(settings: Settings, state: State, direction: Floats) -> None:
    adaptive = settings.adaptive_1 or settings.adaptive_2 or settings.adaptive_3
    if adaptive and state.iteration % settings.change_frequency == 0:
        state.stepsize = _adapted(settings, state)
    if settings.vector:
        _revise_scaling(settings, state, direction)


@kernel
def _adapted(settings: Settings, state: State) -> float:
    stepsize = state.stepsize
    gradient_norm = norm(state.gradient_estimate)
    if settings.adaptive_2:
        return min(settings.gradient_multiplier * gradient_norm, settings.maximal_stepsize)
    if performance(state.history, settings.memory_size) <= settings.bound_level:
        stepsize *= settings.change_multiplier
    if settings.adaptive_3:
        low, high = settings.lower_bound_mult, settings.upper_bound_mult
        stepsize = clip(stepsize, low * gradient_norm, high * gradient_norm)
    return stepsize


@kernel
def _revise_scaling(settings: Settings, state: State, direction: Floats) -> None:
    sums = state.direction_sums
    for i in range(sums.size):
        sums[i] += abs(direction[i])
    if state.iteration % settings.scaling_frequency == 0:
        _rescale(sums, state.scaling)


@inlined
def _rescale(sums: Floats, scaling: Floats) -> None:
    """VECTOR: Rᵢ ∝ 1/Σ|ξᵢ|, with a mean of 1; Rᵢ = 1 where the sum is 0."""
    moved, smallest = 0, math.inf
    for i in range(sums.size):
        if sums[i] > 0.0:
            moved += 1
            smallest = min(smallest, sums[i])
    # Ratios to the smallest sum cannot overflow, as 1/sum can.
    total = 0.0
    for i in range(sums.size):
        if sums[i] > 0.0:
            total += smallest / sums[i]
    for i in range(sums.size):
        scaling[i] = moved * max(smallest / sums[i], 1e-100) / total if sums[i] > 0.0 else 1.0
        sums[i] = 0.0
