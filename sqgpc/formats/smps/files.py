"""Which files of a folder make one problem. The stoch file stands for it."""

import contextlib
import os
from dataclasses import dataclass
from pathlib import Path

from sqgpc.errors import InputError, shorten
from sqgpc.formats.decoding import read_text

CORE_SUFFIXES = (".cor", ".core", ".mps")
TIME_SUFFIXES = (".tim", ".time")
STOCH_SUFFIXES = (".sto", ".stoch", ".stoc")
_MOST_LISTED = 8


@dataclass(frozen=True)
class Files:
    core: Path
    time: Path
    stoch: Path


def stoch_file_in(folder: Path) -> Path | None:
    """None if the folder has no part of SMPS. Raises InputError unless it has just one problem."""
    found = _with_suffix(folder, STOCH_SUFFIXES)
    if len(found) > 1:
        raise InputError(
            f"the folder {folder} holds several stoch files ({_listed(found)}); "
            "give the path of one"
        )
    if not found and (others := _with_suffix(folder, (".cor", ".core", *TIME_SUFFIXES))):
        raise InputError(
            f"the folder {folder} holds {_listed(others)}, but no stoch file "
            f"({', '.join(STOCH_SUFFIXES)})"
        )
    return found[0] if found else None


def files_of(stoch: Path) -> Files:
    return Files(
        _companion(stoch, "core", CORE_SUFFIXES), _companion(stoch, "time", TIME_SUFFIXES), stoch
    )


def opening_comment(stoch: Path) -> str:
    """The comments with which the core begins."""
    lines = []
    with contextlib.suppress(InputError):  # Loading the problem reports what is wrong.
        for line in read_text(files_of(stoch).core).split("\n", 100)[:100]:
            if not line.startswith("*"):
                break
            lines.append(line.strip("* \t"))
    return "\n".join(lines).strip()


def _companion(stoch: Path, kind: str, suffixes: tuple[str, ...]) -> Path:
    """The only one; or else the one with the longest name that begins the stoch file's."""
    found = _with_suffix(stoch.parent, suffixes)
    if not found:
        raise InputError(f"{stoch} has no {kind} file beside it ({', '.join(suffixes)})")
    alike = [file for file in found if stoch.stem.lower().startswith(file.stem.lower())]
    longest = max((len(file.stem) for file in alike), default=0)
    best = [file for file in alike if len(file.stem) == longest] or found
    # An .mps beside a .cor is mostly the extensive form.
    best = [file for file in best if file.suffix.lower() != ".mps"] or best
    if len(best) > 1:
        raise InputError(
            f"{stoch} has several {kind} files beside it ({_listed(best)}); "
            "leave one, or name one as the stoch file is named"
        )
    return best[0]


def _with_suffix(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    try:
        names = sorted(os.listdir(folder))
    except OSError:
        return []
    # macOS and editors leave hidden files with the same suffix.
    files = [folder / name for name in names if not name.startswith((".", "~$"))]
    return [file for file in files if file.suffix.lower() in suffixes and os.path.isfile(file)]


def _listed(files: list[Path]) -> str:
    names = ", ".join(shorten(file.name) for file in files[:_MOST_LISTED])
    return names + ", …" * (len(files) > _MOST_LISTED)
