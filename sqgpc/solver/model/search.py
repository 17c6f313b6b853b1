"""One iteration of MODEL, from one `Knowledge` to the next."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.solver.model.designs import CURVATURES, SLOPES, Design, new_design, one_sided, probes
from sqgpc.solver.model.failures import edge, without_gaps
from sqgpc.solver.model.knowledge import Knowledge
from sqgpc.solver.model.quadratics import Fit
from sqgpc.solver.model.readings import new_readings
from sqgpc.solver.model.regression import fit
from sqgpc.solver.model.simulator import Simulator
from sqgpc.solver.model.space import Space, Walls
from sqgpc.solver.model.steering import Steering
from sqgpc.solver.model.steps import (
    SURE,
    UNTRIED,
    Longer,
    Rise,
    Step,
    is_worth_trying,
    longer_newton_steps,
    newton_step,
    promised_fall,
    tried_step,
)

# A design gets this share of all the ω so far, so that a bounded memory holds nearly all calls.
GROWTH = 0.05
MOST_DESIGNS = 70
REPEAT_EVERY = 3  # Early designs take one ω, which makes for more steps; this one takes two.
USUAL_CALLS = 64  # A larger design is spread over iterations, so that Esc and rows need not wait.
MOST_TRIAL_DRAWS = 16

# A probe's curvature should be so many times the noise, and less as calls add up (Kiefer and
# Wolfowitz, 1952).
SIGNAL, DRAWS_POWER = 1.6, 0.35
# Where calls do not share their noise, only width beats it. That is safer with more variables,
# whose third derivatives then cancel.
UNSHARED_SIGNAL, SIZE_POWER = 2.0, 0.35
# Slopes whose noise is this much above the curvatures' are worth more ω, on one-sided designs.
SLOPES_NOISIER = 1.4
STEP_IN_RADII = 1.5  # What the ellipsoid is sized for, while the slope is sure.
ADAPTATION = 0.33  # At 0.5 the curvatures would become as wanted at once.
SHRINKING = 0.7  # After a step that failed.
LEAST_RADIUS = 1e-9
DRAWS_A_RADIUS = 30  # The widest radius grows, in case the start understated a variable's size.
WIDEN = 1.3
STRETCH = 1.0
REPEATS = 0.5  # Of a design's calls.

# The rise to a point of what is to fall, from the mean rises of f and the columns on so many ω.
Merit = Callable[[Floats, Floats, Floats, int], float]


def iterate(known: Knowledge, space: Space, simulator: Simulator, *, moves: bool) -> Knowledge:
    """Without `moves` the centre stays, for another rule will move it."""
    known, is_complete = _probe(known, space, simulator)
    if not is_complete:
        return known
    walls = walls_around(known, space)
    if simulator.requirements:
        return _steered(known, Steering(known, walls, simulator), simulator)
    model = fit(known.designs, known.centre, known.shape, known.misfit)
    step = newton_step(model, walls)
    if moves:
        step = _checked(known, simulator, model, step, longer_newton_steps(model, walls), _of_f)
    return replace(
        known,
        centre=known.centre + moves * known.shape @ step.z,
        shape=_reshaped(known, model, step),
        slope=np.linalg.solve(known.shape.T, model.slope).astype(np.float64),
        lacks_slopes=_lacks_slopes(known, model, step),
        misfit=model.misfit,
        level=model.level - moves * promised_fall(model, step.z),
    )


def _steered(known: Knowledge, steering: Steering, simulator: Simulator) -> Knowledge:
    model, step, f = steering.model, steering.step, steering.f
    if (z := steering.groping()) is not None:
        shape, tried = (
            _within_reason(known, z, max(2.0, float(np.linalg.norm(z)) / 3) * known.shape),
            0 * z,
        )
    else:
        step = _checked(known, simulator, model, step, steering.longer, steering.rise)
        z = tried = step.z
        shape = _reshaped(
            known, model, replace(step, has_failed=step.has_failed or steering.is_rough)
        )
        if steering.is_faint and not step.has_failed:
            shape = WIDEN * known.shape
        if step.is_cut and not step.has_failed:
            along = np.linalg.solve(shape, known.shape @ z)
            along /= np.linalg.norm(along)
            shape = shape + (STRETCH - 1) * np.outer(shape @ along, along)
        shape = _within_reason(known, z, steering.squeezed(shape, z))
    z = steering.restored(z)
    is_risky = np.linalg.norm(z - tried) > (0 if simulator.has_failed else UNTRIED)
    if is_risky and _rise(known, simulator, 2, _of_f)(z) == math.inf:
        z = tried
    return replace(
        known,
        centre=known.centre + known.shape @ z,
        shape=shape,
        slope=np.linalg.solve(known.shape.T, model.slope).astype(np.float64),
        lacks_slopes=_lacks_slopes(known, model, step),
        misfit=f.misfit,
        level=f.level + f.rise(z),
        standing=steering.standing(z),
    )


def _checked(
    known: Knowledge, simulator: Simulator, model: Fit, step: Step, longer: Longer, merit: Merit
) -> Step:
    if is_worth_trying(model, step):
        count = int(np.clip(known.designs[-1].count // 2, 2, MOST_TRIAL_DRAWS))
        return tried_step(model, step, longer, _rise(known, simulator, count, merit), count)
    if simulator.has_failed and _rise(known, simulator, 2, _of_f)(step.z) == math.inf:
        return replace(step, z=0 * step.z)
    return step


def _of_f(z: Floats, rises: Floats, there: Floats, count: int) -> float:
    return float(rises[0])


def walls_around(known: Knowledge, space: Space) -> Walls:
    """In units where the ellipsoid is the unit ball."""
    walls = space.walls(known.centre).along(known.shape)
    if not len(known.failing):
        return walls
    good = np.vstack([known.centre, *(design.points for design in known.designs[-10:])])
    inverse = np.linalg.inv(known.shape).T
    return walls + edge((good - known.centre) @ inverse, (known.failing - known.centre) @ inverse)


def _probe(known: Knowledge, space: Space, simulator: Simulator) -> tuple[Knowledge, bool]:
    """Also whether the last design is ready for a fit."""
    size = len(known.centre)
    if due := known.draws_due:
        *older, design = known.designs
    else:
        axes = np.eye(size)
        if known.designs_begun % 2:
            axes = np.linalg.qr(simulator.uniforms(size * size).reshape(size, size) - 0.5)[0]
        older = list(known.designs[-MOST_DESIGNS:])
        offsets = probes(axes, walls_around(known, space))
        repeats = known.designs_begun % REPEAT_EVERY == 0 or simulator.has_failed
        if is_one_sided := known.lacks_slopes and not repeats:
            offsets = one_sided(offsets, simulator.uniforms(size))
        design = new_design(known.centre + offsets @ known.shape.T)
        due = max(2 if repeats or is_one_sided else 1, int(GROWTH * known.draws))
        known = replace(known, designs_begun=known.designs_begun + 1, failing=known.failing[1:])
    calls = design.calls
    count = int(min(due, max(2, USUAL_CALLS // calls), simulator.left // calls))
    values = simulator.values(design.points[:calls], simulator.draw(count))
    outputs = np.concatenate([values, *[values[:, :1]] * (len(design.points) - calls)], axis=1)
    planned = design
    design, values, failing = without_gaps(design, outputs[:, :, 0])
    for row in values:
        design = design.with_values(row)
    if not design.count:
        return known, False
    if simulator.requirements:
        known = _read(known, simulator, planned, outputs[:, :, 1:], len(older))
    if len(failing):
        known = replace(known, failing=np.vstack([known.failing, failing])[-4 * calls :])
        if (failing == known.centre).all(axis=1).any():
            known = replace(known, centre=design.points[design.means.argmin()])
    due = due - count if simulator.left > 2 * size else 0
    known = replace(known, designs=(*older, design), draws=known.draws + count, draws_due=due)
    return known, not due


def _read(
    known: Knowledge, simulator: Simulator, design: Design, values: Floats, older: int
) -> Knowledge:
    """With the readings of the latest calls, which follow those of so many older designs."""
    kept = list(known.readings)
    readings = kept.pop() if design.count else new_readings(design, values.shape[2])
    readings = readings.with_values(values)
    wanted = known.standing.lacks_levels * REPEATS * len(values) * design.calls
    if count := int(min(wanted, simulator.left)):
        centre = readings.columns[0].points[:1]
        readings = readings.with_repeats(simulator.values(centre, simulator.draw(count))[:, 0, 1:])
    return replace(known, readings=(*kept[len(kept) - older :], readings))


def _rise(known: Knowledge, simulator: Simulator, count: int, merit: Merit) -> Rise:
    def unknown() -> float | None:
        return math.inf if simulator.has_failed else None  # The answer must be where f works.

    if simulator.left < 2 * count:
        return lambda _: unknown()
    omegas, here = simulator.draw(count), None

    def rise(z: Floats) -> float | None:
        nonlocal here
        if simulator.left < count:
            return unknown()
        there = known.centre + known.shape @ z
        if here is None:
            here, values = simulator.values(np.array([known.centre, there]), omegas).swapaxes(0, 1)
        else:
            values = simulator.values(there[None], omegas)[:, 0]
        rises = values - here
        if np.isnan(rises).all():
            return unknown()
        return merit(z, _means(rises), _means(values), count)

    return rise


def _means(values: Floats) -> Floats:
    return np.array([np.nanmean(column) for column in values.T])


def _lacks_slopes(known: Knowledge, model: Fit, step: Step) -> bool:
    are_noisier = model.noise[SLOPES] > SLOPES_NOISIER * model.noise[CURVATURES]
    return bool(are_noisier and step.chance > SURE and len(known.designs) > len(known.centre))


def _reshaped(known: Knowledge, model: Fit, step: Step) -> Floats:
    size, curvatures = len(known.centre), model.curvatures
    noise = max(model.noise[SLOPES], model.noise[CURVATURES])
    unshared = model.noise[CURVATURES] / max(*model.noise, model.rounding)
    signal = SIGNAL * (UNSHARED_SIGNAL * size**SIZE_POWER) ** unshared
    wanted = max(
        signal * noise * (known.draws / 2) ** -DRAWS_POWER,
        min(step.chance * step.decrement / size, 2 * curvatures.mean()),  # The centre's own doubt.
        curvatures @ (step.z @ model.axes) ** 2 / STEP_IN_RADII**2 * max(0.0, 1 - step.chance),
        1e3 * model.rounding,
    )
    power, typical = 0.5 if step.is_cut else ADAPTATION, math.exp(np.log(curvatures).mean())
    factors = np.clip((typical / curvatures) ** power, 0.4, 2.5)
    factors *= np.clip((wanted / typical) ** power, 0.5, 2.0)
    if step.has_failed:
        factors = SHRINKING * np.minimum(factors, 1.0)
    return _within_reason(known, step.z, known.shape @ model.axes * factors)


def _within_reason(known: Knowledge, z: Floats, shape: Floats) -> Floats:
    """Symmetric, with radii that suit the way gone, the step to z included."""
    axes, radii, _ = np.linalg.svd(shape)
    travelled = float(np.linalg.norm(known.centre + known.shape @ z)) / math.sqrt(len(z))
    widest = max(1.0, travelled, known.draws / DRAWS_A_RADIUS)
    return np.asarray((axes * np.clip(radii, LEAST_RADIUS * max(1.0, travelled), widest)) @ axes.T)
