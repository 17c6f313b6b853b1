"""A full set of parameter values, each within its range."""

from collections.abc import Iterator, Mapping
from typing import Any

from sqgpc.errors import InputError
from sqgpc.parameters.catalog import (
    CATALOG,
    MAX_ITERATIONS,
    OPTIONS,
    PLANNERS,
    USUAL_ITERATIONS,
    find_parameter,
)
from sqgpc.parameters.kinds import AUTO, Value


def read_value(name: str, given: object) -> tuple[str, Value]:
    """The key that `name` stands for, and `given` as a value of its type."""
    parameter = find_parameter(name)
    try:
        return parameter.key, parameter.kind.read(given)
    except ValueError as error:
        raise InputError(f"{parameter.key} {error}") from None


def format_value(value: Value) -> str:
    """A value as a user would type it; `read_value` reads it back exactly."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return ",".join(value)
    return str(value)


class Parameters(Mapping[str, Any]):
    """Immutable. Whether the options go together is checked apart, by `rules.check_method`."""

    def __init__(self, values: Mapping[str, Value]) -> None:
        self._values = {key: values[key] for key in CATALOG}
        self.options = frozenset(option for menu in OPTIONS for option in self.chosen(menu))

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def chosen(self, menu: str) -> tuple[str, ...]:
        """The options chosen under one of the four option keys."""
        value = self._values[menu]
        return value if isinstance(value, tuple) else (str(value),)

    @property
    def planned_iterations(self) -> int | None:
        """None where another criterion is to end the run."""
        if self["number_of_iterations"] != AUTO:
            return int(self["number_of_iterations"])
        return None if self["tolerance"] or self.is_rationed else USUAL_ITERATIONS

    @property
    def is_rationed(self) -> bool:
        """Whether calls are dear: there is a budget of them, or of time."""
        return bool(self["number_of_evaluations"] or self["time_limit"])

    @property
    def planner(self) -> str | None:
        return next((option for option in PLANNERS if option in self.options), None)

    @property
    def follows_planner(self) -> bool:
        """Under AUTO the run goes where a planner says. Other rules take only its direction."""
        return self.planner is not None and "auto" in self.options

    @property
    def sign(self) -> float:
        """F times this is minimised."""
        return -1.0 if self["maximize"] else 1.0

    def updated(self, changes: Mapping[str, object]) -> "Parameters":
        """A copy with `changes`, which may be text. Raises InputError for a bad key or value."""
        read = dict(read_value(name, given) for name, given in changes.items())
        return Parameters(self._values | read)

    def changes_from(self, other: "Parameters") -> dict[str, Value]:
        return {key: value for key, value in self._values.items() if other[key] != value}

    def used_by(self, *menus: str) -> list[str]:
        """The keys of the parameters that the options chosen in these menus use."""
        options = {option for menu in menus for option in self.chosen(menu)}
        return [key for key, parameter in CATALOG.items() if options & set(parameter.used_by)]

    def as_used(self) -> dict[str, Any]:
        """As a result gives them: with a number for the iterations."""
        return self.plain() | {"number_of_iterations": self.planned_iterations or MAX_ITERATIONS}

    def plain(self) -> dict[str, Any]:
        """As JSON and YAML hold them."""
        return {k: list(v) if isinstance(v, tuple) else v for k, v in self._values.items()}
