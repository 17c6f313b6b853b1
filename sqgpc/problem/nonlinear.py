"""SciPy's `NonlinearConstraint` and constraint dicts: requirements with no noise."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.errors import InputError, shorten
from sqgpc.native.plain_call import WrongResult, call_plainly, count_of_numbers, returned_by
from sqgpc.problem.requirements import Requirement
from sqgpc.problem.scipy_forms import is_nonlinear, named_constraints, read_limits
from sqgpc.system.users_code import describe_exception

Function = Callable[..., Any]


@dataclass(frozen=True)
class Nonlinear:
    name: str
    function: Function
    jacobian: Function | None
    lower: Any
    upper: Any

    def requirements(self, x: Floats) -> list[Requirement]:
        """One for each number that it returns at x."""
        culprit, nothing = self.name, np.zeros(0)
        try:
            first, second = (returned_by(self.function, 1, x, nothing) for _ in range(2))
            if not (count := count_of_numbers(first)):
                raise WrongResult(f"must return numbers, but returned {shorten(repr(first))}")
            if self.jacobian:
                culprit = f"the jac of {self.name}"
                call_plainly(self.jacobian, 1, x, nothing, np.zeros((count, len(x))))
        except WrongResult as error:
            raise InputError(f"{culprit} {error}") from None
        except (Exception, SystemExit) as error:
            raise InputError(
                f"at the start, {culprit} raised {describe_exception(error)}"
            ) from error
        lower, upper = read_limits(self.lower, self.upper, count, self.name, "output")
        is_exact = np.array_equal(first, second)
        return [
            Requirement(self.name + f"[{k}]" * (count > 1), low, high, is_exact=is_exact)
            for k, (low, high) in enumerate(zip(lower.tolist(), upper.tolist(), strict=True))
        ]


def read_nonlinear(constraints: Any) -> list[Nonlinear]:
    parts = named_constraints(constraints).items()
    return [_read(part, name) for name, part in parts if is_nonlinear(part)]


def _read(part: Any, name: str) -> Nonlinear:
    if not isinstance(part, Mapping):
        if np.any(getattr(part, "keep_feasible", False)):
            raise InputError(
                f"{name}: keep_feasible is for a LinearConstraint; f is called on both sides of a "
                "nonlinear one"
            )
        return _checked(name, part.fun, getattr(part, "jac", None), (), part.lb, part.ub)
    if unknown := [key for key in part if key not in ("type", "fun", "jac", "args")]:
        hint = "; a limit on an output belongs in `requirements`" * ("fun" not in part)
        raise InputError(f"{name}: unknown key '{shorten(str(unknown[0]))}'{hint}")
    kind = str(part.get("type")).lower()
    if kind not in ("eq", "ineq"):
        raise InputError(f"{name}: its type must be 'eq' or 'ineq', not {shorten(kind)}")
    args = part.get("args", ())
    args = tuple(args) if isinstance(args, list | tuple | np.ndarray) else (args,)
    return _checked(name, part.get("fun"), part.get("jac"), args, 0, 0 if kind == "eq" else None)


def _checked(name: str, fun: Any, jac: Any, args: tuple[Any, ...], *limits: Any) -> Nonlinear:
    if not callable(fun):
        raise InputError(f"{name}: its fun must be a function, not a {type(fun).__name__}")
    return Nonlinear(name, _bound(fun, args), _bound(jac, args) if callable(jac) else None, *limits)


def _bound(function: Function, args: tuple[Any, ...]) -> Function:
    """As a closure, which numba can compile, unlike `functools.partial`."""

    def bound(x: Any) -> Any:
        return function(x, *args)

    vars(bound)["stands_for"] = getattr(function, "py_func", function)
    return bound if args else function
