"""What a run and all its checks share: the functions, the workers, and the count of calls."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any

from sqgpc.arrays import Floats
from sqgpc.engine.oracle import Ledger
from sqgpc.errors import InputError
from sqgpc.parameters.values import Parameters
from sqgpc.problem.definition import Problem
from sqgpc.solver.outputs import Outputs
from sqgpc.solver.workers.crew import Workers, workers_of
from sqgpc.system.jobs import Returned

UNLIMITED = 1 << 62


class Calls:
    def __init__(self, problem: Problem, outputs: Outputs) -> None:
        self.problem, self.outputs = problem, outputs
        self.ledger = Ledger(calls=outputs.trial_calls, most=UNLIMITED)
        self.sign, self.skips = 1.0, False
        self.failed = 0  # Those that were skipped.
        self.first_failure = ""
        self.workers: Workers | None = None  # Unless this process makes the calls.
        self._engaged, self._is_in_use = workers_of(problem), False

    def use(self, parameters: Parameters, x: Floats) -> None:
        """At x the problem may be tried, to see whether its calls can be spread."""
        self.ledger.most = parameters["number_of_evaluations"] or UNLIMITED
        self.sign, self.skips = parameters.sign, parameters["on_failure"] == "skip"
        if workers := self._engaged:
            workers.resize(parameters["workers"])
            self.workers = workers if workers.are_wanted and workers.suit_the_problem(x) else None
        # They start now, outside the run's time. Under way, it is the next call that fails.
        with contextlib.suppress(*[InputError] * self._is_in_use):
            if self.workers:
                self.workers.start()
        self._is_in_use = True

    def fewest_at_once(self) -> int:
        """A smaller batch would leave workers idle."""
        return self.workers.batch if self.workers else 1

    def share_out(
        self,
        function: Callable[..., Returned],
        tasks: Sequence[Sequence[Any]],
        pay_again: Callable[[Sequence[Any]], None],
    ) -> list[Returned]:
        """`function(problem, *task)` for each task, on the workers if there are any.

        It is for a method that makes its calls in its own way, and has paid for them. A task whose
        worker dies is repeated once, after `pay_again`. It raises the first WrongResult.
        """
        if self.workers is None or len(tasks) < 2:
            return [function(self.problem, *task) for task in tasks]
        return self.workers.share_out(function, tasks, pay_again)

    def warnings(self) -> list[str]:
        return self._engaged.hazards.warnings() if self._engaged else []

    @property
    def made(self) -> int:
        return self.ledger.calls

    @property
    def left(self) -> float:
        most = self.ledger.most
        return float("inf") if most == UNLIMITED else max(0, most - self.made)

    def pay_for_one(self) -> bool:
        """For a call that the engine does not make. Returns whether the budget allows it."""
        is_affordable = self.left > 0
        self.ledger.calls += is_affordable
        return is_affordable

    def saved(self) -> dict[str, Any]:
        return {"made": self.made, "failed": self.failed, "first_failure": self.first_failure}

    def restore(self, saved: dict[str, Any]) -> None:
        """Raises ValueError, TypeError or KeyError for what `saved` cannot have given."""
        made, failed = int(saved["made"]), int(saved.get("failed", 0))
        if not 0 <= failed <= made < UNLIMITED:
            raise ValueError("its count of calls is out of range")
        self.ledger.calls, self.failed = made, failed
        self.first_failure = str(saved.get("first_failure", ""))
