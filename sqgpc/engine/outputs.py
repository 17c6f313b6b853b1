"""Calls of a problem with requirements: each gives f, and then a number for each requirement.

The objective gives the first of them, and the nonlinear constraints the rest. If one fails, all do.
"""

import math

from sqgpc.arrays import Floats
from sqgpc.engine.oracle import Oracle, is_excused, load_arguments, may_call, new_omega
from sqgpc.engine.vectors import all_finite, clear, copy
from sqgpc.native.jit import entry, kernel
from sqgpc.native.status import NOT_FINITE, OK
from sqgpc.native.struct import call_address
from sqgpc.native.vector_type import as_vector

_STEP = 1e-7  # Of a variable, for a constraint without a Jacobian.
_LEAST_SIZE = 0.01  # Of its scale, where it is near 0.


@kernel
def outputs_at(oracle: Oracle, x: Floats) -> float:
    """As `value_at`, and it leaves all outputs in `oracle.value`."""
    if not may_call(oracle):
        return 0.0
    value, conditions = oracle.value, oracle.conditions
    oracle.values_taken += 1
    status = _call(oracle, 0, oracle.objective, x, value[0 : conditions.starts[0]])
    if status == OK:
        status = _conditions_at(oracle, x)
    value[0] *= oracle.sign
    return value[0] if status == OK else _fail(oracle, x, status, False, value)


@kernel
def slopes_at(oracle: Oracle, x: Floats) -> None:
    """Leave the gradient of each output in `oracle.slopes`."""
    if not may_call(oracle):
        return
    slopes, own = oracle.slopes, oracle.conditions.starts[0]
    oracle.gradients_taken += 1
    status = _call(oracle, 0, oracle.gradient, x, slopes[0 : own * x.size])
    if status == OK:
        status = _jacobians_at(oracle, x)
    for i in range(x.size):
        slopes[i] *= oracle.sign
    if status != OK:
        _fail(oracle, x, status, True, slopes)


@entry
def observe_outputs(oracle: Oracle, points: Floats, values: Floats, gradients: Floats) -> int:
    """As `observe`, with all the outputs of each call, and a gradient for each."""
    n, width, area = oracle.point.size, oracle.value.size, oracle.slopes.size
    stride = n if points.size > n else 0
    for k in range(values.size // width):
        x = as_vector(points)[k * stride : k * stride + n]
        new_omega(oracle)
        outputs_at(oracle, x)
        copy(oracle.value, as_vector(values)[k * width : k * width + width])
        if gradients.size > 0:
            slopes_at(oracle, x)
            copy(oracle.slopes, as_vector(gradients)[k * area : k * area + area])
        if oracle.status != OK:
            return k
    return values.size // width


@entry
def linearise(oracle: Oracle, x: Floats) -> bool:
    """The nonlinear constraints' part of `oracle.value` and `oracle.slopes`, if they work at x."""
    point = as_vector(x)
    return _conditions_at(oracle, point) == OK and _jacobians_at(oracle, point) == OK


@kernel
def _call(oracle: Oracle, culprit: int, address: int, x: Floats, out: Floats) -> int:
    oracle.conditions.culprit = culprit
    copy(x, oracle.point)
    if culprit == 0:
        load_arguments(oracle, x)
    clear(out)
    status: int = call_address(address, (oracle.point, oracle.omega, out))
    return NOT_FINITE if status == OK and not all_finite(out) else status


@kernel
def _fail(oracle: Oracle, x: Floats, status: int, of_gradient: bool, out: Floats) -> float:
    filler = math.nan if is_excused(oracle, x, status, of_gradient) else 0.0
    for i in range(out.size):
        out[i] = filler
    return filler


@kernel
def _conditions_at(oracle: Oracle, x: Floats) -> int:
    functions, starts = oracle.conditions.functions, oracle.conditions.starts
    for k in range(functions.size):
        status = _call(oracle, k + 1, functions[k], x, oracle.value[starts[k] : starts[k + 1]])
        if status != OK:
            return status
    return OK


@kernel
def _jacobians_at(oracle: Oracle, x: Floats) -> int:
    jacobians, starts, n = oracle.conditions.jacobians, oracle.conditions.starts, x.size
    for k in range(jacobians.size):
        rows = oracle.slopes[starts[k] * n : starts[k + 1] * n]
        if jacobians[k] != 0:
            status = _call(oracle, -k - 1, jacobians[k], x, rows)
        else:
            status = _differences(oracle, k, x, rows)
        if status != OK:
            return status
    return OK


@kernel
def _differences(oracle: Oracle, k: int, x: Floats, rows: Floats) -> int:
    conditions, n = oracle.conditions, x.size
    function, moved, starts = conditions.functions[k], conditions.moved, conditions.starts
    here, there = oracle.value[starts[k] : starts[k + 1]], conditions.there[0 : rows.size // n]
    status = _call(oracle, k + 1, function, x, here)
    copy(x, moved)
    clear(rows)
    for i in range(n):
        step = _STEP * max(abs(x[i]), _LEAST_SIZE * conditions.sizes[i])
        moved[i] = x[i] + step
        if moved[i] > conditions.upper[i]:
            moved[i] = max(x[i] - step, conditions.lower[i])
        if status == OK and moved[i] != x[i]:
            status = _call(oracle, k + 1, function, moved, there)
            for j in range(here.size):
                rows[j * n + i] = (there[j] - here[j]) / (moved[i] - x[i])
        moved[i] = x[i]
    return status
