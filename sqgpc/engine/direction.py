"""Step 2 of an iteration: the direction ξ."""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.auto.axes import turn_slopes
from sqgpc.engine.blindness import shift_screening
from sqgpc.engine.charges import begin_charges, charged_gradient
from sqgpc.engine.differences import central_diff, forward_diff, random_search, spsa
from sqgpc.engine.footing import is_lost
from sqgpc.engine.hubs import aim_hub, place_hub, weigh_variables
from sqgpc.engine.interior import admit_shifted
from sqgpc.engine.oracle import Oracle, gradient_at, new_omega, uniform
from sqgpc.engine.probing import FAILED, SCREENING, STEPPING, choose_deltas, fits_deltas
from sqgpc.engine.region import Region
from sqgpc.engine.state import Settings, State, Trial
from sqgpc.engine.vectors import clear, clip, copy, norm
from sqgpc.engine.widening import widen_deltas
from sqgpc.native.jit import inlined, kernel


@inlined
def choose_direction(
    settings: Settings, state: State, oracle: Oracle, region: Region, trial: Trial
) -> None:
    """Leave ξ in `trial.direction`, and its new memory in `trial.unnormalised`."""
    direction = trial.direction
    trial.probe_sum, trial.probe_count, trial.purpose = 0.0, 0, STEPPING
    is_plain = not (settings.randomization or settings.sampling or trial.is_wary)
    if settings.has_requirements:
        is_plain = False
        begin_charges(state, trial.charges)
    if trial.is_wary and is_lost(state.footing):
        trial.purpose = FAILED
        clear(direction)
        clear(trial.failed_sides)
    elif settings.gradient and is_plain:
        new_omega(oracle)
        gradient_at(oracle, state.x, direction)
    else:
        _sample_directions(settings, state, oracle, region, trial)

    if settings.aggregation or settings.averaging:
        weight = settings.aggregation_value
        if settings.averaging:
            anew = (state.iteration + 1) % settings.averaging_value == 0
            trial.directions_averaged = 1 if anew else state.directions_averaged + 1
            weight = 1.0 / trial.directions_averaged
        memory, unnormalised, fresh = state.direction_memory, trial.unnormalised, trial.unsmoothed
        for i in range(direction.size):
            fresh[i] = direction[i]
            unnormalised[i] = direction[i] = (1.0 - weight) * memory[i] + weight * direction[i]

    if settings.normalization:
        _normalise(direction)


@kernel
def _normalise(direction: Floats) -> None:
    length = norm(direction)
    if length > 0.0:
        for i in range(direction.size):
            direction[i] /= length


@inlined
def remember_direction(settings: Settings, state: State, trial: Trial) -> None:
    if settings.aggregation or settings.averaging:
        copy(trial.unnormalised, state.direction_memory)
    if settings.averaging:
        state.directions_averaged = trial.directions_averaged


@kernel
def _sample_directions(
    settings: Settings, state: State, oracle: Oracle, region: Region, trial: Trial
) -> None:
    """The mean of one or more independent v, each at its own shifted point."""
    x, base, single, mean = state.x, trial.base, trial.single, trial.direction
    if not settings.gradient:
        choose_deltas(settings, state, region, trial)
        if state.prices.widenings > 0.0 and fits_deltas(settings):
            widen_deltas(state, trial.deltas)
    samples = settings.samples if settings.sampling else 1
    reach = settings.point_neighborhood * trial.stepsize
    clear(mean)
    trial.probes_turned = state.axes.turned and fits_deltas(settings)
    trial.probes_kept, trial.share = region.interior.is_kept and not settings.gradient, 1.0
    trial.is_noisy, worked = state.probing.noise > 0.0, 0
    if trial.probes_kept:
        weigh_variables(state, region, trial)
    for _ in range(samples):
        copy(x, base)
        if settings.randomization or trial.purpose == SCREENING:
            if trial.purpose == SCREENING:
                shift_screening(oracle, trial)
            else:
                for i in range(x.size):
                    base[i] += reach * (uniform(oracle) - 0.5)
            for i in range(x.size):
                base[i] = clip(base[i], region.lower[i], region.upper[i])
            if region.interior.is_kept:
                admit_shifted(region.interior, x, base)
        if trial.probes_kept:
            aim_hub(settings, trial)
        elif trial.probes_turned:
            place_hub(settings, region, trial)
        _primary_direction(settings, oracle, region, trial, single)
        if trial.is_wary:
            worked += _add_what_is_known(single, mean)
        else:
            worked += 1
            for i in range(x.size):
                mean[i] += single[i]
    if worked == 0 and (trial.purpose == STEPPING or trial.probe_count == 0):
        trial.purpose = FAILED
    if trial.purpose != STEPPING:
        clear(mean)
    elif worked > 1:
        for i in range(x.size):
            mean[i] /= worked
    if trial.probes_turned:
        turn_slopes(state.axes.inverse, mean, trial.room)


@inlined
def _add_what_is_known(v: Floats, total: Floats) -> int:
    """A component is NaN where its calls failed. Returns 1 if v tells anything, and else 0."""
    is_whole, has_slope = True, False
    for i in range(v.size):
        if math.isnan(v[i]):
            is_whole = False
        else:
            has_slope |= v[i] != 0.0
            total[i] += v[i]
    return 1 if is_whole or has_slope else 0


@inlined
def _primary_direction(
    settings: Settings, oracle: Oracle, region: Region, trial: Trial, v: Floats
) -> None:
    if settings.gradient or settings.same_observations:
        new_omega(oracle)
    if settings.gradient and settings.has_requirements:
        charged_gradient(oracle, trial.charges, trial.base, v)
    elif settings.gradient:
        gradient_at(oracle, trial.base, v)
    elif settings.central_diff:
        central_diff(settings, oracle, region, trial, v)
    elif settings.forward_diff:
        forward_diff(settings, oracle, region, trial, v)
    elif settings.random_search:
        random_search(settings, oracle, region, trial, v)
    else:
        spsa(settings, oracle, region, trial, v)
