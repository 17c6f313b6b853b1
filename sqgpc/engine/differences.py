"""Directions from values of f alone. Each works at `trial.base`, with steps `trial.deltas`.

No probe leaves the bounds, and a component whose two points coincide is 0 and costs no value.
Where AUTO fits δ and has turned its axes, the rules work along those, and `_probe` finds the x.
"""

from sqgpc.arrays import Floats
from sqgpc.engine.auto.axes import add_rows
from sqgpc.engine.oracle import Oracle, new_omega, uniform, value_at
from sqgpc.engine.probing import REPEATING
from sqgpc.engine.region import Region
from sqgpc.engine.state import Settings, Trial
from sqgpc.engine.vectors import clear, clip, copy, norm
from sqgpc.native.jit import inlined, kernel

# A hub away from x biases the slopes, so δ first gives way to a bound, down to this share.
SHORTEST_BY_A_BOUND = 0.05


@kernel
def _probe(settings: Settings, oracle: Oracle, trial: Trial, x: Floats) -> float:
    x = trial.base if trial.purpose == REPEATING else x
    if trial.probes_turned:
        x = _from_hub(trial, x)
    if not settings.same_observations:
        new_omega(oracle)
    value = value_at(oracle, x)
    if trial.probe_count == 0:
        trial.first_probe, trial.probe_squares = value, 0.0
    trial.probe_squares += (value - trial.first_probe) ** 2
    trial.probe_sum += value
    trial.probe_count += 1
    return value


@inlined
def _from_hub(trial: Trial, offsets: Floats) -> Floats:
    x = trial.room
    copy(trial.hub, x)
    add_rows(trial.basis, offsets, x)
    for i in range(x.size):
        x[i] = clip(x[i], trial.lower[i], trial.upper[i])
    return x


@kernel
def place_hub(settings: Settings, noisy: bool, region: Region, trial: Trial) -> None:
    """Make `base` an offset along the axes, from a hub with room for every probe within bounds."""
    x, hub, deltas, margins = trial.base, trial.hub, trial.deltas, trial.room
    lower, upper, n = region.lower, region.upper, x.size
    together = n if settings.spsa or settings.random_search else 1  # Axes in one probe.
    clear(margins)
    for j in range(n):
        axis = trial.basis[j * n : j * n + n]
        least = deltas[j] if noisy else SHORTEST_BY_A_BOUND * deltas[j]
        for i in range(n):
            length, slack = together * abs(axis[i]), min(x[i] - lower[i], upper[i] - x[i])
            if deltas[j] * length > slack and lower[i] < upper[i]:
                fitting = min(max(slack / length, least), 0.5 * (upper[i] - lower[i]) / length)
                deltas[j] = min(deltas[j], fitting)
        for i in range(n):
            margins[i] = max(margins[i], together * deltas[j] * abs(axis[i]))
    for i in range(n):
        hub[i] = clip(x[i], lower[i] + margins[i], upper[i] - margins[i])
        trial.lower[i], trial.upper[i] = lower[i], upper[i]
    clear(x)


@kernel
def central_diff(
    settings: Settings, oracle: Oracle, region: Region, trial: Trial, v: Floats
) -> None:
    """vᵢ = (f(x + δeᵢ) − f(x − δeᵢ)) / 2δ, with both points clipped to the bounds."""
    x, probe = trial.base, trial.probe
    copy(x, probe)
    for i in range(x.size):
        above = min(region.upper[i], x[i] + trial.deltas[i])
        below = max(region.lower[i], x[i] - trial.deltas[i])
        v[i] = 0.0
        if above > below:
            probe[i] = above
            high = _probe(settings, oracle, trial, probe)
            probe[i] = below
            low = _probe(settings, oracle, trial, probe)
            v[i], trial.peaks[i] = (high - low) / (above - below), max(high, low)
            probe[i] = x[i]


@kernel
def forward_diff(
    settings: Settings, oracle: Oracle, region: Region, trial: Trial, v: Floats
) -> None:
    """vᵢ = (f(x + δeᵢ) − f(x)) / δ; backwards, or to the farther bound, where δ does not fit."""
    x, probe = trial.base, trial.probe
    copy(x, probe)
    here = _probe(settings, oracle, trial, probe)
    for i in range(x.size):
        low, high = region.lower[i], region.upper[i]
        there = x[i] + trial.deltas[i]
        if there > high:
            there = x[i] - trial.deltas[i]
            if there < low:
                there = high if high - x[i] >= x[i] - low else low
        v[i] = 0.0
        if there != x[i]:
            probe[i] = there
            trial.peaks[i] = _probe(settings, oracle, trial, probe)
            v[i] = (trial.peaks[i] - here) / (there - x[i])
            probe[i] = x[i]


@kernel
def random_search(
    settings: Settings, oracle: Oracle, region: Region, trial: Trial, v: Floats
) -> None:
    """v = Σ (f(x + t) − f(x)) t/‖t‖, with t uniform on [0, δ]ⁿ and mirrored at a bound."""
    x, probe, shift = trial.base, trial.probe, trial.opposite
    clear(v)
    here = _probe(settings, oracle, trial, x)
    for _ in range(settings.random_directions):
        for i in range(x.size):
            step = uniform(oracle) * trial.deltas[i]
            if x[i] + step > region.upper[i]:
                step = -step
            probe[i] = clip(x[i] + step, region.lower[i], region.upper[i])
            shift[i] = probe[i] - x[i]
        length = norm(shift)
        if length > 0.0:
            there = _probe(settings, oracle, trial, probe)
            for i in range(x.size):
                v[i] += (there - here) * (shift[i] / length)
                trial.peaks[i] = there


@kernel
def spsa(settings: Settings, oracle: Oracle, region: Region, trial: Trial, v: Floats) -> None:
    """vᵢ = (f(x + δΔ) − f(x − δΔ)) / 2δΔᵢ, with random signs Δ (Spall, 1992)."""
    x, ahead, behind = trial.base, trial.probe, trial.opposite
    apart = False
    for i in range(x.size):
        low, high = region.lower[i], region.upper[i]
        delta = min(trial.deltas[i], 0.5 * (high - low))
        middle = clip(x[i], low + delta, high - delta)
        if uniform(oracle) < 0.5:
            delta = -delta
        ahead[i] = clip(middle + delta, low, high)
        behind[i] = clip(middle - delta, low, high)
        apart |= ahead[i] != behind[i]
    first = _probe(settings, oracle, trial, ahead) if apart else 0.0
    second = _probe(settings, oracle, trial, behind) if apart else 0.0
    for i in range(x.size):
        v[i] = (first - second) / (ahead[i] - behind[i]) if ahead[i] != behind[i] else 0.0
        trial.peaks[i] = max(first, second)
