"""Methods whose iteration is Python, because each makes many calls and solves for its next point.

Under AUTO the run goes where the planner says. Any other stepsize rule takes its direction as ξ.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.engine import loop
from sqgpc.engine.driver import pass_landmark
from sqgpc.engine.probing import STEPPING
from sqgpc.native.jit import prepare
from sqgpc.solver.evaluator import observer

if TYPE_CHECKING:
    from sqgpc.solver.run import Run


@dataclass(frozen=True)
class Move:
    """What an iteration found. The values are of what is minimised."""

    x: Floats  # Feasible, and the answer if the run ends now.
    direction: Floats  # An estimate of the gradient.
    stepsize: float  # To be shown: how far the method dares to go.
    observation: float
    estimate: float
    # Of the requirements, by the names of their fields in `Prices`.
    requirements: Mapping[str, Floats] = field(default_factory=dict)


class Planner(ABC):
    """Made anew whenever the run jumps. Making one calls none of the problem's functions."""

    @abstractmethod
    def __init__(self, run: "Run") -> None: ...

    @property
    @abstractmethod
    def fewest_calls(self) -> int:
        """That the next iteration needs. It may take up to `run.calls_for_iterations`."""

    @abstractmethod
    def plan(self, run: "Run") -> Move:
        """From `run.x`, with `run.evaluator`. After a RunError, nothing may have changed."""

    @abstractmethod
    def saved(self) -> dict[str, Floats]:
        """All that it remembers, as flat arrays."""

    @abstractmethod
    def restore(self, saved: Mapping[str, Floats]) -> None:
        """Raises ValueError or KeyError for what `saved` cannot have given."""

    @property
    def stop_reason(self) -> str | None:
        """Why more iterations are of no use, if that is so."""
        return None

    def unmeetable(self) -> list[int]:
        """The requirements that cannot be met together, by its own evidence."""
        return []

    @abstractmethod
    def likely_gap(self) -> float:
        """How far F may still fall, by its own evidence; infinite if it cannot tell yet."""


def new_planner(run: "Run") -> Planner | None:
    if run.parameters.planner == "model":
        from sqgpc.solver.model.planner import ModelPlanner

        return ModelPlanner(run)
    if run.parameters.planner == "l_shaped":
        from sqgpc.solver.l_shaped.planner import LShapedPlanner

        return LShapedPlanner(run)
    return None


def prepare_to_follow(machine: loop.Machine) -> None:
    nothing = np.zeros(0)
    prepare(observer(machine.oracle), machine.oracle, nothing, nothing, nothing)
    prepare(loop.arrive, machine, 0.0, 0.0)
    prepare(loop.write_row, machine, nothing)


def follow(machine: loop.Machine, move: Move, rows: Floats) -> int:
    """Complete the iteration, as `loop.advance` does."""
    settings, state, trial = machine.settings, machine.state, machine.trial
    trial.direction[:], trial.purpose = move.direction, STEPPING
    for name, values in move.requirements.items():
        getattr(state.prices, name)[:] = values
    if settings.auto:
        trial.x[:], trial.stepsize = move.x, move.stepsize
        trial.length = math.hypot(*(move.x - state.x))
        loop.arrive(machine, float(move.observation), float(move.estimate))
        is_shown = len(rows) > 0 and state.iteration % settings.display_frequency == 0
        if is_shown:
            loop.write_row(machine, rows[0])
        written = int(is_shown)
    else:
        trial.probe_sum, trial.probe_count, machine.halted = move.observation, 1, False
        written = loop.advance(machine, state.iteration + 1, False, np.reshape(rows, -1))
    pass_landmark(machine)
    return written
