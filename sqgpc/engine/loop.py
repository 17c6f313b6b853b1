"""The iteration x ← π(x − ρRξ), and the loop around it."""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.auto.axes import turn_slopes
from sqgpc.engine.auto.steps import choose_scaling, update_spread
from sqgpc.engine.direction import choose_direction, remember_direction
from sqgpc.engine.footing import choose_caution, judge_step
from sqgpc.engine.information import (
    performance,
    take_information,
    update_gradient_estimate,
    update_information,
)
from sqgpc.engine.oracle import Oracle, new_omega, value_at
from sqgpc.engine.prices import observe_levels, update_prices
from sqgpc.engine.probing import STEPPING, fits_deltas, learn_from_probes, notice_noise
from sqgpc.engine.region import Region, take_step, take_turned_step, worst_row
from sqgpc.engine.state import Settings, State, Trial
from sqgpc.engine.stepsize import choose_stepsize, revise_stepsize
from sqgpc.engine.vectors import copy, norm
from sqgpc.native.jit import entry, inlined, kernel
from sqgpc.native.status import OK
from sqgpc.native.struct import Struct
from sqgpc.native.vector_type import as_vector

ROW_HEAD = 7  # The numbers of a row that come before x.
ENOUGH_ITERATIONS, SMALL_STEPSIZE, SMALL_GRADIENT = 1, 2, 4
WITHIN_TOLERANCE, NO_FALL_IN_SIGHT, TOLERANCE_OUT_OF_REACH = 8, 16, 32  # Found outside the loop.


class Machine(Struct):
    settings: Settings
    state: State
    trial: Trial
    oracle: Oracle
    region: Region
    turned_region: Region  # The same on AUTO's axes.
    halted: bool  # Another thread may set this.
    rehearsing: bool  # An iteration ends when it has made the calls for its direction.


@entry
def advance(machine: Machine, until: int, automatic: bool, rows: Floats) -> int:
    """Iterate up to iteration `until`, a failure, a halt or, if `automatic`, a stop criterion.

    The displayed rows go to `rows`, which is empty or has room for all. Returns their number.
    """
    settings, state = machine.settings, machine.state
    width = ROW_HEAD + state.x.size + 2 * state.prices.levels.size
    written = 0
    while state.iteration < until and not machine.halted:
        if automatic and _stop_criteria(settings, state) != 0:
            break
        if not _iterate(machine):
            break
        if rows.size > 0 and state.iteration % settings.display_frequency == 0:
            _write_row(machine, as_vector(rows)[written * width : (written + 1) * width])
            written += 1
    return written


@entry
def arrive(machine: Machine, observation: float, estimate: float) -> None:
    """End an iteration whose step, as well as its direction, a planner has put into the trial."""
    state, trial = machine.state, machine.trial
    _accept(state, machine.oracle, trial)
    copy(trial.multipliers, state.multipliers)
    take_information(state, trial, observation, estimate)
    _count_small_ones(machine.settings, state)


@entry
def write_row(machine: Machine, row: Floats) -> None:
    """The row of the latest iteration."""
    _write_row(machine, as_vector(row))


@entry
def stop_criteria(settings: Settings, state: State) -> int:
    """The criteria that stop the run now, as bits; 0 if it goes on."""
    return _stop_criteria(settings, state)


@inlined
def _iterate(machine: Machine) -> bool:
    settings, state, oracle, trial = machine.settings, machine.state, machine.oracle, machine.trial
    region, turned_region, axes = machine.region, machine.turned_region, state.axes
    trial.stepsize = choose_stepsize(settings, state, state.iteration + 1)
    trial.is_wary = oracle.excuse != 0
    if not settings.planned:
        choose_direction(settings, state, oracle, region, trial)
    if trial.is_wary:
        choose_caution(state, oracle, trial)
    if oracle.status != OK or machine.rehearsing:
        return False
    if settings.auto:
        _choose_auto_steps(settings, state, trial)
    if axes.turned:
        oracle.status = take_turned_step(state, region, turned_region, trial)
    else:
        scaling = trial.scaling if settings.auto else state.scaling
        oracle.status = take_step(settings, state, region, trial, scaling)
    observation = math.nan
    if settings.has_requirements:
        observation = observe_levels(settings, state, oracle, region, trial)
    elif settings.observe or trial.is_wary:
        new_omega(oracle)
        observation = value_at(oracle, trial.x)
    if oracle.status != OK:
        return False

    if trial.is_wary:
        judge_step(state, trial, observation)
    _accept(state, oracle, trial)
    if region.projects:
        copy(trial.multipliers, state.multipliers)
    remember_direction(settings, state, trial)
    if settings.auto:
        _teach_auto(settings, state, turned_region if axes.turned else region, trial, observation)
    if settings.has_requirements and not settings.planned:
        update_prices(state, trial, oracle.value)
    update_information(settings, state, trial, observation)
    if trial.purpose == STEPPING:  # An iteration that only measures has no direction.
        update_gradient_estimate(settings, state, trial.direction)
        _count_small_ones(settings, state)
    revise_stepsize(settings, state, trial.direction)
    return True


@inlined
def _choose_auto_steps(settings: Settings, state: State, trial: Trial) -> None:
    # Smoothing hides the noise that AUTO must see, so it gets v as it came.
    smoothed = (settings.aggregation or settings.averaging) and not settings.normalization
    axes, slopes = state.axes, trial.direction
    if axes.turned:
        slopes = trial.slopes
        copy(trial.direction, slopes)
        turn_slopes(axes.transposed, slopes, trial.room)
        if smoothed:
            turn_slopes(axes.transposed, trial.unsmoothed, trial.room)
    is_leashed = state.probing.noise > 0.0 and fits_deltas(settings) and not settings.planned
    choose_scaling(state, trial.unsmoothed if smoothed else slopes, is_leashed, trial)


@inlined
def _teach_auto(
    settings: Settings, state: State, on_axes: Region, trial: Trial, observation: float
) -> None:
    axes = state.axes
    if axes.turned:
        copy(trial.z, axes.z)
        copy(trial.turned_multipliers, axes.multipliers[0 : trial.turned_multipliers.size])
    if fits_deltas(settings):
        learn_from_probes(settings, state, on_axes, trial)
        if settings.own_noise and state.probing.noise == 0.0:
            notice_noise(state, observation)
    update_spread(state, trial, axes.z if axes.turned else state.x, on_axes.projector.pulls)


@inlined
def _accept(state: State, oracle: Oracle, trial: Trial) -> None:
    state.iteration += 1
    state.stepsize = state.used_stepsize = trial.stepsize
    state.noise_position, state.dice_position = oracle.noise.position, oracle.dice.position
    state.values_taken, state.gradients_taken = oracle.values_taken, oracle.gradients_taken
    x, previous_x, new_x = state.x, state.previous_x, trial.x
    for i in range(x.size):
        previous_x[i], x[i] = x[i], new_x[i]


@inlined
def _count_small_ones(settings: Settings, state: State) -> None:
    small = state.used_stepsize < settings.minimal_stepsize
    state.small_stepsizes = state.small_stepsizes + 1 if small else 0
    level = settings.minimal_gradient
    small = level > 0.0 and norm(state.gradient_estimate) < level
    state.small_gradients = state.small_gradients + 1 if small else 0


@inlined
def _stop_criteria(settings: Settings, state: State) -> int:
    wanted = ENOUGH_ITERATIONS
    met = ENOUGH_ITERATIONS if state.iteration >= settings.number_of_iterations else 0
    if settings.minimal_stepsize > 0.0:
        wanted |= SMALL_STEPSIZE
        met |= SMALL_STEPSIZE if state.small_stepsizes >= settings.iterations_to_check else 0
    if settings.minimal_gradient > 0.0:
        wanted |= SMALL_GRADIENT
        met |= SMALL_GRADIENT if state.small_gradients >= settings.iterations_to_check else 0
    return 0 if settings.all_conditions and met != wanted else met


@kernel
def _write_row(machine: Machine, row: Floats) -> None:
    settings, state = machine.settings, machine.state
    row[0] = state.iteration
    row[1] = performance(state.history, settings.memory_size) if settings.observe else math.nan
    row[2] = machine.oracle.sign * state.estimate if settings.observe else math.nan
    row[3] = machine.oracle.sign * state.observation
    row[4] = state.used_stepsize
    row[5] = norm(state.gradient_estimate)
    row[6] = abs(worst_row(machine.region, state.previous_x)[1])
    levels, prices, end = state.prices.levels, state.prices.prices, ROW_HEAD + state.x.size
    copy(state.x, row[ROW_HEAD:end])
    for j in range(levels.size):
        row[end + j], row[end + levels.size + j] = levels[j], machine.oracle.sign * prices[j]
