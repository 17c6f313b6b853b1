"""The flags that all problem commands share, as a request."""

import argparse

from sqgpc.errors import InputError, shorten
from sqgpc.parameters.values import read_value
from sqgpc.problem.request import Request

_KEY_OF_FLAG = {
    "seed": "seed",
    "iterations": "number_of_iterations",
    "tolerance": "tolerance",
    "evaluations": "number_of_evaluations",
    "time_limit": "time_limit",
    "maximize": "maximize",
    "workers": "workers",
    "samples": "number_of_samples",
    "profile": "profile",
}


def split_assignment(text: str, flag: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{flag} takes KEY=VALUE, not '{shorten(text)}'")
    return key, value


def build_request(arguments: argparse.Namespace, *, many_presets: bool = False) -> Request:
    """With `many_presets` the request has none: the command applies each in turn."""
    if len(arguments.preset) > 1 and not many_presets:
        raise InputError("--preset is given more than once; `sqgpc compare` takes several")
    overrides = dict(read_value(*split_assignment(text, "--set")) for text in arguments.set)
    for flag, key in _KEY_OF_FLAG.items():
        if (given := getattr(arguments, flag, None)) is not None:
            overrides.update([read_value(key, given)])
    preset = arguments.preset[0] if arguments.preset and not many_presets else None
    scheduler = getattr(arguments, "scheduler", None)
    return Request(arguments.problem, preset, overrides, arguments.workdir, scheduler=scheduler)
