"""MODEL as a run drives it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.errors import RunError
from sqgpc.solver.model.knowledge import Knowledge
from sqgpc.solver.model.readings import width_of
from sqgpc.solver.model.regression import fit
from sqgpc.solver.model.search import iterate, walls_around
from sqgpc.solver.model.simulator import Simulator
from sqgpc.solver.model.space import Space
from sqgpc.solver.model.steering import Steering
from sqgpc.solver.model.steps import expected_fall
from sqgpc.solver.planning import Move, Planner

if TYPE_CHECKING:
    from sqgpc.solver.run import Run

FEWEST_DESIGNS = 3  # To tell the misfit.
MOST_BLAME = 0.6  # Nine fits in a row, or most of the last twenty.
FARTHEST = 1e30  # Times a variable's size. The verdict tells of a runaway long before.


class ModelPlanner(Planner):
    def __init__(self, run: "Run") -> None:
        self._space = Space(run.feasible.project(run.x), run.feasible.enforced)
        self._known = Knowledge.first(self._space.size, len(run.requirements))
        self._run = run

    @property
    def fewest_calls(self) -> int:
        return 2 * self._space.size + 1

    @property
    def stop_reason(self) -> str | None:
        if not self._space.size and self._known.draws:
            return "the constraints leave only one point"
        return "the point ran away" if (np.abs(self._known.centre) > FARTHEST).any() else None

    def plan(self, run: "Run") -> Move:
        space, known, moves = self._space, self._known, "auto" in run.parameters.options
        simulator = Simulator(run, space)
        if not np.array_equal(run.x, space.points(known.centre)):  # Another rule has moved it.
            known = replace(known, centre=space.coordinates(run.feasible.project(run.x)))
        if not space.size:
            when, omega = f"in iteration {run.iteration + 1}", simulator.draw(1)
            value, *outputs = run.evaluator.evaluate_outputs(space.origin, omega, None, when)[0]
            levels = [each.measured(y) for each, y in zip(run.requirements, outputs, strict=True)]
            self._known = replace(known, draws=1)
            return Move(
                space.origin, np.zeros(run.size), 0.0, value, value, {"levels": np.array(levels)}
            )
        try:
            with np.errstate(all="ignore"):
                known = iterate(known, space, simulator, moves=moves)
            is_sound = all(np.isfinite(part).all() for part in (known.centre, known.shape))
        except (OverflowError, np.linalg.LinAlgError):
            is_sound = False
        if not is_sound:
            raise RunError(
                f"in iteration {run.iteration + 1}: the values of f near the point are too large "
                "to fit a model to; give bounds that keep f within about 1e100"
            )
        self._known, footing = known, run.state.footing
        if known.designs and not footing.has_landed:  # For the verdict, should the start fail.
            footing.landing, footing.has_landed = space.points(known.designs[0].points[0]), True
        return Move(
            x=space.points(known.centre),
            direction=space.gradient(known.slope),
            stepsize=float(np.linalg.norm(space.basis @ known.shape)) / math.sqrt(space.size),
            observation=float(known.designs[-1].means[0]) if known.designs else 0.0,
            estimate=known.level,
            requirements={"levels": known.standing.levels, "prices": known.standing.prices},
        )

    def unmeetable(self) -> list[int]:
        return np.flatnonzero(self._known.standing.blame > MOST_BLAME).tolist()

    def likely_gap(self) -> float:
        known = self._known
        if not self._space.size:
            return 0.0
        if len(known.designs) < FEWEST_DESIGNS:
            return math.inf
        if self._run.requirements:
            simulator = Simulator(self._run, self._space)
            with np.errstate(all="ignore"):
                return Steering(known, walls_around(known, self._space), simulator).likely_gap()
        model = fit(known.designs, known.centre, known.shape, known.misfit)
        return expected_fall(model, walls_around(known, self._space))

    def saved(self) -> dict[str, Floats]:
        return self._known.arrays() | {"origin": self._space.origin}

    def restore(self, saved: Mapping[str, Floats]) -> None:
        self._space = self._space.about(saved["origin"].reshape(self._space.origin.shape))
        requirements = self._run.requirements
        self._known = Knowledge.from_arrays(
            saved, self._space.size, len(requirements), width_of(requirements)
        )
