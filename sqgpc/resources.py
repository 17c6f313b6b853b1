"""Where the shipped menus, presets and examples are, and where compiled code is kept."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the three folders inside the package; a checkout has them beside it.
_DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent

MENUS = _DATA / "menus"
PARAMS = _DATA / "params"
PROBLEMS = _DATA / "problems"
TEMPLATE = _PACKAGE / "template"


def cache_folder() -> Path:
    """The user's cache folder for compiled code. It may not exist yet."""
    if chosen := os.environ.get("SQGPC_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "sqgpc"
