"""Step 2 of an iteration: the direction ξ."""

from sqgpc.arrays import Floats
from sqgpc.engine.auto.axes import turn_slopes
from sqgpc.engine.differences import central_diff, forward_diff, place_hub, random_search, spsa
from sqgpc.engine.oracle import Oracle, gradient_at, new_omega, uniform
from sqgpc.engine.probing import STEPPING, choose_deltas, fits_deltas
from sqgpc.engine.region import Region
from sqgpc.engine.state import Settings, State, Trial
from sqgpc.engine.vectors import clear, clip, copy, norm
from sqgpc.native.jit import inlined, kernel


@inlined
def choose_direction(
    settings: Settings, state: State, oracle: Oracle, region: Region, turned: Region, trial: Trial
) -> None:
    """Leave ξ in `trial.direction`, and its new memory in `trial.unnormalised`."""
    direction = trial.direction
    trial.probe_sum, trial.probe_count, trial.purpose = 0.0, 0, STEPPING
    if settings.gradient and not (settings.randomization or settings.sampling):
        new_omega(oracle)
        gradient_at(oracle, state.x, direction)
    else:
        _sample_directions(settings, state, oracle, region, turned, trial)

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

    length = norm(direction) if settings.normalization else 0.0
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
    settings: Settings, state: State, oracle: Oracle, region: Region, turned: Region, trial: Trial
) -> None:
    """The mean of one or more independent v, each at its own shifted point."""
    x, base, single, mean = state.x, trial.base, trial.single, trial.direction
    if not settings.gradient:
        choose_deltas(settings, state, trial)
    samples = settings.samples if settings.sampling else 1
    reach = settings.point_neighborhood * trial.stepsize
    clear(mean)
    trial.probes_turned = state.axes.turned and fits_deltas(settings)
    for _ in range(samples):
        copy(x, base)
        if settings.randomization:
            for i in range(x.size):
                shifted = x[i] + reach * (uniform(oracle) - 0.5)
                base[i] = clip(shifted, region.lower[i], region.upper[i])
        if trial.probes_turned:
            place_hub(settings, state.probing.noise > 0.0, region, trial)
        _primary_direction(
            settings, oracle, turned if trial.probes_turned else region, trial, single
        )
        for i in range(x.size):
            mean[i] += single[i]
    if trial.purpose != STEPPING:
        clear(mean)
    elif samples > 1:
        for i in range(x.size):
            mean[i] /= samples
    if trial.probes_turned:
        turn_slopes(state.axes.inverse, mean, trial.room)


@inlined
def _primary_direction(
    settings: Settings, oracle: Oracle, region: Region, trial: Trial, v: Floats
) -> None:
    if settings.gradient or settings.same_observations:
        new_omega(oracle)
    if settings.gradient:
        gradient_at(oracle, trial.base, v)
    elif settings.central_diff:
        central_diff(settings, oracle, region, trial, v)
    elif settings.forward_diff:
        forward_diff(settings, oracle, region, trial, v)
    elif settings.random_search:
        random_search(settings, oracle, region, trial, v)
    else:
        spsa(settings, oracle, region, trial, v)
