"""Calls of the problem's functions, and the streams of random rows that feed them."""

import math

from sqgpc.arrays import Floats, Ints
from sqgpc.engine.vectors import all_finite, copy
from sqgpc.native.jit import entry, inlined, kernel
from sqgpc.native.status import NOT_FINITE, OK, OUT_OF_CALLS, SAMPLE_FAILED
from sqgpc.native.struct import Struct, call_address
from sqgpc.native.vector_type import as_vector


class Feed(Struct):
    """A window on a stream: rows `first` to `end` lie in `block`; `position` is the next one."""

    block: Floats
    width: int
    first: int
    end: int
    position: int
    refill: int  # The address of a Python function that moves the window on.


class Ledger(Struct):
    """The calls of a run and of all its checks. Unlike the run's own counts, it never goes back."""

    calls: int
    most: int


class Conditions(Struct):
    """Nonlinear constraints: functions of x alone, whose calls are free. See `outputs`."""

    functions: Ints  # Their addresses.
    jacobians: Ints  # Likewise, or 0 where differences stand in.
    starts: Ints  # Where the numbers of each begin among the outputs; and last, where all end.
    lower: Floats  # The differences stay within these bounds.
    upper: Floats
    sizes: Floats
    moved: Floats
    there: Floats
    culprit: int  # k if function k − 1 made the last call, −k if its Jacobian did, and else 0.


class Oracle(Struct):
    """The problem as the engine sees it.

    The first failure stays in `status` and makes later calls do nothing, so that a rule need not
    check each of its calls. `point` and `omega` then hold the arguments of the call that failed.
    A failure that is excused gives NaN, and the calls go on.
    """

    objective: int  # The addresses of two C functions of (point, omega, out).
    gradient: int
    excuse: int  # 0, or that of a Python function that may clear `status`.
    ledger: Ledger
    sign: float  # The engine always minimises.
    noise: Feed  # ω
    dice: Feed  # The method's own uniform numbers.
    point: Floats  # The functions get copies, so that writing into them does no harm.
    omega: Floats
    value: Floats  # f, and a number for each requirement.
    slopes: Floats  # Under requirements, the gradient of each of those.
    conditions: Conditions
    status: int
    gradient_failed: bool
    values_taken: int
    gradients_taken: int


@inlined
def _next_row(oracle: Oracle, feed: Feed) -> None:
    if oracle.status != OK:
        return
    if feed.position == feed.end and call_address(feed.refill, ()) != OK:
        oracle.status = SAMPLE_FAILED
    else:
        feed.position += 1


@inlined
def new_omega(oracle: Oracle) -> None:
    _next_row(oracle, oracle.noise)


@inlined
def uniform(oracle: Oracle) -> float:
    """The method's next own random number, in [0, 1)."""
    dice = oracle.dice
    _next_row(oracle, dice)
    return dice.block[dice.position - 1 - dice.first] if oracle.status == OK else 0.0


@inlined
def load_arguments(oracle: Oracle, x: Floats) -> None:
    copy(x, oracle.point)
    _load_omega(oracle)


@inlined
def _load_omega(oracle: Oracle) -> None:
    noise = oracle.noise
    start = (noise.position - 1 - noise.first) * noise.width
    copy(noise.block[start : start + noise.width], oracle.omega)


@inlined
def may_call(oracle: Oracle) -> bool:
    ledger = oracle.ledger
    if oracle.status != OK:
        return False
    if ledger.calls >= ledger.most:
        oracle.status = OUT_OF_CALLS
        return False
    ledger.calls += 1
    return True


@kernel
def is_excused(oracle: Oracle, x: Floats, status: int, of_gradient: bool) -> bool:
    oracle.status = NOT_FINITE if status == OK else status
    oracle.gradient_failed = of_gradient
    load_arguments(oracle, x)
    if oracle.excuse != 0:
        call_address(oracle.excuse, ())
    return oracle.status == OK


@inlined
def value_at(oracle: Oracle, x: Floats) -> float:
    """f at x and the current ω."""
    if not may_call(oracle):
        return 0.0
    load_arguments(oracle, x)
    status = call_address(oracle.objective, (oracle.point, oracle.omega, oracle.value))
    value: float = oracle.value[0]
    oracle.values_taken += 1
    if status == OK and abs(value) < math.inf:
        return oracle.sign * value
    return math.nan if is_excused(oracle, x, status, False) else 0.0


@inlined
def gradient_at(oracle: Oracle, x: Floats, out: Floats) -> None:
    """The gradient of f at x and the current ω."""
    if not may_call(oracle):
        return
    for i in range(x.size):
        oracle.point[i], out[i] = x[i], 0.0
    _load_omega(oracle)
    status = call_address(oracle.gradient, (oracle.point, oracle.omega, out))
    oracle.gradients_taken += 1
    factor = oracle.sign
    if (status != OK or not all_finite(out)) and is_excused(oracle, x, status, True):
        factor = math.nan
    if factor != 1.0:
        for i in range(out.size):
            out[i] *= factor


@entry
def observe(oracle: Oracle, points: Floats, values: Floats, gradients: Floats) -> int:
    """Fill `values` with f at successive ω, and `gradients` too unless it is empty.

    `points` holds one point for all, or one for each. Returns how many were done.
    """
    n = oracle.point.size
    stride = n if points.size > n else 0
    for k in range(values.size):
        x = as_vector(points)[k * stride : k * stride + n]
        new_omega(oracle)
        values[k] = value_at(oracle, x)
        if gradients.size > 0:
            gradient_at(oracle, x, as_vector(gradients)[k * n : k * n + n])
        if oracle.status != OK:
            return k
    return values.size
