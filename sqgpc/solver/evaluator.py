"""The problem's functions with streams to feed them, and the cause of a call that fails."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.engine.oracle import Feed, Ledger, Oracle, observe
from sqgpc.engine.outputs import linearise, observe_outputs
from sqgpc.errors import InputError, RunError
from sqgpc.native import status
from sqgpc.native.callback import Callback
from sqgpc.native.functions import Function, OnlyPythonCan, WrongResult
from sqgpc.solver.calls import UNLIMITED, Calls
from sqgpc.solver.failure_words import describe_call, describe_error
from sqgpc.solver.rows import point_text
from sqgpc.solver.streams import Stream
from sqgpc.solver.workers.crew import Workers, WorkersFailed
from sqgpc.solver.workers.errands import Answer, Call, Manner, Untold
from sqgpc.solver.workers.foresight import Foresight, NotMade
from sqgpc.system.users_code import describe_exception

_IN_A_SAMPLE = "in a fresh sample"
_DIAGNOSED = 10  # Failures of compiled code. Each must be repeated in Python to learn its cause.


class BudgetSpent(RunError):
    title = "The budget is spent"

    def __init__(self, budget: int, *, is_for_iterations: bool = False) -> None:
        text = f"as number_of_evaluations is {budget:,}, and allows no more calls"
        if is_for_iterations:  # Only the application goes on to such a point.
            text = (
                f"The iterations have had their share of {budget:,} calls. From MAIN, HIDE spends "
                "the rest on F and the verdict, or goes on if you raise the number of evaluations."
            )
        super().__init__(text)


class Evaluator:
    """`generator` feeds `sample`; `own_generator` gives the method's own random numbers.

    Values and gradients are those of what is minimised. A call that is skipped gives NaN.
    """

    def __init__(self, calls: Calls, size: int, generator: Any, own_generator: Any = None):
        self.calls, self.functions = calls, calls.problem.functions
        try:
            self.noise = Stream(calls.problem.sample, generator)
        except WrongResult as error:
            raise InputError(f"sample {error}") from None
        except (Exception, SystemExit) as error:
            raise RunError(f"sample raised {describe_exception(error)}") from error
        uniforms = None if own_generator is None else np.random.Generator.random
        self.dice = Stream(uniforms, own_generator or generator)
        self._excuse = Callback(self._skip_failure)
        self._unexcused: list[BaseException | None] = []
        self.oracle = Oracle(
            noise=self.noise.feed,
            dice=self.dice.feed,
            point=np.zeros(size),
            omega=np.zeros(self.noise.feed.width),
            value=np.zeros(calls.outputs.count),
            slopes=np.zeros(calls.outputs.count * size),
        )
        self.follow_calls()

    def follow_calls(self) -> None:
        """After a change in `calls`, or in how the functions run."""
        oracle, gradient = self.oracle, self.functions.gradient
        self._foresight: Foresight | None = None
        if workers := self.calls.workers:
            self._foresight = foresight = Foresight(functools.partial(self._send, workers))
            oracle.objective = foresight.objective.address
            oracle.gradient = foresight.gradient.address
            oracle.ledger = Ledger(most=UNLIMITED)  # The workers count the calls that are made.
        else:
            oracle.objective = self.functions.objective.address
            oracle.gradient = gradient.address if gradient else 0
            oracle.ledger = self.calls.ledger
        oracle.conditions = self.calls.outputs.conditions(self.functions, oracle.point.size)
        oracle.excuse = self._excuse.address if self.calls.skips else 0
        oracle.sign = self.calls.sign

    @contextlib.contextmanager
    def foreseeing(self, rehearse: Callable[[], object]) -> Iterator[None]:
        """Around work on the oracle: workers make at once the calls that `rehearse` would make."""
        if self._foresight is None:
            yield
        else:
            with self._foresight.after(functools.partial(self._without_trace, rehearse)):
                yield

    def observe(self, points: Floats, count: int, gradients: Floats | None = None) -> Floats:
        """f at the next `count` ω, at one point or at one point each. Raises RunError."""
        width, size = self.oracle.value.size, self.oracle.point.size
        if gradients is None or width == 1:
            return np.ascontiguousarray(self.observe_outputs(points, count, gradients)[:, 0])
        values = self.observe_outputs(points, count, slopes := np.empty((count, width, size)))
        gradients[...] = slopes[:, 0].reshape(gradients.shape)
        return values[:, 0].copy()

    def observe_outputs(
        self, points: Floats, count: int, gradients: Floats | None = None
    ) -> Floats:
        """A row of all outputs for each call. `gradients` has room for those of all."""
        first = self.noise.feed.position
        while (values := self._observe(points, count, gradients, _IN_A_SAMPLE)) is None:
            self.noise.seek(first)
        self.noise.seek(self.noise.feed.position)
        return values

    def draw(self, count: int) -> Floats:
        """The next ω, a row each."""
        try:
            return self.noise.take(count)
        except (Exception, SystemExit) as error:
            raise RunError(f"in drawing w: {describe_error('sample', error, '')}") from error

    def evaluate_outputs(
        self,
        points: Floats,
        omegas: Floats,
        gradients: Floats | None = None,
        when: str = _IN_A_SAMPLE,
    ) -> Floats:
        """As `observe_outputs`, at these ω."""
        self.oracle.noise = feed = Feed(block=omegas, width=omegas.shape[1], end=len(omegas))
        try:
            while (values := self._observe(points, len(omegas), gradients, when)) is None:
                feed.position = 0
            return values
        finally:
            self.oracle.noise = self.noise.feed

    def linearise(self, x: Floats) -> tuple[Floats, Floats] | None:
        """The outputs of the nonlinear constraints, and their gradients. None if one fails at x."""
        oracle, first = self.oracle, self.calls.outputs.starts[0]
        if not linearise(oracle, np.array(x, np.float64)):
            return None
        return oracle.value[first:].copy(), oracle.slopes.reshape(-1, len(x))[first:].copy()

    def take_failure(self, when: str, x: Floats) -> RunError | None:
        """The failure that `oracle.status` holds, which is cleared.

        None if only the compiled code was at fault: plain Python has taken over, so try again.
        """
        oracle = self.oracle
        code, oracle.status = oracle.status, status.OK
        error: BaseException | None = None
        if code == status.OUT_OF_CALLS:
            return BudgetSpent(self.calls.ledger.most)
        if code == status.OVERFLOW:
            what = "the step overflowed; lower the stepsize, or give bounds"
        elif code == status.NOT_PROJECTED:
            what = "the projection failed; the constraints are nearly contradictory or parallel"
        elif code == status.SAMPLE_FAILED:
            error = self.noise.take_error() or self.dice.take_error()
            what = describe_error("sample", error, "")
        else:
            code, told = self._as_workers_tell(code)
            x, error = oracle.point, (self._unexcused or [told or self._cause(code)]).pop()
            if isinstance(error, NotMade):
                return BudgetSpent(self.calls.ledger.most)
            if isinstance(error, OnlyPythonCan):
                self.functions.give_up_compiled(self._culprit())
                self.follow_calls()
                return None
            what = self._describe_call(code, error)
            what += "; on_failure: skip passes over such calls" * _can_be_skipped(error)
        failure = RunError(f"{when}, at x = {point_text(x)}: {what}")
        failure.__cause__ = error
        return failure

    def _observe(
        self, points: Floats, count: int, gradients: Floats | None, when: str
    ) -> Floats | None:
        """None if the calls are to be made again."""
        values = np.empty((count, self.oracle.value.size))
        slopes = np.zeros(0) if gradients is None else gradients.reshape(-1)
        flat = np.array(points, np.float64).reshape(-1)
        work = functools.partial(
            observer(self.oracle), self.oracle, flat, values.reshape(-1), slopes
        )
        with self.foreseeing(work):
            if work() == count:
                return values
        if failure := self.take_failure(when, np.atleast_2d(points)[0]):
            raise_if_interrupt(failure)
            raise failure
        return None

    def _without_trace(self, rehearse: Callable[[], object]) -> None:
        oracle, feed = self.oracle, self.oracle.noise
        before = oracle.status, oracle.values_taken, oracle.gradients_taken, feed.position
        with self.noise.previewed(), self.dice.previewed():
            rehearse()
        oracle.status, oracle.values_taken, oracle.gradients_taken, feed.position = before

    def _send(self, workers: Workers, batch: Sequence[Call]) -> list[Answer | None]:
        manner = Manner(self.functions.obstacle is None, self.calls.skips)
        return workers.make(batch, manner, self.calls.ledger)

    def _skip_failure(self) -> None:
        """Called from within the engine."""
        calls, (code, told) = self.calls, self._as_workers_tell(self.oracle.status)
        is_known = told or self.functions.obstacle
        if is_known or calls.failed < _DIAGNOSED or code == status.WRONG_SHAPE:
            error = told or self._cause(code)
            if not _can_be_skipped(error):
                self._unexcused = [error]
                return
            if not calls.failed:
                what = self._describe_call(code, error)
                calls.first_failure = f"at x = {point_text(self.oracle.point)}: {what}"
        calls.failed += 1
        self.oracle.status = status.OK

    def _culprit(self) -> Function:
        functions = self.functions
        function = functions.gradient if self.oracle.gradient_failed else functions.objective
        if k := self.oracle.conditions.culprit:
            function = functions.conditions[abs(k) - 1][k < 0]
        assert function is not None
        return function

    def _as_workers_tell(self, code: int) -> tuple[int, BaseException | None]:
        """The status of a failed call, and its cause if a worker knows that."""
        if self._foresight is None or self.oracle.conditions.culprit:
            return code, None
        error = self._foresight.take_error(of_gradient=self.oracle.gradient_failed)
        return (error.args[0], None) if isinstance(error, Untold) else (code, error)

    def _cause(self, code: int) -> BaseException | None:
        oracle = self.oracle
        if code == status.NOT_FINITE:
            return None
        k, starts = oracle.conditions.culprit, self.calls.outputs.starts
        address = oracle.gradient if oracle.gradient_failed else oracle.objective
        if self._foresight or k:  # The workers' compiled code is the same as ours.
            address = self._culprit().address
        size = starts[abs(k)] - (starts[abs(k) - 1] if k else 0)
        size *= oracle.point.size if (k < 0 if k else oracle.gradient_failed) else 1
        pay = (lambda: True) if k else self.calls.pay_for_one
        return self._culprit().take_error(address, oracle.point, oracle.omega, size, pay)

    def _describe_call(self, code: int, error: BaseException | None) -> str:
        is_lone = self.calls.outputs.starts[0] == 1 and not self.oracle.conditions.culprit
        return describe_call(
            self._culprit(), self.oracle.omega, code, error, has_one_output=is_lone
        )


def observer(oracle: Oracle) -> Callable[[Oracle, Floats, Floats, Floats], int]:
    return observe_outputs if oracle.value.size > 1 else observe


def _can_be_skipped(error: BaseException | None) -> bool:
    never = KeyboardInterrupt | WrongResult | OnlyPythonCan | NotMade | WorkersFailed
    return not isinstance(error, never)


def raise_if_interrupt(failure: RunError) -> None:
    """Ctrl+C within one of the problem's functions fails that call, but is no fault of theirs."""
    if isinstance(failure.__cause__, KeyboardInterrupt):
        raise failure.__cause__
