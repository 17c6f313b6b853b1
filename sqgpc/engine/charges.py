"""Requirements as charges on f, so that every direction rule works on f + Σ μⱼψ(gⱼ).

For a mean, ψ is the output itself. For a probability, it is a ramp in the excess over the limits,
which rises over a width h and then levels off. Its slope so weighs the calls that only just fail,
which are those that a small move of x wins or loses. The ramp lies beyond the limit because an
output such as a shortage has no slope within it.
"""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.oracle import Oracle
from sqgpc.engine.outputs import outputs_at, slopes_at
from sqgpc.engine.state import Charges, Settings, State
from sqgpc.engine.vectors import clear, copy
from sqgpc.native.jit import inlined, kernel

RAMP_HEIGHT = 1.5  # Times h.


@kernel
def begin_charges(state: State, charges: Charges) -> None:
    copy(state.prices.weights, charges.weights)
    copy(state.prices.widths, charges.widths)
    copy(state.prices.levels, charges.levels)
    clear(charges.rises)
    clear(charges.scales)
    clear(charges.failures)
    charges.calls, charges.total, charges.latest_omega = 0, 0.0, -1
    # The first guess at a size may be wrong by decades, so it soon gives way to x itself.
    of_guess = 1.0 / (state.prices.count + 1.0) ** 2
    for i in range(state.x.size):
        charges.sizes[i] = abs(state.x[i]) + of_guess * state.axes.sizes[i]


@inlined
def excess(charges: Charges, j: int, output: float) -> float:
    beyond: float = max(output - charges.upper[j], charges.lower[j] - output)
    return beyond


@kernel
def charged_value(settings: Settings, oracle: Oracle, charges: Charges, x: Floats) -> float:
    value = outputs_at(oracle, x)
    if math.isnan(value):
        return value
    _count_failures(charges, oracle.value)
    omega = oracle.noise.position if settings.same_observations else 0
    total, move = 0.0, 0.0
    for i in range(x.size):
        move = max(move, abs(x[i] - charges.latest_x[i]) / charges.sizes[i])
    copy(x, charges.latest_x)
    for j in range(charges.latest.size):
        term = value if j == 0 else _charge(charges, j - 1, oracle.value[j])
        if omega == charges.latest_omega and move > 0.0:
            rise = abs(term - charges.latest[j])
            charges.rises[j] += rise
            charges.scales[j] = max(charges.scales[j], rise / move)
        charges.latest[j] = term
        total += 0.0 if j == 0 else charges.weights[j - 1] * term
    charges.latest_omega = omega
    charges.total += total
    return value + total


@kernel
def charge_on(state: State, charges: Charges, outputs: Floats) -> float:
    """All that the next iteration would add to f for these outputs."""
    begin_charges(state, charges)
    total = 0.0
    for j in range(charges.weights.size):
        total += charges.weights[j] * _charge(charges, j, outputs[j + 1])
    return total


@kernel
def charged_gradient(oracle: Oracle, charges: Charges, x: Floats, out: Floats) -> None:
    has_failed = charges.has_probability and math.isnan(outputs_at(oracle, x))
    if charges.has_probability and not has_failed:
        _count_failures(charges, oracle.value)
    slopes_at(oracle, x)
    n = x.size
    for i in range(n):
        out[i] = math.nan if has_failed else oracle.slopes[i]
    if math.isnan(out[0]):
        return
    for j in range(charges.rises.size):
        slope = 1.0 if j == 0 else _slope_of_charge(charges, j - 1, oracle.value[j])
        if slope == 0.0:
            continue
        row, rise = oracle.slopes[j * n : j * n + n], 0.0
        weight = 0.0 if j == 0 else slope * charges.weights[j - 1]
        for i in range(n):
            out[i] += weight * row[i]
            rise += abs(row[i]) * charges.sizes[i]
        charges.rises[j] += abs(slope) * rise
        charges.scales[j] = rise


@inlined
def _charge(charges: Charges, j: int, output: float) -> float:
    if charges.tails[j] == 0.0:
        return float(output - charges.levels[j])  # Else a change of its weight would shift f.
    beyond, width = max(excess(charges, j, output), 0.0), float(charges.widths[j])
    if width == 0.0 or beyond <= width:
        return beyond
    return width * (RAMP_HEIGHT - 0.5 * (width / beyond) ** 2)


@inlined
def _slope_of_charge(charges: Charges, j: int, output: float) -> float:
    if charges.tails[j] == 0.0:
        return 1.0
    beyond, width = excess(charges, j, output), float(charges.widths[j])
    if beyond <= 0.0:
        return 0.0
    slope = 1.0 if width == 0.0 or beyond <= width else (width / beyond) ** 3
    return slope if output > charges.upper[j] else -slope


@inlined
def fails(charges: Charges, j: int, output: float) -> float:
    """1 where a call is beyond the limits, and else 0."""
    return 1.0 if excess(charges, j, output) > 0.0 else 0.0


@kernel
def _count_failures(charges: Charges, outputs: Floats) -> None:
    charges.calls += 1
    for j in range(charges.failures.size):
        charges.failures[j] += fails(charges, j, outputs[j + 1])
