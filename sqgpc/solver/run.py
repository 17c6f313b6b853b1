"""The run: the one object that the application, the commands and the API all drive."""

import math
from typing import Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints
from sqgpc.engine import loop
from sqgpc.engine.driver import follow_axes, iterate
from sqgpc.engine.state import State, Trial
from sqgpc.errors import InputError, RunError
from sqgpc.native.clock import working_seconds
from sqgpc.native.jit import prepare
from sqgpc.notices import Notice, Topic
from sqgpc.parameters.rules import check_method, known_failures
from sqgpc.parameters.values import Parameters, read_value
from sqgpc.problem.default_direction import MOST_MODEL_VARIABLES
from sqgpc.problem.definition import Problem
from sqgpc.problem.requirements import Requirement
from sqgpc.solver import feasibility_cuts, state_changes
from sqgpc.solver.budget import calls_an_iteration, reserve
from sqgpc.solver.calls import Calls
from sqgpc.solver.evaluator import BudgetSpent, Evaluator
from sqgpc.solver.failure_watch import iterations_to_judgement, judge_calls
from sqgpc.solver.feasible import FeasibleSet
from sqgpc.solver.finishing import finished
from sqgpc.solver.outputs import find_outputs
from sqgpc.solver.planning import Planner, follow, new_planner, prepare_to_follow
from sqgpc.solver.requirement_notices import requirement_notices
from sqgpc.solver.rows import RowLayout
from sqgpc.solver.settings import build_settings
from sqgpc.solver.slices import Slices
from sqgpc.solver.stop_reasons import describe_stop
from sqgpc.solver.streams import Purpose, new_generator, seed_global_generators

_RESTART_KEYS = ("initial_point_file", "seed", "generator", "maximize")
_CONSTRAINT_KEYS = ("constraint", "constraints_file")
_MOST_ROW_NUMBERS = 1 << 18
_NOTICE_1988 = Notice(
    Topic.GENERATOR_1988,
    "the 1988 generator is on: it is a poor one, kept for the replay, and it ignores the seed",
)


class Run:
    """One thread uses a run at a time; only `halt` and `iteration` are safe from another.

    Its numbers depend on the problem, the parameters and the seed, never on how it is advanced.
    `streams` extends the seed, for helper runs that must be independent of the user's; their
    calls count among its `calls`.
    """

    feasible: FeasibleSet
    _machine: loop.Machine

    def __init__(
        self,
        problem: Problem,
        parameters: Parameters,
        *,
        start: Floats | None = None,
        streams: tuple[int, ...] = (),
        calls: Calls | None = None,
    ) -> None:
        self.problem = problem
        self.planner: Planner | None = None
        self._borrowed_calls = calls
        self.failure: RunError | None = None
        self._streams = streams
        self._notices: list[Notice] = []
        self._slices = Slices()
        self._finished: dict[object, Floats] = {}
        self._begin(parameters, problem.start(parameters) if start is None else start)

    @property
    def state(self) -> State:
        return self._machine.state

    @property
    def iteration(self) -> int:
        return self.state.iteration

    @property
    def size(self) -> int:
        return self.state.x.size

    @property
    def requirements(self) -> tuple[Requirement, ...]:
        return self.calls.outputs.requirements

    @property
    def layout(self) -> RowLayout:
        return RowLayout(self.size, tuple(each.name for each in self.requirements))

    @property
    def x(self) -> Floats:
        return self.state.x.copy()

    @property
    def answer(self) -> Floats:
        x, enforced = self.x, self.feasible.enforced
        if "average_point" in self.parameters.options:
            x = np.clip(self.state.average, enforced.lower, enforced.upper)
        if not self.requirements:
            return x
        key = x.tobytes(), self.iteration, self.state.prices.landing, self.feasible
        if key not in self._finished:
            self._finished = {key: finished(self, x)}
        return self._finished[key].copy()

    @property
    def first_point(self) -> Floats:
        """The start, as the constraints admit it."""
        return self.feasible.admit(self.start, "the start")[0]

    @property
    def stepsize(self) -> float:
        return self.state.stepsize

    @property
    def evaluations(self) -> int:
        return self.state.values_taken + self.state.gradients_taken

    @property
    def calls_for_iterations(self) -> float:
        """What the budget has left for them."""
        return max(0, self.calls.left - reserve(self.parameters).total)

    @property
    def affordable_iterations(self) -> float:
        """So many more surely fit into the budget; a planner's may take more calls if they can."""
        cost = calls_an_iteration(self.parameters, self.size, self.calls.outputs)
        if self.planner:
            cost = self.planner.fewest_calls + cost * (not self.parameters.follows_planner)
        left = self.calls_for_iterations
        return left if left == math.inf else left // max(cost, 1)

    @property
    def is_out_of_time(self) -> bool:
        return bool(0 < self.parameters["time_limit"] <= self.seconds)

    @property
    def constraints(self) -> Constraints:
        return self.feasible.given

    @property
    def compiled(self) -> bool:
        return self.problem.functions.obstacle is None

    @property
    def tolerance_ending(self) -> int:
        looks = self.state.looks
        return looks.ending if looks.ended_at == self.iteration else 0

    @property
    def stop_reason(self) -> str | None:
        """The stop criteria that hold now, in words."""
        met = loop.stop_criteria(self._machine.settings, self.state)
        return describe_stop(self, met | self.tolerance_ending)

    def advance(
        self, until: int | None = None, *, automatic: bool = False, collect: bool = True
    ) -> Floats:
        """Iterate towards iteration `until` for a moment, and return the displayed rows.

        Call it in a loop. If an iteration fails, `failure` says why and the run stands before it.
        """
        self.failure = None
        width, frequency = self.layout.width, self.parameters["display_frequency"]
        first = self.iteration
        steps = (
            self._slices.size if until is None else max(0, min(self._slices.size, until - first))
        )
        if steps and not self.affordable_iterations and not automatic:
            self.failure = BudgetSpent(self.calls.ledger.most, is_for_iterations=True)
        steps = int(min(steps, self.affordable_iterations, iterations_to_judgement(self)))
        if self.calls.workers:  # An iteration may then cost more, as a crashed call is repeated.
            steps = min(steps, 1)
        if collect:
            steps = min(steps, max(1, _MOST_ROW_NUMBERS // width) * frequency)
        rows = np.empty((steps // frequency + 1 if collect else 0, width))
        began, made, failed = working_seconds(), self.calls.made, self.calls.failed
        written = self._iterate(first + steps, automatic, rows)
        elapsed = working_seconds() - began
        self._machine.halted = False
        self.seconds += elapsed
        self._slices.note(self.iteration - first, elapsed)
        made, failed = self.calls.made - made, self.calls.failed - failed
        self.failure = judge_calls(self, self.iteration - first, made, failed) or self.failure
        try:
            if self.evaluator.oracle.status:
                when = f"in iteration {self.iteration + 1}"
                self.failure = self.evaluator.take_failure(when, self.x)
                if self.failure is None:
                    self._notices += self.problem.functions.notices()
                    self._slices = Slices()
                elif automatic and isinstance(self.failure, BudgetSpent):
                    self.failure = None  # Diagnosing failures took the last iteration's calls.
        finally:
            self._align_streams()
        self.failure = self.failure and feasibility_cuts.heed(self, self.failure)
        return rows[:written]

    def _iterate(self, until: int, automatic: bool, rows: Floats) -> int:
        machine, written = self._machine, 0
        if self.planner is None:
            foreseeing = self.evaluator.foreseeing if self.calls.workers else None
            return iterate(machine, self.feasible.enforced, until, automatic, rows, foreseeing)
        while self.iteration < until and self.affordable_iterations:
            if machine.halted or machine.oracle.status or (automatic and self.stop_reason):
                break
            try:
                move = self.planner.plan(self)
            except RunError as error:
                self.failure = error
                break
            except KeyboardInterrupt as interrupt:
                self.failure = RunError(f"in iteration {self.iteration + 1}: it was interrupted")
                self.failure.__cause__ = interrupt
                break
            written += follow(machine, move, rows[written:])
            if not machine.oracle.status:
                self._align_streams()
        return written

    def halt(self) -> None:
        """Make the `advance` under way, or else the next, return when its iteration ends."""
        self._machine.halted = True

    def row(self) -> Floats:
        """The row of the latest iteration, whether it is a displayed one or not."""
        row = np.empty(self.layout.width)
        loop.write_row(self._machine, row)
        return row

    def check_automatic(self) -> None:
        check_method(self.parameters, has_gradient=self.problem.has_gradient, automatic=True)
        if not self.iteration and not self.affordable_iterations:
            budget, kept = self.calls.ledger.most, reserve(self.parameters).total
            raise InputError(
                f"number_of_evaluations: {budget:,} calls pay for no iteration, with {kept:,} "
                "kept for the final sample and the checks"
            )

    def would_restart(self, parameters: Parameters) -> bool:
        """Whether `change` would begin everything anew."""
        resized = parameters["number_of_variables"] not in (0, self.size)
        return resized or any(parameters[key] != self.parameters[key] for key in _RESTART_KEYS)

    def change(self, parameters: Parameters) -> None:
        """Go on with other parameters or options. If they are refused, nothing has changed."""
        if self.would_restart(parameters):
            self._begin(parameters, self.problem.start(parameters))
            return
        old, parameters = self.parameters, self._checked(parameters, self.size)
        if any(parameters[key] != old[key] for key in _CONSTRAINT_KEYS):
            feasible = self._feasible_set(parameters, self.size, self.feasible.cuts)
            x, notices = feasible.admit(self.x, "the current point")
            self.feasible, self._machine.region = feasible, feasible.region
            self._notices += feasible.notices() + notices
            self.jump(x)
        state_changes.adopt(self.state, old, parameters, self.feasible.enforced)
        warned = self.known_failures()
        self._use(parameters)
        if parameters.planner != old.planner:
            self.planner = new_planner(self)
        self._notices += [warning for warning in self.known_failures() if warning not in warned]

    def set_stepsize(self, value: float) -> None:
        """Set the current ρ. It belongs to the run, and is no parameter."""
        self.state.stepsize = float(read_value("initial_stepsize", value)[1])  # type: ignore[arg-type]

    def stepsize_range(self) -> tuple[float, float] | None:
        """What CONTROLLED allows in the next iteration."""
        s = self.iteration + 1
        if "controlled" not in self.parameters.options or s == 1:
            return None
        return self.parameters["lower_sequence"] / s, self.parameters["upper_sequence"] / s

    def replace_point(self, x: Floats) -> None:
        x = np.array(x, np.float64)
        if x.shape != (self.size,) or not np.isfinite(x).all():
            raise InputError(f"the new point must be {self.size} finite numbers")
        x, notices = self.feasible.admit(x, "the new point")
        self._notices += notices
        self.jump(x)

    def jump(self, x: Floats) -> None:
        """Go to x as it is, and begin anew all that was learnt at other points."""
        count = self.feasible.multiplier_count
        state_changes.jump(self.state, x, self.parameters, self.feasible.enforced, count)
        self._machine.trial.multipliers = np.zeros(count)
        self.planner = new_planner(self)

    def restrict(self, cuts: Floats) -> None:
        """Go on within these feasibility cuts. Raises InputError if they leave no point."""
        feasible, planner = self._feasible_set(self.parameters, self.size, cuts), self.planner
        x = self.x if feasible.given.contains(self.x, 1e-12) else feasible.project(self.x)
        self.feasible, self._machine.region = feasible, feasible.region
        self.jump(x)
        self.planner = planner

    def take_notices(self) -> list[Notice]:
        """What the user has not been told yet."""
        notices, self._notices = self._notices, []
        return notices

    def standing_notices(self) -> list[Notice]:
        """What holds for every value of f, in the run or in an estimate."""
        is_1988 = self.parameters["generator"] == "1988"
        unseeded = self.problem.own_state.seed_notices(self.parameters["seed"])
        unread = self.problem.unread_requirements(if_sure=True)
        return unread + self.problem.functions.notices() + unseeded + [_NOTICE_1988] * is_1988

    def tell(self, notice: Notice) -> None:
        self._notices.append(notice)

    def known_failures(self, *, noisy: bool = False) -> list[Notice]:
        enforced, sampled = self.feasible.enforced, self.problem.sample is not None
        of_problem = self.problem.own_state.known_failures(self.parameters)
        return (
            of_problem
            + requirement_notices(self)
            + known_failures(
                self.parameters,
                noisy=noisy or sampled,
                sampled=sampled,
                constrained=enforced.rows > 0 or enforced.has_bounds,
            )
        )

    def resume_streams(self, noise_mark: tuple[int, Any], dice_mark: tuple[int, Any]) -> None:
        """Follow a state that a checkpoint has put in place."""
        self.reseed_own_noise()
        self.evaluator.noise.restore(noise_mark, self.state.noise_position)
        self.evaluator.dice.restore(dice_mark, self.state.dice_position)
        self._align_streams()
        follow_axes(self._machine, self.feasible.enforced)
        self._notices = [notice for notice in self._notices if notice.topic != Topic.MOVED_POINT]
        self._notices += self.problem.own_state.resume(self.calls.made)

    def reseed_own_noise(self) -> None:
        """After something else has seeded the global generators."""
        seed_global_generators(self.parameters["seed"], self.iteration)

    def _align_streams(self) -> None:
        """Put the streams and the counts where the last good iteration left them."""
        state, evaluator = self.state, self.evaluator
        evaluator.noise.seek(state.noise_position)
        evaluator.dice.seek(state.dice_position)
        evaluator.oracle.values_taken = state.values_taken
        evaluator.oracle.gradients_taken = state.gradients_taken

    def _begin(self, parameters: Parameters, start: Floats) -> None:
        size, seed = len(start), parameters["seed"]
        given, parameters = parameters, self._checked(parameters, size)
        names = self.problem.variable_names(size)
        feasible = self._feasible_set(parameters, size)
        x, notices = feasible.admit(start, _name_of_start(parameters))
        if self.problem.ships_its_start(parameters):
            notices = []  # Water's is the guide's, and no doing of the user's.
        if (calls := self._borrowed_calls) is None:
            generator = new_generator(seed, Purpose.RUN)
            calls = Calls(self.problem, find_outputs(self.problem, x, feasible.enforced, generator))
            self.problem.own_state.reset()  # A helper run must not meet the user's ω again.
        parameters = self._checked(given, size)  # Only now are the requirements known.
        seed_global_generators(seed, *self._streams)
        evaluator = Evaluator(
            calls,
            size,
            omega_generator(parameters, Purpose.RUN, *self._streams),
            new_generator(seed, Purpose.METHOD, *self._streams),
        )
        self.start, self.names, self.feasible, self.evaluator = start, names, feasible, evaluator
        self.calls, self.seconds = calls, 0.0
        self.identity = object()  # Tells this run from the one before a restart.
        self._machine = loop.Machine(
            state=state_changes.new_state(
                x, parameters, feasible.enforced, feasible.multiplier_count, calls.outputs.count - 1
            ),
            trial=Trial(
                size,
                multipliers=np.zeros(feasible.multiplier_count),
                charges=calls.outputs.charges(size),
            ),
            oracle=evaluator.oracle,
            region=feasible.region,
        )
        self._use(parameters)
        self.planner = new_planner(self)
        self._notices = self.standing_notices() + feasible.notices() + notices
        self._notices += self.known_failures()

    def _checked(self, parameters: Parameters, size: int) -> Parameters:
        parameters = self.problem.resolve(parameters, size)
        check_method(parameters, has_gradient=self.problem.has_gradient)
        if parameters.planner == "model" and size > MOST_MODEL_VARIABLES:
            raise InputError(
                f"direction: MODEL takes at most {MOST_MODEL_VARIABLES} variables, not {size:,}; "
                "choose CENTRAL DIFF or SPSA"
            )
        is_stepped = parameters.planner == "model" and "auto" not in parameters.options
        if is_stepped and (self.problem.declared or self.problem.nonlinear):
            raise InputError(
                "stepsize: under requirements, MODEL must take its own steps; choose AUTO, or "
                "another direction"
            )
        return parameters

    def _feasible_set(
        self, parameters: Parameters, size: int, cuts: Floats | None = None
    ) -> FeasibleSet:
        given = self.problem.all_constraints(parameters, size)
        return FeasibleSet(given, parameters["constraint"], cuts)

    def _use(self, parameters: Parameters) -> None:
        self.parameters = parameters
        if self._borrowed_calls is None:
            self.calls.use(parameters, self.x)
            self.problem.own_state.use(parameters)
        self.evaluator.follow_calls()
        has_sample = self.problem.sample is not None
        self._machine.settings = build_settings(
            parameters, has_sample=has_sample, has_requirements=bool(self.requirements)
        )
        self._slices = Slices()  # An iteration may now cost far more.
        # Compile the loop now, while the front end says so.
        if parameters.planner:
            prepare_to_follow(self._machine)
        if not parameters.follows_planner:
            prepare(loop.advance, self._machine, 0, False, np.zeros(0))


def omega_generator(parameters: Parameters, *key: int) -> Any:
    """The generator that `sample` gets."""
    if parameters["generator"] == "numpy":
        return new_generator(parameters["seed"], *key)
    from sqgpc.solver.generator_1988 import Generator1988

    return Generator1988()


def _name_of_start(parameters: Parameters) -> str:
    """A copied example's PARAM may still name that example's files."""
    file = parameters["initial_point_file"]
    return f"the start in {file}" if file else "the start"
