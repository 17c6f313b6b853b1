"""`sqgpc list`: the examples and the presets."""

import argparse
from pathlib import Path

from sqgpc.cli.output import say
from sqgpc.formats.decoding import read_text
from sqgpc.parameters.files import presets_in
from sqgpc.problem.location import examples
from sqgpc.resources import PARAMS


def execute(arguments: argparse.Namespace) -> int:
    say("Examples (sqgpc NAME, or sqgpc run NAME):")
    for name, location in examples().items():
        say(f"  {name:<11}{location.summary}")
    _print_presets("Presets for any problem (--preset NAME):", PARAMS)
    for name, location in examples().items():
        _print_presets(f"Presets of {name}:", location.folder)
    return 0


def _print_presets(title: str, folder: Path) -> None:
    if presets := presets_in(folder):
        say(f"\n{title}")
    for name, path in presets.items():
        say(f"  {name:<11}{read_text(path).splitlines()[0].lstrip('# ')}")
