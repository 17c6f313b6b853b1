"""From a fit to a step: Newton's within the walls and a radius, tried on fresh ω if it is long."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.solver.model.designs import CURVATURES, SLOPES
from sqgpc.solver.model.quadratics import Fit
from sqgpc.solver.model.space import Walls

RADIUS = 2.0
SHARE_OF_ROOM = 0.9
UNTRIED = 0.5  # A step within this radius lies amid the probes.
SURE = 0.3  # Below this `chance`, even a short step is tried, as it may prove too short.
# In standard errors. On a few ω, f may well fall on and on, towards the minimum of those alone.
CLEAR_FALL, FURTHER_FALL = 2.0, 0.5
HALVINGS, DOUBLINGS = 3, 7

# The mean rise of f from the centre to a point, on the same ω; None if that cannot be had.
Rise = Callable[[Floats], float | None]
# The step for curvatures that are so many times flatter, within a radius.
Longer = Callable[[float, float], Floats]


@dataclass(frozen=True)
class Step:
    z: Floats
    decrement: float  # Twice the fall that the fit promises, were there no walls.
    chance: float  # The share of that which noise alone would promise.
    is_cut: bool  # By the radius.
    has_failed: bool = False


def newton_step(fit: Fit, walls: Walls) -> Step:
    return step_to(fit, *_least(fit, fit.curvatures, walls, RADIUS))


def longer_newton_steps(fit: Fit, walls: Walls) -> Longer:
    return lambda flatter, radius: _least(fit, fit.curvatures / flatter, walls, radius)[0]


def step_to(fit: Fit, z: Floats, is_cut: bool) -> Step:
    whitening = fit.axes / np.sqrt(fit.curvatures)
    decrement = float(np.sum((fit.slope @ whitening) ** 2)) + 1e-300
    chance = float(np.sum(whitening * (fit.slope_covariance @ whitening))) / decrement
    return Step(z, decrement, chance, is_cut)


def promised_fall(fit: Fit, z: Floats) -> float:
    return float(-fit.slope @ z - fit.curvatures @ (z @ fit.axes) ** 2 / 2)


def expected_fall(fit: Fit, walls: Walls) -> float:
    """From the centre to the least point, on average over the slopes that the data allow."""
    variances, axes = np.linalg.eigh(fit.slope_covariance)
    errors = (axes * np.sqrt(len(axes) * variances.clip(min=0))).T
    likely = (replace(fit, slope=fit.slope + error) for error in np.vstack([errors, -errors]))
    steps = ((each, _least(each, each.curvatures, walls, math.inf)[0]) for each in likely)
    return float(np.mean([promised_fall(*pair) for pair in steps]))


def is_worth_trying(fit: Fit, step: Step) -> bool:
    is_sure = step.chance < SURE and promised_fall(fit, step.z) > fit.noise[CURVATURES]
    return bool(is_sure or np.linalg.norm(step.z) > UNTRIED)


def tried_step(fit: Fit, step: Step, longer: Longer, rise: Rise, count: int) -> Step:
    """Halved while f rises, or doubled while it falls. `rise` takes `count` ω."""
    z, promised = step.z, promised_fall(fit, step.z)
    length = float(np.linalg.norm(z))
    if (risen := rise(z)) is None:
        return step
    noise = fit.noise[SLOPES] * max(2.0, length) / math.sqrt(count)
    if risen > noise:
        for _ in range(HALVINGS):
            z, noise = z / 2, noise / 2
            if (risen := rise(z)) is None or risen <= noise:
                return replace(step, z=z, has_failed=True)
        return replace(step, z=0 * z, has_failed=True)
    clear = CLEAR_FALL * noise
    if (step.is_cut and -risen > clear) or -risen > max(1.2 * promised, clear * min(1.0, length)):
        for doubling in range(1, DOUBLINGS + 1):
            length = float(np.linalg.norm(z))
            further = longer(2**doubling, 2 * length)
            if np.linalg.norm(further) < 1.3 * length:
                break
            needed = risen - FURTHER_FALL * noise * 2 ** (doubling - 1)
            if (there := rise(further)) is None or there >= needed:
                break
            z, risen = further, there
    return replace(step, z=z)


def _least(fit: Fit, curvatures: Floats, walls: Walls, radius: float) -> tuple[Floats, bool]:
    """The quadratic's least point, and whether it took damping to keep it within the radius."""
    walls = walls.narrowed(SHARE_OF_ROOM)

    def damped(damping: float) -> Floats:
        whitening = fit.axes / np.sqrt(curvatures + damping)
        return whitening @ walls.along(whitening).nearest(-fit.slope @ whitening)

    if np.linalg.norm(z := damped(0.0)) <= radius:
        return z, False
    enough = float(np.linalg.norm(fit.slope)) / radius
    too_little = 1e-6 * enough
    for _ in range(8):
        middle = math.sqrt(too_little) * math.sqrt(enough)
        if np.linalg.norm(damped(middle)) > radius:
            too_little = middle
        else:
            enough = middle
    return damped(enough), True
