"""What a problem's calls give, which only trying them can tell."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints
from sqgpc.engine.oracle import Conditions
from sqgpc.engine.state import Charges
from sqgpc.native.functions import Functions
from sqgpc.native.plain_call import WrongResult, call_plainly, count_of_numbers, returned_by
from sqgpc.problem.definition import Problem
from sqgpc.problem.requirements import Requirement
from sqgpc.solver.scales import first_spreads
from sqgpc.solver.streams import Stream


@dataclass(frozen=True)
class Outputs:
    """f, and then one number for each requirement."""

    requirements: tuple[Requirement, ...] = ()
    starts: tuple[int, ...] = (1,)  # As in `Conditions`.
    box: dict[str, Floats] = field(default_factory=dict)  # Likewise.
    trial_calls: int = 0

    @property
    def count(self) -> int:
        return self.starts[-1]

    @property
    def has_probability(self) -> bool:
        return any(each.probability for each in self.requirements)

    def conditions(self, functions: Functions, size: int) -> Conditions:
        return Conditions(
            0,
            functions=[function.address for function, _ in functions.conditions],
            jacobians=[jacobian.address if jacobian else 0 for _, jacobian in functions.conditions],
            starts=self.starts,
            moved=np.zeros(size),
            there=np.zeros(self.count),
            **self.box,
        )

    def charges(self, size: int) -> Charges:
        return Charges(
            len(self.requirements),
            lower=[each.lower for each in self.requirements],
            upper=[each.upper for each in self.requirements],
            tails=[1 - (each.probability or 1) for each in self.requirements],
            has_probability=self.has_probability,
            sizes=np.zeros(size),
            latest_x=np.zeros(size),
            **{name: np.zeros(self.count) for name in ("latest", "rises", "scales", "at_average")},
        )


def find_outputs(problem: Problem, x: Floats, enforced: Constraints, generator: Any) -> Outputs:
    """Raises InputError where the functions and the requirements do not match."""
    if problem.outputs is None:
        _try_functions(problem, x, generator)
    requirements, starts = problem.declared, [1 + len(problem.declared)]
    for more in problem.nonlinear_requirements(x):
        requirements += tuple(more)
        starts.append(starts[-1] + len(more))
    box = {"lower": enforced.lower, "upper": enforced.upper, "sizes": first_spreads(x, enforced)[0]}
    # Counted for every run, so that none depends on which came first.
    calls = (problem.requirements is not None) + (bool(problem.declared) and problem.has_gradient)
    return Outputs(requirements, tuple(starts), box, calls)


def _try_functions(problem: Problem, x: Floats, generator: Any) -> None:
    """A call that fails is left for the run to report, or to skip."""
    try:
        w = Stream(problem.sample, generator).take(1)[0]
        count = count_of_numbers(
            returned_by(_plain(problem.objective), problem.objective_arity, x, w)
        )
    except (Exception, SystemExit):
        count = 0
    problem.take_outputs(count or problem.declared_outputs())
    if count > 1 and problem.gradient:
        try:
            slopes = np.zeros((count, len(x)))
            call_plainly(_plain(problem.gradient), problem.gradient_arity, x, w, slopes)
        except WrongResult as error:
            problem.outputs = None
            raise problem.refusal(f"under requirements, gradient {error}") from None
        except (Exception, SystemExit):
            pass


def _plain(function: Any) -> Any:
    return getattr(function, "py_func", function)
