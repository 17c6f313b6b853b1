"""A problem as its author gave it, in a problem.py or to `minimize`."""

import contextlib
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from sqgpc.arrays import Floats
from sqgpc.constraints import Constraints
from sqgpc.errors import InputError, shorten
from sqgpc.formats.constraints_file import read_constraints
from sqgpc.formats.point_file import read_point
from sqgpc.notices import Notice, Topic
from sqgpc.parameters.values import Parameters
from sqgpc.problem import scipy_forms
from sqgpc.problem.default_direction import default_direction
from sqgpc.problem.nonlinear import read_nonlinear
from sqgpc.problem.own_state import OwnState
from sqgpc.problem.requirements import Requirement, has_limits, read_requirements
from sqgpc.resources import PROBLEMS
from sqgpc.system.current_folder import visiting
from sqgpc.system.finding import find_file
from sqgpc.system.terminal_text import harmless

if TYPE_CHECKING:
    from sqgpc.native.functions import Functions

LONGEST_NAME = 200

_Read = TypeVar("_Read")


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Every ω that `sample` can give, a row each, and their probabilities."""

    rows: Floats
    probabilities: Floats
    name: str  # In the plural, such as "scenarios".
    always_cheap: int = 0  # So many calls are never too dear for an exact F.


@dataclass(eq=False)
class Problem:
    objective: Callable[..., Any]
    gradient: Callable[..., Any] | None = None
    sample: Callable[..., Any] | None = None
    x0: Any = None
    bounds: Any = None
    constraints: Any = None
    names: Any = None
    requirements: Any = None
    outputs: int | None = None  # Of the objective, once that is known: see `take_outputs`.
    file: Path | None = None
    folders: tuple[Path, ...] = (Path(),)  # Where input files are looked for, in order.
    sources: dict[Path, str] = field(default_factory=dict)  # Files read on loading, with digests.
    hints: list[Notice] = field(default_factory=list)  # Slips, such as a misspelt name.
    uses_requirements: bool = False  # Its own code reads that name.
    outcomes: Outcomes | None = None  # Where they are few enough to list.
    maximizes: bool = False  # Its own files say so.
    facts: dict[str, str] = field(default_factory=dict)  # For `check`, by topic.
    remarks: list[str] = field(default_factory=list)  # For the summary.
    own_state: OwnState = field(default_factory=OwnState)

    def __post_init__(self) -> None:
        has_sample = self.sample is not None
        self.objective_arity = self._arity("objective", (2,) if has_sample else (1, 2))
        self.gradient_arity = 0
        if self.gradient is not None:
            self.gradient_arity = self._arity("gradient", (2, 3) if has_sample else (1, 2, 3))
        if has_sample:
            self._arity("sample", (2,))
        if self.gradient_arity == 2 and _second_argument(self.gradient) == "out":
            raise self.refusal("write gradient(x, w, out): its second argument is always w")
        self.nonlinear = self._read(read_nonlinear, self.constraints)
        self.declared: tuple[Requirement, ...] = ()
        if self.requirements is None:
            self.outputs = self.outputs or 1
        elif self.file is None:
            self.declared = self._read(read_requirements, self.requirements)

    def declared_outputs(self) -> int:
        """Where no call tells."""
        try:
            return 1 + len(read_requirements(self.requirements))
        except InputError:
            return 1

    def take_outputs(self, count: int) -> None:
        """A problem.py whose objective gives one number means its own data by `requirements`."""
        if count > 1 and self.requirements is not None:
            self.declared = self._read(read_requirements, self.requirements)
        if self.requirements is not None and count != 1 + len(self.declared):
            names = ", ".join(["f", *(each.name for each in self.declared)])
            raise self.refusal(
                f"objective must return {1 + len(self.declared)} numbers ({shorten(names, 300)}), "
                f"one more than there are requirements; it returned {count}"
            )
        if count != (self.outputs or 1):
            vars(self).pop("functions", None)
        self.outputs = count

    def unread_requirements(self, *, if_sure: bool) -> list[Notice]:
        """Sure it is if they have limits, and the problem's own code never reads them."""
        if self.requirements is None or self.declared:
            return []
        if if_sure and (self.uses_requirements or not has_limits(self.requirements)):
            return []
        text = (
            "`requirements` is not read, as objective returns one number; if they are meant as "
            "limits, return f and then a number for each"
        )
        return [Notice(Topic.LIKELY_SLIP, text)]

    def nonlinear_requirements(self, x: Floats) -> list[list[Requirement]]:
        """Those of each nonlinear constraint, which is tried at x."""
        return [self._read(each.requirements, x) for each in self.nonlinear]

    @property
    def has_gradient(self) -> bool:
        return self.gradient is not None

    @functools.cached_property
    def functions(self) -> "Functions":
        """The objective and the gradient, compiled at first use."""
        from sqgpc.native.functions import compile_functions

        return compile_functions(
            self.objective,
            self.objective_arity,
            self.gradient,
            self.gradient_arity,
            self.outputs or 1,
            [(each.name, each.function, each.jacobian) for each in self.nonlinear],
        )

    def in_its_folder(self) -> contextlib.AbstractContextManager[None]:
        """Enter this around calls of the functions, which may name files by relative paths."""
        if self.file is None or self.file.is_relative_to(PROBLEMS):
            return contextlib.nullcontext()
        return visiting(self.file.parent)

    def resolve(self, parameters: Parameters, size: int | None = None) -> Parameters:
        """These parameters with a direction that suits the problem, if they leave it open."""
        if self.maximizes:
            parameters = parameters.updated({"maximize": True})
        if parameters["direction"]:
            return parameters
        return parameters.updated({"direction": self.default_direction(parameters, size)[0]})

    def default_direction(self, parameters: Parameters, size: int | None) -> tuple[list[str], str]:
        """With the reason for it."""
        if size is None and (not self.has_gradient or self._has_probability):
            with contextlib.suppress(InputError):  # Starting the run reports it.
                size = len(self.start(parameters))
        return default_direction(
            parameters,
            size or 1,
            has_gradient=self.has_gradient,
            has_sample=self.sample is not None,
            has_probability=self._has_probability,
        )

    @property
    def _has_probability(self) -> bool:
        """As far as the declaration tells, until a call has."""
        with contextlib.suppress(InputError):
            declared = self.declared if self.outputs else read_requirements(self.requirements)
            return any(each.probability for each in declared)
        return False

    def find_input(self, name: str) -> Path:
        if path := find_file(name, self.folders):
            return path
        places = " or ".join(dict.fromkeys(str(folder.absolute()) for folder in self.folders))
        where = "" if Path(name).is_absolute() else f" in {places}"
        raise InputError(f"no file '{shorten(name, 200)}'{where}")

    def start(self, parameters: Parameters) -> Floats:
        """The start as given, which may be outside the constraints."""
        size = parameters["number_of_variables"] or None
        x0 = None if self.x0 is None else self._read(scipy_forms.read_start, self.x0)
        if name := parameters["initial_point_file"]:
            return read_point(self.find_input(name), size or (None if x0 is None else len(x0)))
        if x0 is None:
            in_python = "give x0, or " * (self.file is None or self.file.suffix == ".py")
            raise self.refusal(
                f"the problem has no start: {in_python}name an initial_point_file in PARAM"
            )
        if size not in (None, len(x0)):
            raise self.refusal(f"number_of_variables is {size}, but x0 has {len(x0)} numbers")
        return x0

    def ships_its_start(self, parameters: Parameters) -> bool:
        """Whether the start and the constraints are both read from an example's own files."""
        files = (
            find_file(parameters[key], self.folders)
            for key in ("initial_point_file", "constraints_file")
        )
        return all(file is not None and file.is_relative_to(PROBLEMS) for file in files)

    def all_constraints(self, parameters: Parameters, size: int) -> Constraints:
        """Every constraint, whichever of them the chosen option enforces."""
        if name := parameters["constraints_file"]:
            return read_constraints(self.find_input(name), size, parameters["constraint"])
        return self._read(scipy_forms.read_constraints, self.bounds, self.constraints, size)

    def variable_names(self, size: int) -> tuple[str, ...] | None:
        if self.names is None:
            return None
        if isinstance(self.names, str) or not hasattr(self.names, "__len__"):
            raise self.refusal("names must be a list with one name for each variable")
        if len(self.names) != size:
            raise self.refusal(f"names: {size} expected, {len(self.names)} found")
        return tuple(map(_variable_name, self.names))

    def _read(self, reader: Callable[..., _Read], *given: Any) -> _Read:
        try:
            return reader(*given)
        except InputError as error:
            raise self.refusal(str(error)) from None

    def _arity(self, name: str, allowed: tuple[int, ...]) -> int:
        """The fewest of the allowed numbers of arguments that the function takes."""
        function = getattr(self, name)
        if not callable(function):
            raise self.refusal(f"{name} must be a function, not a {type(function).__name__}")
        try:
            signature = inspect.signature(getattr(function, "py_func", function))
        except (TypeError, ValueError):
            return allowed[0]
        for count in allowed:
            try:
                signature.bind(*[None] * count)
            except TypeError:
                continue
            return count
        arguments = ("rng", "n") if name == "sample" else ("x", "w", "out")
        forms = " or ".join(f"{name}({', '.join(arguments[:count])})" for count in allowed)
        because = ", as there is a sample" if name != "sample" and 1 not in allowed else ""
        raise self.refusal(f"{forms} expected{because}; {name}{shorten(str(signature))} found")

    def refusal(self, message: str) -> InputError:
        return InputError(f"{self.file}: {message}" if self.file else message)


def _variable_name(name: object) -> str:
    """One harmless line. Unlike `shorten`, it keeps the spaces of every script."""
    text = harmless(str(name)).replace("\n", " ").replace("\t", " ")
    return text if len(text) <= LONGEST_NAME else text[:LONGEST_NAME] + "…"


def _second_argument(function: Any) -> str | None:
    with contextlib.suppress(TypeError, ValueError, IndexError):
        return list(inspect.signature(getattr(function, "py_func", function)).parameters)[1]
    return None
