"""The menus' YAML files, checked as they are read."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import yaml

from sqgpc.errors import InputError, shorten
from sqgpc.formats.decoding import read_text
from sqgpc.parameters.catalog import CATALOG, COLUMNS, INDICATORS, OPTIONS
from sqgpc.parameters.kinds import suggestion
from sqgpc.resources import MENUS

CURRENT_STEPSIZE = "current_stepsize"
_MAX_BYTES = 100_000
_LONGEST_LABEL = 24
# The base loaders keep every scalar as text, so that a label may be `no` or `1`.
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def _declared(first: str, last: str) -> list[str]:
    keys = list(CATALOG)
    return keys[keys.index(first) : keys.index(last) + 1]


# The entries that the program acts on. A file gives their order, labels and help.
_KEYS: dict[str, Collection[str]] = {
    **OPTIONS,
    "examples": ["replay"],
    "main": ["run", "hide", "initialize", *OPTIONS, "quit"],
    "setup": _declared("number_of_variables", "workers"),
    "parameter": [CURRENT_STEPSIZE, *(key for key in CATALOG if CATALOG[key].used_by)],
    "runtime": [
        *("resume", "stepsize", "direction", "monitor"),
        *("estimate", "graph", "constrain", "quit"),
    ],
    "primary_screen": _declared("how_often_to_stop", "screen_composition"),
    "secondary_screen": [*INDICATORS, *(f"displayed_variable_{i + 1}" for i in range(COLUMNS))],
    "estimation": _declared("estimate", "certify"),
    "graph_selection": ["iters", *(f"column_{i + 1}" for i in range(COLUMNS))],
    "graph_settings": _declared("zoom", "automatic_scaling"),
    "stop": _declared("number_of_iterations", "time_limit"),
    "termination": ["variables", "parameters"],
}


@dataclass(frozen=True)
class Entry:
    key: str
    label: str
    help: str


@dataclass(frozen=True)
class Menu:
    title: str
    header: str
    entries: tuple[Entry, ...]

    def labels(self, keys: Collection[str]) -> list[str]:
        return [entry.label for entry in self.entries if entry.key in keys]


def load_menus(folder: Path = MENUS) -> dict[str, Menu]:
    """Every menu, by the name of its file. Raises InputError for a mistake in one."""
    return {name: _load(folder / f"{name}.yaml", keys) for name, keys in _KEYS.items()}


def _load(path: Path, keys: Collection[str]) -> Menu:
    try:
        content = yaml.load(read_text(path, max_bytes=_MAX_BYTES), _LOADER)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML ({error.problem})") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML ({error})") from None
    fields = _fields(content, ("title", "header", "entries"), str(path))
    if not isinstance(listed := fields["entries"], list):
        raise InputError(f"{path}: entries must be a list")
    entries: dict[str, Entry] = {}
    for number, given in enumerate(listed, 1):
        name = (given.get("key") or given.get("label")) if isinstance(given, dict) else None
        place = f"{path}, entry {number}" + (f" ({shorten(name)})" if isinstance(name, str) else "")
        entry = _entry(given, keys, place)
        if entry.key in entries:
            raise InputError(f"{place}: this key is listed twice")
        entries[entry.key] = entry
    if missing := [key for key in keys if key not in entries]:
        raise InputError(f"{path}: there is no entry for {', '.join(missing)}")
    title, header = (_text(fields, name, str(path)) for name in ("title", "header"))
    return Menu(title, header, tuple(entries.values()))


def _entry(given: object, keys: Collection[str], place: str) -> Entry:
    names = ("key", "label", "help")
    fields = _fields(given, names, place)
    entry = Entry(*(_text(fields, name, place) for name in names))
    if entry.key not in keys:
        raise InputError(f"{place}: this menu has no such key{suggestion(entry.key, keys)}")
    if len(entry.label) > _LONGEST_LABEL:
        raise InputError(f"{place}: a label has at most {_LONGEST_LABEL} characters")
    return entry


def _fields(given: object, names: tuple[str, ...], place: str) -> dict[str, object]:
    if not isinstance(given, dict):
        raise InputError(f"{place}: the fields {', '.join(names)} expected")
    for name in given:
        if name not in names:
            raise InputError(f"{place}: unknown field '{shorten(name)}'{suggestion(name, names)}")
    for name in names:
        if name not in given:
            raise InputError(f"{place}: {name} is missing")
    return given


def _text(fields: dict[str, object], name: str, place: str) -> str:
    text = fields[name]
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"{place}: {name} must be some text")
    return text.strip()
