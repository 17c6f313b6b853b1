"""Finding a file by the name that a user wrote."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path


def find_file(name: str, folders: Sequence[Path]) -> Path | None:
    """The regular file `name` in the first folder that has it; failing that, in any letter case."""
    try:
        wanted = Path(os.path.expanduser(name))
    except ValueError:
        return None
    if wanted.is_absolute():
        folders, wanted = [Path(wanted.anchor)], wanted.relative_to(wanted.anchor)
    for folder in folders:
        if os.path.isfile(folder / wanted):
            return folder / wanted
    # DOS knew no letter case, and wrote a backslash between folders.
    parts = Path(str(wanted).replace("\\", "/")).parts
    for folder in folders:
        if found := _find_in_any_case(folder, parts):
            return found
    return None


def _find_in_any_case(folder: Path, parts: Sequence[str]) -> Path | None:
    path = folder
    for depth, part in enumerate(parts, 1):
        fits = os.path.isfile if depth == len(parts) else os.path.isdir
        names = [part]
        with contextlib.suppress(OSError, ValueError):
            names += sorted(name for name in os.listdir(path) if name.lower() == part.lower())
        found = next((path / name for name in names if fits(path / name)), None)
        if found is None:
            return None
        path = found
    return path if parts else None
