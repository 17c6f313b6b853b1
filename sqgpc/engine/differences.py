"""Directions from values of f alone. Each works at `trial.base`, with steps `trial.deltas`.

No probe leaves the bounds, and a component whose two points coincide is 0 and costs no value.
Where AUTO fits δ and has turned its axes, or rows are kept, they work on offsets: see `hubs`.
A component that failed calls leave unknown is NaN.
"""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.charges import charged_value
from sqgpc.engine.hubs import from_hub, limits, make_room_for_axes, make_room_for_pair
from sqgpc.engine.oracle import Oracle, new_omega, uniform, value_at
from sqgpc.engine.probing import REPEATING, STEPPING
from sqgpc.engine.region import Region
from sqgpc.engine.state import Settings, Trial
from sqgpc.engine.vectors import clear, clip, copy, norm
from sqgpc.native.jit import inlined, kernel


@kernel
def _probe(settings: Settings, oracle: Oracle, region: Region, trial: Trial, x: Floats) -> float:
    x = trial.base if trial.purpose == REPEATING else x
    if trial.probes_kept and trial.purpose == REPEATING:
        x = trial.wanted_hub
    elif trial.probes_turned or trial.probes_kept:
        x = from_hub(region, trial, x)
    if not settings.same_observations:
        new_omega(oracle)
    if settings.has_requirements:
        value = charged_value(settings, oracle, trial.charges, x)
    else:
        value = value_at(oracle, x)
    if math.isnan(value):
        return value
    if trial.probe_count == 0:
        trial.first_probe, trial.probe_squares, trial.probe_gap = value, 0.0, 0.0
    trial.probe_squares += (value - trial.first_probe) ** 2
    trial.probe_gap = max(trial.probe_gap, abs(value - trial.first_probe))
    trial.probe_sum += value
    trial.probe_count += 1
    return value


@inlined
def _note(trial: Trial, i: int, upper: float, lower: float) -> None:
    """The values on the two sides of an axis; or one value, twice."""
    middle = 0.5 * (upper + lower)
    trial.middles[i], trial.peaks[i] = middle, middle if math.isnan(middle) else max(upper, lower)
    trial.failed_sides[i] = int(math.isnan(upper)) - int(math.isnan(lower))


@kernel
def central_diff(
    settings: Settings, oracle: Oracle, region: Region, trial: Trial, v: Floats
) -> None:
    """vᵢ = (f(x + δeᵢ) − f(x − δeᵢ)) / 2δ, with both points clipped to the bounds."""
    x, probe = trial.base, trial.probe
    copy(x, probe)
    here, knows_here = math.nan, False
    for i in range(x.size):
        least, most = limits(region, trial, i)
        above, below = min(most, x[i] + trial.deltas[i]), max(least, x[i] - trial.deltas[i])
        v[i] = 0.0
        if above > below:
            probe[i] = above
            if trial.probes_kept:
                make_room_for_pair(region, trial, probe)
            high = _probe(settings, oracle, region, trial, probe)
            probe[i] = below
            low = _probe(settings, oracle, region, trial, probe)
            v[i], probe[i] = (high - low) / ((above - below) * trial.share), x[i]
            _note(trial, i, high, low)
            if trial.failed_sides[i] != 0.0 and trial.purpose == STEPPING:
                if trial.probes_kept and not _has_wanted_hub(trial):
                    continue  # Each other hub would cost a call of its own.
                if not knows_here:
                    here, knows_here = _probe(settings, oracle, region, trial, x), True
                value, step = (low, below - x[i]) if math.isnan(high) else (high, above - x[i])
                # Like a bound, the failure stops a move its way. Under noise that would repel x.
                is_barred = value > here and not trial.is_noisy
                v[i] = 0.0 if is_barred else (value - here) / (step * trial.share)
                v[i] = v[i] if step != 0.0 else math.nan


@inlined
def _has_wanted_hub(trial: Trial) -> bool:
    same = True
    for i in range(trial.hub.size):
        same &= trial.hub[i] == trial.wanted_hub[i]
    return same


@kernel
def forward_diff(
    settings: Settings, oracle: Oracle, region: Region, trial: Trial, v: Floats
) -> None:
    """vᵢ = (f(x + δeᵢ) − f(x)) / δ; backwards, or to the farther bound, where δ does not fit."""
    x, probe = trial.base, trial.probe
    if trial.probes_kept:
        make_room_for_axes(region, trial, False)
    copy(x, probe)
    here = _probe(settings, oracle, region, trial, probe)
    for i in range(x.size):
        low, high = limits(region, trial, i)
        there = x[i] + trial.deltas[i]
        # Where calls fail, the way ahead may be barred for good.
        if there > high or (trial.is_wary and uniform(oracle) < 0.5):
            there = x[i] - trial.deltas[i]
            if there < low:
                there = high if high - x[i] >= x[i] - low else low
        v[i] = 0.0
        if there != x[i]:
            probe[i] = there
            value = _probe(settings, oracle, region, trial, probe)
            v[i] = (value - here) / ((there - x[i]) * trial.share)
            _note(trial, i, value, value)
            probe[i] = x[i]


@kernel
def random_search(
    settings: Settings, oracle: Oracle, region: Region, trial: Trial, v: Floats
) -> None:
    """v = Σ (f(x + t) − f(x)) t/‖t‖, with t uniform on [0, δ]ⁿ and mirrored at a bound."""
    x, probe, shift = trial.base, trial.probe, trial.opposite
    clear(v)
    if trial.probes_kept:
        make_room_for_axes(region, trial, True)
    here = _probe(settings, oracle, region, trial, x)
    for _ in range(settings.random_directions):
        for i in range(x.size):
            step = uniform(oracle) * trial.deltas[i]
            low, high = limits(region, trial, i)
            if x[i] + step > high:
                step = -step
            probe[i] = clip(x[i] + step, low, high)
            shift[i] = probe[i] - x[i]
        length = norm(shift)
        if length > 0.0:
            there = _probe(settings, oracle, region, trial, probe)
            for i in range(x.size):
                if not math.isnan(there) or math.isnan(here):
                    v[i] += (there - here) * (shift[i] / length)
                _note(trial, i, there, there)


@kernel
def spsa(settings: Settings, oracle: Oracle, region: Region, trial: Trial, v: Floats) -> None:
    """vᵢ = (f(x + δΔ) − f(x − δΔ)) / 2δΔᵢ, with random signs Δ (Spall, 1992)."""
    x, ahead, behind = trial.base, trial.probe, trial.opposite
    apart = False
    for i in range(x.size):
        low, high = limits(region, trial, i)
        delta = min(trial.deltas[i], 0.5 * (high - low))
        middle = clip(x[i], low + delta, high - delta)
        if uniform(oracle) < 0.5:
            delta = -delta
        ahead[i] = clip(middle + delta, low, high)
        behind[i] = clip(middle - delta, low, high)
        apart |= ahead[i] != behind[i]
    if trial.probes_kept:
        make_room_for_pair(region, trial, ahead)
    first = _probe(settings, oracle, region, trial, ahead) if apart else 0.0
    second = _probe(settings, oracle, region, trial, behind) if apart else 0.0
    for i in range(x.size):
        width = (ahead[i] - behind[i]) * trial.share
        v[i] = (first - second) / width if width != 0.0 else 0.0
        _note(trial, i, first if width > 0.0 else second, second if width > 0.0 else first)
