"""The problem's functions with streams to feed them, and the words for their failures."""

from typing import Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.engine.oracle import Oracle, observe
from sqgpc.errors import InputError, RunError
from sqgpc.native import status
from sqgpc.native.functions import OnlyPythonCan, WrongResult
from sqgpc.problem.definition import Problem
from sqgpc.solver.rows import point_text
from sqgpc.solver.streams import Stream
from sqgpc.system.users_code import describe_exception


class Evaluator:
    """`generator` feeds `sample`; `own_generator` gives the method's own random numbers."""

    def __init__(self, problem: Problem, size: int, generator: Any, own_generator: Any = None):
        self.functions = problem.functions
        try:
            self.noise = Stream(problem.sample, generator)
        except WrongResult as error:
            raise InputError(f"sample {error}") from None
        except (Exception, SystemExit) as error:
            raise RunError(f"sample raised {describe_exception(error)}") from error
        uniforms = None if own_generator is None else np.random.Generator.random
        self.dice = Stream(uniforms, own_generator or generator)
        self.oracle = Oracle(
            noise=self.noise.feed,
            dice=self.dice.feed,
            point=np.zeros(size),
            omega=np.zeros(self.noise.feed.width),
            value=np.zeros(1),
        )
        self._point_at_functions()

    def observe(self, points: Floats, count: int, gradients: Floats | None = None) -> Floats:
        """f at the next `count` ω, at one point or at one point each. Raises RunError."""
        values, first = np.empty(count), self.noise.feed.position
        slopes = np.zeros(0) if gradients is None else gradients.reshape(-1)
        done = observe(self.oracle, np.array(points, np.float64).reshape(-1), values, slopes)
        if done < count:
            failure = self.take_failure("in a fresh sample", np.atleast_2d(points)[0])
            if failure is None:
                self.noise.seek(first)
                return self.observe(points, count, gradients)
            raise_if_interrupt(failure)
            raise failure
        self.noise.seek(self.noise.feed.position)
        return values

    def take_failure(self, when: str, x: Floats) -> RunError | None:
        """The failure that `oracle.status` holds, which is cleared.

        None if only the compiled code was at fault: plain Python has taken over, so try again.
        """
        oracle, functions = self.oracle, self.functions
        code, oracle.status = oracle.status, status.OK
        function = functions.gradient if oracle.gradient_failed else functions.objective
        assert function is not None
        error: BaseException | None = None
        if code == status.OVERFLOW:
            what = "the step overflowed; lower the stepsize, or give bounds"
        elif code == status.NOT_PROJECTED:
            what = "the projection failed; the constraints are nearly contradictory or parallel"
        elif code == status.SAMPLE_FAILED:
            error = self.noise.take_error() or self.dice.take_error()
            what = _describe("sample", error, "")
        else:
            x = oracle.point
            if code == status.NOT_FINITE:
                what = f"{function.name} returned a value that is not finite"
                what += f" for w = {point_text(oracle.omega)}" if oracle.omega.size else ""
                what += function.place
            else:
                address = oracle.gradient if oracle.gradient_failed else oracle.objective
                error = function.take_error(address, x, oracle.omega)
                if isinstance(error, OnlyPythonCan):
                    functions.give_up_compiled(function)
                    self._point_at_functions()
                    return None
                what = _describe(function.name, error, function.place)
                if isinstance(error, IndexError | ValueError) and function.arity > 1:
                    what += "" if oracle.omega.size else "; w is empty, as there is no sample"
        failure = RunError(f"{when}, at x = {point_text(x)}: {what}")
        failure.__cause__ = error
        return failure

    def _point_at_functions(self) -> None:
        gradient = self.functions.gradient
        self.oracle.objective = self.functions.objective.address
        self.oracle.gradient = gradient.address if gradient else 0


def raise_if_interrupt(failure: RunError) -> None:
    """Ctrl+C within one of the problem's functions fails that call, but is no fault of theirs."""
    if isinstance(failure.__cause__, KeyboardInterrupt):
        raise failure.__cause__


def _describe(name: str, error: BaseException | None, place: str) -> str:
    if isinstance(error, WrongResult):
        return f"{name} {error}{place}"
    if error is None:
        return (
            f"{name} failed as compiled code, though not when repeated in plain Python{place}: "
            "it may have drawn other noise"
        )
    described = describe_exception(error)
    return f"{name} raised {described}{'' if ', line ' in described else place}"
