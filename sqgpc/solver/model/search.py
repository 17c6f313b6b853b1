"""One iteration of MODEL, from one `Knowledge` to the next."""

import math
from dataclasses import replace

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.solver.model.designs import CURVATURES, SLOPES, new_design, one_sided, probes
from sqgpc.solver.model.failures import edge, without_gaps
from sqgpc.solver.model.knowledge import Knowledge
from sqgpc.solver.model.regression import Fit, fit
from sqgpc.solver.model.simulator import Simulator
from sqgpc.solver.model.space import Space, Walls
from sqgpc.solver.model.steps import (
    SURE,
    Rise,
    Step,
    is_worth_trying,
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


def iterate(known: Knowledge, space: Space, simulator: Simulator, *, moves: bool) -> Knowledge:
    """Without `moves` the centre stays, for another rule will move it."""
    known, is_complete = _probe(known, space, simulator)
    if not is_complete:
        return known
    walls = walls_around(known, space)
    model = fit(known.designs, known.centre, known.shape, known.misfit)
    step = newton_step(model, walls)
    if moves and is_worth_trying(model, step):
        count = int(np.clip(known.designs[-1].count // 2, 2, MOST_TRIAL_DRAWS))
        step = tried_step(model, step, walls, _rise(known, simulator, count), count)
    elif moves and simulator.has_failed and _rise(known, simulator, 2)(step.z) == math.inf:
        step = replace(step, z=0 * step.z)
    return replace(
        known,
        centre=known.centre + moves * known.shape @ step.z,
        shape=_reshaped(known, model, step),
        slope=np.linalg.solve(known.shape.T, model.slope).astype(np.float64),
        lacks_slopes=_lacks_slopes(known, model, step),
        misfit=model.misfit,
        level=model.level - moves * promised_fall(model, step.z),
    )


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
    values = np.column_stack([values, *[values[:, 0]] * (len(design.points) - calls)])
    design, values, failing = without_gaps(design, values)
    for row in values:
        design = design.with_values(row)
    if not design.count:
        return known, False
    if len(failing):
        known = replace(known, failing=np.vstack([known.failing, failing])[-4 * calls :])
        if (failing == known.centre).all(axis=1).any():
            known = replace(known, centre=design.points[design.means.argmin()])
    due = due - count if simulator.left > 2 * size else 0
    known = replace(known, designs=(*older, design), draws=known.draws + count, draws_due=due)
    return known, not due


def _rise(known: Knowledge, simulator: Simulator, count: int) -> Rise:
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
            here, values = simulator.values(np.array([known.centre, there]), omegas).T
        else:
            values = simulator.values(there[None], omegas)[:, 0]
        rises = values - here
        return unknown() if np.isnan(rises).all() else float(np.nanmean(rises))

    return rise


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
    axes, radii, _ = np.linalg.svd(known.shape @ model.axes * factors)
    travelled = float(np.linalg.norm(known.centre + known.shape @ step.z)) / math.sqrt(size)
    widest = max(1.0, travelled, known.draws / DRAWS_A_RADIUS)
    shape: Floats = (axes * np.clip(radii, LEAST_RADIUS * max(1.0, travelled), widest)) @ axes.T
    return shape
