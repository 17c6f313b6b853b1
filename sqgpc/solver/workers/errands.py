"""A chunk of calls, and what a worker does with it."""

import inspect
import os
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.errors import SqgpcError
from sqgpc.native.interpreted import call_address
from sqgpc.native.plain_call import WrongResult, call_plainly
from sqgpc.native.status import OK
from sqgpc.problem.definition import Problem
from sqgpc.problem.packing import PackedProblem
from sqgpc.solver.workers.hazards import Evidence, Witness
from sqgpc.solver.workers.own_noise import PrivateGenerators, fresh_seed, seed_for_call
from sqgpc.system.job_life import note
from sqgpc.system.users_code import Described, describe_exception


class Call(NamedTuple):
    is_gradient: bool
    x: bytes
    omega: bytes
    size: int  # Of what it returns.


class Untold(Exception):
    """Compiled code has failed with this status. Only a repeat in Python can tell why."""


class Answer(NamedTuple):
    """It has one or the other."""

    numbers: bytes | None
    error: BaseException | None = None


@dataclass(frozen=True)
class Manner:
    compiled: bool
    skips: bool  # Else a chunk ends at its first failure.


@dataclass(frozen=True)
class Errand:
    manner: Manner
    calls: list[Call] = field(default_factory=list)
    seeds: list[bytes] = field(default_factory=list)
    noisy: frozenset[bytes] = frozenset()  # Private generators that have been seen to draw.


@dataclass(frozen=True)
class Chore:
    """Our own `function(problem, *task)` for each task, where a method has a better way to many
    calls than one by one. It draws no noise.
    """

    function: Callable[..., Any]
    tasks: Sequence[Sequence[Any]]

    def done(self, problem: Problem, at_home: Callable[[str], str]) -> "Report":
        try:
            return Report(returned=[self.function(problem, *task) for task in self.tasks])
        except Exception as error:
            return Report(error=_fit_to_travel(error, at_home))


@dataclass
class Report:
    answers: list[Answer] = field(default_factory=list)
    seconds: float = 0.0
    has_failure: bool = False
    noisy: frozenset[bytes] = frozenset()
    knows_its_noise: bool = True
    evidence: Evidence | None = None
    refusal: str = ""  # Why the problem cannot be loaded.
    returned: list[Any] = field(default_factory=list)  # By a chore, unless it met an `error`.
    error: BaseException | None = None


# This process's own, by the key of its one problem.
_watchers: dict[str, tuple[PrivateGenerators, Witness]] = {}


def run_errand(packed: PackedProblem, errand: Errand | Chore) -> Report:
    """In a worker."""
    try:
        with packed.opened() as problem:
            if isinstance(errand, Chore):
                return errand.done(problem, packed.with_users_paths)
            if packed.key not in _watchers:
                _watchers.clear()
                _watchers[packed.key] = PrivateGenerators(), Witness(packed, problem)
            generators, witness = _watchers[packed.key]

            def make(call: Call, seed: bytes) -> Answer:
                seed_for_call(seed)
                answer = _answer(problem, errand.manner, call, packed.with_users_paths)
                generators.after_call(call.is_gradient)
                if len(errand.calls) > 1:
                    note(answer)
                return answer

            generators.reseed(errand.noisy)
            report = _report(problem, errand, make)
            generators.reseed_those_that_drew()
    except SqgpcError as error:
        return Report(refusal=packed.with_users_paths(str(error)))
    report.noisy, report.knows_its_noise = generators.noisy, generators.are_known
    report.evidence = witness.evidence(has_called=bool(report.answers))
    return report


def run_errand_here(problem: Problem, errand: Errand | Chore, caller: tuple[int, int]) -> Report:
    """For a `map` that stays within this process, and so shares its generators."""
    if isinstance(errand, Chore):
        return errand.done(problem, str)
    # Threads draw in any order. No seed may make that look as if it could be repeated.
    if caller != (os.getpid(), threading.get_ident()):
        seed_for_call(fresh_seed())
    return _report(problem, errand, lambda call, _: _answer(problem, errand.manner, call, str))


def _report(problem: Problem, errand: Errand, make: Callable[[Call, bytes], Answer]) -> Report:
    if errand.manner.compiled:
        problem.functions  # noqa: B018 (Compiling is no part of a call's time.)
    answers, has_failure, began = [], False, time.perf_counter()
    for call, seed in zip(errand.calls, errand.seeds, strict=True):
        answers.append(answer := make(call, seed))
        has_failure |= answer.numbers is None or not np.isfinite(_floats(answer.numbers)).all()
        if has_failure and not errand.manner.skips:
            break
    return Report(answers, time.perf_counter() - began, has_failure)


def _answer(problem: Problem, manner: Manner, call: Call, at_home: Callable[[str], str]) -> Answer:
    x, omega, out = _floats(call.x), _floats(call.omega), np.zeros(call.size)
    given: Any = problem.gradient if call.is_gradient else problem.objective
    plain = getattr(given, "py_func", given)
    # Any other callable is not numba's, and tells its own errors.
    if manner.compiled and inspect.isfunction(plain) and problem.functions.obstacle is None:
        function = problem.functions.gradient if call.is_gradient else problem.functions.objective
        assert function is not None
        status = call_address(function.address, (x.copy(), omega.copy(), out))
        return Answer(out.tobytes()) if status == OK else Answer(None, Untold(status))
    try:
        arity = problem.gradient_arity if call.is_gradient else problem.objective_arity
        has_rows = call.is_gradient and call.size > len(x)
        call_plainly(plain, arity, x, omega, out.reshape(-1, len(x)) if has_rows else out)
    except BaseException as error:
        return Answer(None, _fit_to_travel(error, at_home))
    return Answer(out.tobytes())


def _fit_to_travel(error: BaseException, at_home: Callable[[str], str]) -> BaseException:
    """A traceback cannot be pickled, and nor may the user's own kind of exception."""
    kind = type(error)
    if isinstance(error, KeyboardInterrupt):
        return KeyboardInterrupt()
    if isinstance(error, WrongResult) or kind.__module__.startswith("sqgpc.native."):
        return kind(*(at_home(each) if isinstance(each, str) else each for each in error.args))
    return Described(at_home(describe_exception(error)), isinstance(error, IndexError | ValueError))


def _floats(memory: bytes) -> Floats:
    return np.frombuffer(memory, np.float64)
