"""`sqgpc list`: the examples and the presets."""

import argparse
from pathlib import Path

from sqgpc.cli.output import say
from sqgpc.formats.decoding import read_text
from sqgpc.parameters.files import presets_in
from sqgpc.problem.location import examples
from sqgpc.resources import PARAMS


def execute(arguments: argparse.Namespace) -> int:
    summaries = {name: location.summary for name, location in examples().items()}
    _print_list("Examples (sqgpc NAME, or sqgpc run NAME):", summaries)
    _print_presets("Presets for any problem (--preset NAME):", PARAMS)
    for name, location in examples().items():
        _print_presets(f"Presets of {name}:", location.folder)
    return 0


def _print_presets(title: str, folder: Path) -> None:
    if presets := presets_in(folder):
        firsts = {name: read_text(path).splitlines()[0] for name, path in presets.items()}
        _print_list(f"\n{title}", {name: first.lstrip("# ") for name, first in firsts.items()})


def _print_list(title: str, summaries: dict[str, str]) -> None:
    say(title)
    for name, summary in summaries.items():
        say(f"  {name:<{max(map(len, summaries))}}  {summary}")
