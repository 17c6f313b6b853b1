"""Limits on the further outputs of a simulation: on a mean, or on a probability."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sqgpc.arrays import Floats
from sqgpc.errors import InputError, shorten
from sqgpc.parameters.kinds import suggestion

_KEYS = ("name", "lb", "ub", "probability")
_OTHER_NAMES = {
    **dict.fromkeys(("lower", "min", "low"), "lb"),
    **dict.fromkeys(("upper", "max", "high"), "ub"),
    **dict.fromkeys(("p", "prob", "chance", "level"), "probability"),
}
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Requirement:
    name: str
    lower: float
    upper: float
    probability: float | None = None
    is_exact: bool = False  # A nonlinear constraint: it has no noise, and its calls are free.

    @property
    def limits(self) -> tuple[float, float]:
        """Of the mean of `measured`."""
        return (
            (self.lower, self.upper) if self.probability is None else (self.probability, math.inf)
        )

    def measured(self, outputs: Floats) -> Floats:
        """The outputs; or for a probability, 1 where they are within the limits, and else 0."""
        if self.probability is None:
            return outputs
        within = (self.lower <= outputs) & (outputs <= self.upper)
        return np.where(np.isnan(outputs), np.nan, within)

    def violation(self, level: float) -> float:
        """Negative within the limits."""
        lower, upper = self.limits
        return max(lower - level, level - upper)

    def __str__(self) -> str:
        subject = self.name if self.is_exact or self.probability else f"mean {self.name}"
        if self.lower == self.upper:
            text = f"{subject} = {self.lower:.10g}"
        elif self.lower == -math.inf:
            text = f"{subject} ≤ {self.upper:.10g}"
        elif self.upper == math.inf:
            text = f"{subject} ≥ {self.lower:.10g}"
        else:
            text = f"{self.lower:.10g} ≤ {subject} ≤ {self.upper:.10g}"
        return text if self.probability is None else f"P({text}) ≥ {self.probability:.10g}"


def holds_dicts(given: Any) -> bool:
    listed = given if isinstance(given, list | tuple) else [given]
    return bool(listed) and all(isinstance(each, Mapping) for each in listed)


def has_limits(dicts: Any) -> bool:
    """Whether any of them has a key that only a declaration would have."""
    listed = dicts if isinstance(dicts, list | tuple) else [dicts]
    return any(key in each for each in listed for key in _KEYS[1:])


def read_requirements(given: Any) -> tuple[Requirement, ...]:
    listed = [given] if isinstance(given, Mapping) else given
    if not isinstance(listed, list | tuple):
        raise InputError(f"requirements must be a list of dicts, not a {type(given).__name__}")
    read = tuple(_read(each, k) for k, each in enumerate(listed))
    names = [each.name for each in read]
    for k, name in enumerate(names):
        if name in names[:k]:
            raise InputError(f"requirements[{k}]: the name '{name}' is used twice")
    return read


def _read(given: Any, k: int) -> Requirement:
    place = f"requirements[{k}]"
    if not isinstance(given, Mapping):
        raise InputError(
            f'{place} must be a dict such as dict(name="served", lb=900), '
            f"not a {type(given).__name__}"
        )
    name = given.get("name", f"output {k + 1}")
    if not (isinstance(name, str) and name.strip()):
        raise InputError(f"{place}: its name must be some text")
    name = shorten(name.strip(), _LONGEST_NAME)
    place += f", '{name}'" * ("name" in given)
    for key in given:
        if key not in _KEYS:
            hint = suggestion(_OTHER_NAMES.get(key, str(key)), _KEYS)
            hint = hint or f"; the keys are {', '.join(_KEYS)}"
            raise InputError(f"{place}: unknown key '{shorten(str(key))}'{hint}")
    lower, upper, probability = (_number(given, key, place) for key in _KEYS[1:])
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if lower > upper or lower == math.inf or upper == -math.inf:
        raise InputError(f"{place}: nothing lies between lb = {lower:g} and ub = {upper:g}")
    if (lower, upper) == (-math.inf, math.inf):
        raise InputError(f"{place}: it limits nothing; give lb, ub or both")
    if probability is not None and not 0 < probability < 1:
        hint = f"; for {probability:g}% write {probability / 100:g}" * (1 < probability < 100)
        hint += "; no sample can show certainty" * (probability == 1)
        raise InputError(
            f"{place}: probability must be above 0 and below 1, not {probability:g}{hint}"
        )
    return Requirement(name, lower, upper, probability)


def _number(given: Mapping[Any, Any], key: str, place: str) -> float | None:
    if (value := given.get(key)) is None:
        return None
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
        raise InputError(f"{place}: {key} must be one number, not {shorten(repr(value))}")
    return float(value)
