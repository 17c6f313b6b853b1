"""A private copy of a folder, in which a simulator may write and relative paths still lead home."""

import contextlib
import os
import shutil
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

# A folder with one of these names, or that holds one, belongs to some tool and is not written to.
_TOOLS_FOLDERS = (".git", ".hg", ".svn", "__pycache__")
_TOOLS_MARKS = ("pyvenv.cfg", "conda-meta", "CACHEDIR.TAG")
_KERNELS_FOLDERS = ("/proc", "/sys", "/dev")  # A container often starts in /.


@dataclass
class Survey:
    """What a copy of `folder` holds, by relative names. All else in it becomes a link."""

    folder: Path
    folders: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    left_over: list[str] = field(default_factory=list)  # For want of room.

    def copy_below(self, root: Path) -> None:
        """The copy has the folder's own path below `root`, amid links to its surroundings."""
        copy = root / self.folder.relative_to(self.folder.anchor)
        for name in self.folders:
            (copy / name).mkdir(parents=True)
        for name in self.files:
            with contextlib.suppress(FileNotFoundError, PermissionError):
                shutil.copy2(self.folder / name, copy / name)
        for name in self.folders:
            _link_the_rest(self.folder / name, copy / name, copy_otherwise=True)
        for original, mirror in zip(self.folder.parents, copy.parents, strict=False):
            _link_the_rest(original, mirror, copy_otherwise=False)


def survey(folder: Path, most_bytes: int, most_files: int) -> Survey:
    """Near and small things come first, as a simulator's inputs and outputs are."""
    found = Survey(folder.resolve())
    waiting = deque([""])
    while waiting:
        found.folders.append(home := waiting.popleft())
        for size, entry in _plain_entries(found.folder / home):
            name = os.path.join(home, entry.name)
            if size > most_bytes or not most_files:
                found.left_over.append(name)
                continue
            (waiting if entry.is_dir() else found.files).append(name)
            most_bytes, most_files = most_bytes - size, most_files - 1
    return found


def _plain_entries(folder: Path) -> list[tuple[int, os.DirEntry[str]]]:
    sized = []
    for entry in _entries(folder):
        with contextlib.suppress(OSError):
            if entry.is_file(follow_symlinks=False):
                sized.append((entry.stat().st_size, entry))
            elif entry.is_dir(follow_symlinks=False) and not _is_a_tools(entry):
                sized.append((0, entry))
    return sorted(sized, key=lambda pair: (pair[0], pair[1].name))


def _is_a_tools(folder: os.DirEntry[str]) -> bool:
    marks = (os.path.join(folder.path, name) for name in _TOOLS_MARKS)
    is_known = folder.name in _TOOLS_FOLDERS or folder.path in _KERNELS_FOLDERS
    return is_known or any(map(os.path.exists, marks))


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    try:
        return list(os.scandir(folder))
    except OSError:
        return []


def _link_the_rest(original: Path, copy: Path, *, copy_otherwise: bool) -> None:
    for entry in _entries(original):
        if not os.path.lexists(link := copy / entry.name):
            try:
                # A link stays as it is, so that a relative one leads within the copy.
                target = os.readlink(entry) if entry.is_symlink() else entry.path
                link.symlink_to(target, os.path.isdir(entry))
            except OSError:  # Windows may allow no links.
                if copy_otherwise and os.path.isfile(entry):
                    shutil.copy2(entry, link)
