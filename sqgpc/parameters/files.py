"""PARAM files and presets: one flat YAML mapping each."""

import functools
from collections.abc import Iterator
from pathlib import Path

import yaml

from sqgpc.errors import InputError, shorten
from sqgpc.formats.decoding import read_text
from sqgpc.parameters.kinds import Value, suggestion
from sqgpc.parameters.values import Parameters, read_value
from sqgpc.resources import PARAMS
from sqgpc.system.atomic import write_atomically
from sqgpc.system.finding import find_file

FORMAT = 1
PARAM = "PARAM"
MAX_BYTES = 100_000

_Entry = tuple[int, str, str | list[str] | None]


def read_param_file(path: Path) -> dict[str, Value]:
    """The values that one file sets."""
    entries = list(_entries(path))
    # The format comes first: a later version's keys are no mistake of the user's.
    for line, name, given in entries:
        if name.lower() == "format":
            _check_format(given, f"{path}, line {line}")
    values: dict[str, Value] = {}
    for line, name, given in entries:
        if name.lower() == "format":
            continue
        try:
            key, value = read_value(name, given)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        if values.setdefault(key, value) != value:
            raise InputError(f"{path}, line {line}: {key} is set twice, to different values")
    return values


def write_param_file(path: Path, parameters: Parameters) -> None:
    """Save every value, and keep the former file as PARAM.bak."""
    content = {"format": FORMAT, **parameters.plain()}
    text = yaml.safe_dump(
        content, sort_keys=False, default_flow_style=None, allow_unicode=True, width=10_000
    )
    write_atomically(path, text.encode(), backup=path.with_name(f"{PARAM}.bak"))


@functools.cache
def default_parameters() -> Parameters:
    return Parameters(read_param_file(PARAMS / PARAM))


def read_folder_param(folder: Path) -> dict[str, Value]:
    """What the folder's PARAM sets; nothing if it has none."""
    path = find_file(PARAM, [folder])
    return read_param_file(path) if path else {}


def presets_in(folder: Path) -> dict[str, Path]:
    """A folder's presets by name: its NAME.yaml files."""
    return {path.stem: path for path in sorted(folder.glob("*.y*ml")) if path.is_file()}


def read_preset(name: str, folder: Path | None) -> dict[str, Value]:
    """What a preset sets. A file that exists wins, then the problem's own, then a general one."""
    if path := find_file(name, [Path()]):
        return read_param_file(path)
    known = presets_in(PARAMS) | (presets_in(folder) if folder else {})
    for preset, path in known.items():
        if name.lower() in (preset.lower(), path.name.lower()):
            return read_param_file(path)
    raise InputError(
        f"no preset or file '{shorten(name)}' (the presets are {', '.join(known)})"
        f"{suggestion(name, known)}"
    )


def _check_format(given: object, place: str) -> None:
    if not (isinstance(given, str) and given.isdecimal() and len(given) < 9 and int(given) > 0):
        raise InputError(f"{place}: format must be {FORMAT}, not '{shorten(str(given))}'")
    if int(given) > FORMAT:
        raise InputError(
            f"{place}: this file has format {given}, from a newer SQG-PC; "
            f"this one reads format {FORMAT}, so upgrade it"
        )


def _entries(path: Path) -> Iterator[_Entry]:
    """Line, key and text of each entry.

    Reading the parser's events keeps every scalar as typed (a file may be called `no`), and
    refuses nesting and aliases before they can take any memory.
    """
    text = read_text(path, max_bytes=MAX_BYTES).replace("\t", " ")
    try:
        events = (e for e in yaml.parse(text, yaml.SafeLoader) if not _is_frame(e))
        for opening in events:
            if isinstance(opening, yaml.ScalarEvent) and not opening.value:
                continue
            if not isinstance(opening, yaml.MappingStartEvent):
                raise _unexpected(path, opening, "lines of the form 'key: value'")
            while not isinstance(key := next(events), yaml.MappingEndEvent):
                if not isinstance(key, yaml.ScalarEvent):
                    raise _unexpected(path, key, "a key")
                yield _line(key), key.value, _value(path, events)
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark or error.problem_mark
        line = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{path}{line}: 'key: value' expected ({error.problem})") from None
    except yaml.reader.ReaderError as error:
        line = f", line {text.count(chr(10), 0, error.position) + 1}"
        raise InputError(f"{path}{line}: text expected, a control character found") from None
    except (OverflowError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: 'key: value' expected ({error})") from None


def _value(path: Path, events: Iterator[yaml.Event]) -> str | list[str] | None:
    event = next(events)
    if isinstance(event, yaml.ScalarEvent):
        is_null = event.style is None and event.value in ("", "~", "null")
        return None if is_null else event.value
    if not isinstance(event, yaml.SequenceStartEvent):
        raise _unexpected(path, event, "a value or a list")
    words = []
    while not isinstance(event := next(events), yaml.SequenceEndEvent):
        if not isinstance(event, yaml.ScalarEvent):
            raise _unexpected(path, event, "an option's name")
        words.append(event.value)
    return words


def _is_frame(event: yaml.Event) -> bool:
    return isinstance(
        event,
        yaml.StreamStartEvent
        | yaml.StreamEndEvent
        | yaml.DocumentStartEvent
        | yaml.DocumentEndEvent,
    )


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 1


def _unexpected(path: Path, event: yaml.Event, expected: str) -> InputError:
    alias = "; YAML aliases are not allowed" if isinstance(event, yaml.AliasEvent) else ""
    return InputError(f"{path}, line {_line(event)}: {expected} expected{alias}")
