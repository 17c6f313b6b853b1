"""A call written for `scipy.optimize.minimize`, in our own terms.

SciPy hands a method of ours `args`, `jac`, `hess`, `hessp`, `bounds`, `constraints` and `callback`,
with `tol` and the entries of `options` as further keywords.
"""

import contextlib
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sqgpc.errors import InputError
from sqgpc.parameters.catalog import SCIPYS_NAMES, find_parameter

Function = Callable[..., Any]

_KEYWORDS = {"args", "jac", "hess", "hessp", "method", "options", "disp", *SCIPYS_NAMES}
# Those that belong to one of SciPy's methods, and have no counterpart here.
_UNUSED = {"hess", "hessp", "eps", "ftol", "gtol", "xtol", "fatol", "xatol", "adaptive", "iprint"}
_DIFFERENCES = ("2-point", "3-point", "cs")


@dataclass
class Call:
    """The keywords of `minimize`, with none of SciPy's left."""

    keywords: dict[str, Any]
    is_scipys: bool = False
    notices: list[str] = field(default_factory=list)

    def take(self, names: Iterable[str]) -> dict[str, Any]:
        """These leave the keywords. One that was not given is None."""
        return {name: self.keywords.pop(name, None) for name in names}


def translate(named: Mapping[str, Any], others: Mapping[str, Any]) -> Call:
    """`named` are the arguments in the signature of `minimize`, with None for those left out."""
    keywords = {name: value for name, value in named.items() if value is not None} | dict(others)
    if _KEYWORDS.isdisjoint(keywords):
        return Call(keywords)
    through_scipy = {"hess", "hessp"} <= keywords.keys()
    options = keywords.pop("options", None) or {}
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, not a {type(options).__name__}")
    keywords = _renamed([*keywords.items(), *options.items()])
    if keywords.pop("method", None) is not None:
        raise InputError("`method` names one of SciPy's; leave it out, or choose a `direction`")
    unused = sorted(name for name in _UNUSED if keywords.pop(name, None) is not None)
    if keywords.pop("disp", False):
        keywords["progress"] = True
    _bind_functions(keywords)
    if callable(callback := keywords.get("callback")):
        keywords["callback"] = _as_scipy_calls_it(callback, through_scipy)
    notices = [f"{', '.join(unused)}: not used by this method"] if unused else []
    return Call(keywords, True, notices)


def _renamed(items: list[tuple[str, Any]]) -> dict[str, Any]:
    keywords: dict[str, Any] = {}
    spelt: dict[str, str] = {}
    for name, value in items:
        key = SCIPYS_NAMES.get(name, name)
        with contextlib.suppress(InputError, TypeError):
            key = find_parameter(key).key
        if value is None and name in SCIPYS_NAMES:
            continue
        if key in keywords:
            raise InputError(f"{key} is given twice: as `{spelt[key]}` and as `{name}`")
        keywords[key], spelt[key] = value, name
    return keywords


def _bind_functions(keywords: dict[str, Any]) -> None:
    objective: Any = keywords.get("objective")
    jac, args = keywords.pop("jac", None), keywords.pop("args", ())
    args = args if isinstance(args, tuple) else (args,)
    if type(objective).__name__ == "MemoizeJac":  # It remembers by x alone, not by ω.
        objective, jac = objective.fun, True
    if jac is None or jac is False or (isinstance(jac, str) and jac in _DIFFERENCES):
        jac = keywords.get("gradient")
    elif keywords.get("gradient") is not None:
        raise InputError("the gradient is given twice: as `jac` and as `gradient`")
    elif not (jac is True or callable(jac)):
        raise InputError(f"jac must be a function or True, not a {type(jac).__name__}")
    takes_w = any(keywords.get(name) is not None for name in ("sample", "observations"))
    if jac is True:
        keywords["objective"] = _bound(objective, args, takes_w, 0)
        keywords["gradient"] = _bound(objective, args, takes_w, 1)
    else:
        keywords["objective"] = _bound(objective, args, takes_w)
        keywords["gradient"] = _bound(jac, args, takes_w)


def _bound(function: Any, args: tuple[Any, ...], takes_w: bool, part: int | None = None) -> Any:
    """As a closure, which numba can compile, unlike `functools.partial`."""
    if not callable(function) or (not args and part is None):
        return function

    def of_x(x: Any) -> Any:
        return function(x, *args)

    def of_x_and_w(x: Any, w: Any) -> Any:
        return function(x, w, *args)

    def part_of_x(x: Any) -> Any:
        return function(x, *args)[part]

    def part_of_x_and_w(x: Any, w: Any) -> Any:
        return function(x, w, *args)[part]

    forms = (of_x, of_x_and_w) if part is None else (part_of_x, part_of_x_and_w)
    bound: Any = forms[takes_w]
    bound.stands_for = getattr(function, "py_func", function)
    return bound


class _PointWithRow(np.ndarray[Any, Any]):
    """For a callback that may expect SciPy's x, or our row."""


def _as_scipy_calls_it(callback: Function, through_scipy: bool) -> Function:
    with contextlib.suppress(TypeError, ValueError):
        if set(inspect.signature(callback).parameters) == {"intermediate_result"}:
            return lambda row: callback(intermediate_result=row)
    if through_scipy:
        return lambda row: callback(row.x)

    def with_both(row: Any) -> Any:
        point = row.x.view(_PointWithRow)
        vars(point).update(row)
        return callback(point)

    return with_both
