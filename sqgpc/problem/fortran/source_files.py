"""A folder's Fortran files, as text that gfortran takes in the way that their authors meant."""

import graphlib
import itertools
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from sqgpc.errors import InputError, shorten
from sqgpc.formats.decoding import THOUSANDS_GAP, clean_text, decode, read_bytes
from sqgpc.system.finding import find_file

FIXED_FORM, FREE_FORM = (".for", ".f", ".f77", ".ftn"), (".f90", ".f95", ".f03", ".f08")
SUFFIXES = FIXED_FORM + FREE_FORM

_LAST_COLUMN, _CARD_WIDTH = 72, 80
_ANY_CASE = re.IGNORECASE | re.MULTILINE
_UF = re.compile(r"^(?!\s*end)[^'\"\n]*(?:function|entry|subroutine)\s*u *f\s*[(&\n]", _ANY_CASE)
_INTERFACE = re.compile(r"^\s*(?:abstract\s+)?interface\b.*?^\s*end\s*interface", _ANY_CASE | re.S)
_INCLUDE = re.compile(r"^([ \t]*#?[ \t]*include[ \t]*)(['\"])(.+?)\2", _ANY_CASE)
_MODULE = re.compile(r"^\s*module\s+(\w+)\s*$", _ANY_CASE)
_USE = re.compile(r"(?:^|;)\s*(?:use\b(?:[^\n:]*::)?|submodule\s*\()\s*(\w+)", _ANY_CASE)
_STRING_OR_NAME = re.compile(r"'[^'\n]*'|\"[^\"\n]*\"|(?<![\w$])[A-Za-z][\w$]*")


@dataclass(frozen=True)
class SourceFile:
    path: Path
    text: str
    is_fixed_form: bool
    is_included: bool = False

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def statements(self) -> str:
        """Without comments, and with the continuation lines of fixed form joined."""
        lines = (line for line in self.text.split("\n") if not self.is_comment(line))
        text = re.sub(r"!.*", "", "\n".join(lines))
        return re.sub(r" *\n(?: {5}[^\s0]|\t[1-9])" if self.is_fixed_form else r"&\s*&?", "", text)

    @property
    def defines_uf(self) -> bool:
        return bool(_UF.search(_INTERFACE.sub("", self.statements)))

    @property
    def opening_comment(self) -> str:
        lines = itertools.takewhile(self.is_comment, self.text.split("\n"))
        words = (line.strip()[1:].strip(" \t!*=-") for line in lines)
        return "\n".join(line if line.strip("Cc") else "" for line in words).strip()

    def is_comment(self, line: str) -> bool:
        is_marked = self.is_fixed_form and line.startswith(tuple("Cc*Dd"))
        is_continued = self.is_fixed_form and line.startswith("     !")
        return is_marked or (line.lstrip()[:1] in ("", "!") and not is_continued)

    def renamed(self, names: Collection[str]) -> "SourceFile":
        """These names end in $, which keeps their columns and their implicit type."""

        def rename(word: re.Match[str]) -> str:
            return word[0][:-1] + "$" if word[0].lower() in names else word[0]

        return replace(self, text=_STRING_OR_NAME.sub(rename, self.text))


def find_in(folder: Path) -> Path | None:
    """The file that defines UF."""
    found = [file.path for file in _compiled_files(folder) if file.defines_uf]
    if len(found) > 1:
        names = shorten(" and ".join(path.name for path in found), 200)
        raise InputError(f"in {folder.absolute()}, {names} each define UF; give the path of one")
    return found[0] if found else None


def read_sources(main: Path) -> list[SourceFile]:
    """What `main` is compiled with: modules before their users, and then what they include."""
    chosen = read_source(main)
    others = [file for file in _compiled_files(main.parent) if file.name != main.name]
    files = [chosen, *(file for file in others if not (file.defines_uf and chosen.defines_uf))]
    included: dict[str, SourceFile] = {}
    files = [_with_includes(file, included) for file in files]
    files = [file for file in files if file.name not in included]
    return [*_in_order(files), *included.values()]


def read_source(path: Path, *, is_fixed_form: bool | None = None) -> SourceFile:
    text = clean_text(decode(read_bytes(path), path)).replace(THOUSANDS_GAP, " ")
    if is_fixed_form is None:
        is_fixed_form = path.suffix.lower() in FIXED_FORM
    file = SourceFile(path, text + "\n", is_fixed_form)
    return replace(file, text=_without_card_labels(file)) if is_fixed_form else file


def _compiled_files(folder: Path) -> list[SourceFile]:
    try:
        paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES)
    except OSError:
        return []
    return [read_source(path) for path in paths if path.is_file() and path.name[0] != "."]


def _without_card_labels(file: SourceFile) -> str:
    """Columns 73 to 80 may number the cards. Anything else there is code, and must not be lost."""
    lines = [line.rstrip() for line in file.text.split("\n")]
    statements = [line for line in lines if not file.is_comment(line)]
    is_deck = 2 * sum(len(line) > _LAST_COLUMN for line in statements) > len(statements)

    def card(line: str, following: str) -> str:
        body, label = line[:_LAST_COLUMN], line[_LAST_COLUMN:]
        if not line or "\t" in line[:6]:
            return line
        if len(line) <= _CARD_WIDTH and re.fullmatch(r"[\w .$#@-]*", label):
            is_apart = body.endswith("  ") and not label.startswith(("-", "."))
            if is_deck or is_apart or re.fullmatch(r"[A-Za-z][\w ]{4}\d{3}|0{3}\d{5}", label):
                line = body
        may_go_on = file.is_comment(following) or following[5:6].strip(" 0")
        return line.ljust(_LAST_COLUMN) if may_go_on else line  # A string runs to that column.

    return "\n".join(map(card, lines, [*lines[1:], ""]))


def _with_includes(file: SourceFile, included: dict[str, SourceFile]) -> SourceFile:
    """All files will lie in one folder, so INCLUDE gets the bare name, in its true letter case."""

    def include(line: re.Match[str]) -> str:
        path = find_file(line[3], [file.path.parent])
        if path is None:
            return line[0]  # The compiler has some of its own, and reports the rest.
        if path.name not in included:
            found = read_source(path, is_fixed_form=file.is_fixed_form)
            included[path.name] = found = replace(found, is_included=True)
            included[path.name] = _with_includes(found, included)
        elif not path.samefile(other := included[path.name].path):
            raise InputError(f"{path} and {other} are both included; rename one")
        return f"{line[1]}{line[2]}{path.name}{line[2]}"

    return replace(file, text=_INCLUDE.sub(include, file.text))


def _in_order(files: list[SourceFile]) -> list[SourceFile]:
    homes = {name.lower(): file for file in files for name in _MODULE.findall(file.statements)}
    needs = {
        file: [
            home
            for name in _USE.findall(file.statements)
            if (home := homes.get(name.lower(), file)) is not file
        ]
        for file in files
    }
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError:
        return files  # The compiler says which module it lacks.
