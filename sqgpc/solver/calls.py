"""What a run and all its checks share: the functions, and the count of their calls."""

from typing import Any

from sqgpc.engine.oracle import Ledger
from sqgpc.parameters.values import Parameters
from sqgpc.problem.definition import Problem

UNLIMITED = 1 << 62


class Calls:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.ledger = Ledger(most=UNLIMITED)
        self.sign, self.skips = 1.0, False
        self.failed = 0  # Those that were skipped.
        self.first_failure = ""

    def use(self, parameters: Parameters) -> None:
        self.ledger.most = parameters["number_of_evaluations"] or UNLIMITED
        self.sign, self.skips = parameters.sign, parameters["on_failure"] == "skip"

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
