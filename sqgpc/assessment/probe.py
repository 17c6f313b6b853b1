"""Calls of a problem's functions at one ω and at points of our choice, for `sqgpc check`."""

import contextlib
import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sqgpc.arrays import Floats
from sqgpc.assessment.callable_points import CallablePoints
from sqgpc.errors import RunError
from sqgpc.solver.evaluator import Evaluator
from sqgpc.solver.rows import point_text
from sqgpc.solver.run import Run
from sqgpc.solver.scales import variable_scales
from sqgpc.solver.streams import Purpose, new_generator

POINTS = 24
MOST_COMPONENTS = 50
_MOST_NAMED = 3
_TRIES = 8  # For an ω at which the start works.


@dataclass(frozen=True)
class Line:
    name: str
    direction: Floats
    length: float  # In directions: the scale along it.


class Skipped(RunError):
    """A call failed, under on_failure: skip."""


def slopes_given(run: Run) -> list[int]:
    """The outputs whose gradient the user wrote."""
    is_given = [run.problem.has_gradient, *(each.jacobian for each in run.problem.nonlinear)]
    spans = itertools.pairwise((0, *run.calls.outputs.starts))
    return [k for given, span in zip(is_given, spans, strict=True) if given for k in range(*span)]


def new_evaluator(run: Run) -> Evaluator:
    generator = new_generator(run.parameters["seed"], Purpose.ESTIMATION)
    return Evaluator(run.calls, run.size, generator)


def _unless_skipped(numbers: Floats) -> Floats:
    if np.isnan(numbers).any():
        raise Skipped
    return numbers


class Probe:
    """Values at one ω, at points strictly within the bounds, and on the kept rows."""

    def __init__(self, run: Run) -> None:
        self.evaluator, self._position = new_evaluator(run), 0
        self._lower, self._upper = run.constraints.lower, run.constraints.upper
        self._scales = variable_scales(run.x, run.constraints)
        self._feasible, self._problem = run.feasible, run.problem
        self._recording = run.problem.own_state.recording()
        self._points = CallablePoints(run.feasible)
        self.rows, self.names = slopes_given(run), ["f", *(each.name for each in run.requirements)]
        self.signs = np.r_[run.calls.sign, np.ones(len(run.requirements))]

    @property
    def subject(self) -> str:
        return f"{len(self.rows)} outputs" if len(self.rows) > 2 else self.named(self.rows)

    def named(self, rows: Iterable[int]) -> str:
        names = [self.names[k] for k in sorted(rows)]
        if len(names) > _MOST_NAMED + 1:
            names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more"]
        return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

    def fault(self, row: int, line: Line, given: float, measured: float, x: Floats) -> str:
        given, measured = self.signs[row] * given, self.signs[row] * measured
        which = f"in the row of {self.names[row]}, " * (len(self.rows) > 1)
        numbers = f"it gives {given:.6g} and they give {measured:.6g}"
        return f"{which}{line.name} {numbers}, at {point_text(x)}"

    def next_omega(self) -> None:
        self._position += 1
        self._recording = self._problem.own_state.recording()

    def values(self, x: Floats) -> Floats:
        """Of f, and of each requirement's output."""
        self.evaluator.noise.seek(self._position)
        with self._recording.played():
            return _unless_skipped(self.evaluator.observe_outputs(x, 1)[0])

    def repeated_values(self, x: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """At the first ω that works; and which of them a second call gives again."""
        for _ in range(_TRIES):
            with contextlib.suppress(Skipped):
                values = self.values(x)
                return values, self.values(x) == values
            self.next_omega()
        raise Skipped

    def values_and_slopes(self, x: Floats) -> tuple[Floats, Floats]:
        self.evaluator.noise.seek(self._position)
        with self._recording.played():
            values, slopes = (_unless_skipped(each[0]) for each in self.observe_with_slopes(x, 1))
        if self._problem.own_state.exists and self._problem.gradient:
            with self._recording.played():  # Alone, it draws what the value drew.
                slopes[0] = self.signs[0] * self._problem.gradient(x, self.evaluator.oracle.omega)
        return values, slopes

    def observe_with_slopes(self, x: Floats, count: int) -> tuple[Floats, Floats]:
        """Without a gradient, only the nonlinear constraints have any."""
        slopes = np.zeros((count, len(self.names), len(x)))
        if self._problem.has_gradient:
            return self.evaluator.observe_outputs(x, count, slopes), slopes
        if (linear := self.evaluator.linearise(x)) is None:
            raise Skipped
        slopes[:, -len(linear[1]) :] = linear[1]
        return self.evaluator.observe_outputs(x, count), slopes

    def is_noisy(self, x: Floats) -> bool:
        return any(np.ptp(each, axis=0).any() for each in self.observe_with_slopes(x, POINTS))

    def around(
        self, x: Floats, rng: np.random.Generator, reach: float, lines: list[Line]
    ) -> Floats:
        shift = reach * self._scales * rng.uniform(-0.5, 0.5, len(x))
        near = self._feasible.project(x + shift)
        if self._points.keeps_rows:
            moves = [1e-3 * line.length * line.direction for line in lines]
            return self._points.hub(near, np.reshape(moves, (-1, len(x))).T)[0]
        margin = np.minimum(1e-3 * self._scales, (self._upper - self._lower) / 2)
        return np.clip(near, self._lower + margin, self._upper - margin)

    def lines(self, rng: np.random.Generator, *, one_by_one: bool) -> list[Line]:
        """Along some of the variables; or one line, on which a fault in any of them shows."""
        is_free, scales, points = self._lower < self._upper, self._scales, self._points
        if one_by_one:
            lines, how = [], " along the kept rows" * points.keeps_rows
            for i in sorted(rng.permutation(np.flatnonzero(is_free))[:MOST_COMPONENTS].tolist()):
                direction = points.line(1.0 * (np.arange(len(scales)) == i), scales)
                lines.append(Line(f"for x({i + 1}){how}", direction, scales[i]))
        else:
            shares = rng.uniform(0.5, 1, len(scales)) * rng.choice([-1, 1], len(scales))
            direction = points.line(is_free * scales * shares, scales)
            lines = [Line(f"along {point_text(direction)}", direction, 1.0)]
        return [line for line in lines if line.direction.any()]

    def steps(self, x: Floats, line: Line, share: float) -> list[float]:
        """A step forwards and one backwards, as far as they fit."""
        size = share * line.length
        steps = (step * self._points.reach(x, step * line.direction) for step in (size, -size))
        return [step for step in steps if (x + step * line.direction != x).any()]

    def moved(self, x: Floats, line: Line, step: float) -> Floats:
        return self._points.nearest(x + step * line.direction)
