"""Running a script in a process whose numba has lost or changed some private names."""

import os
import sys
import textwrap

from tests.user import run_process

# numba needs them itself, so they are hidden from our package alone.
ALL_PRIVATE_NAMES = """
import builtins

PUBLIC = {"numba": {"config", "types"}, "numba.extending": None, "llvmlite": {"ir"}}
real_import = builtins.__import__

def public_import(name, globals=None, locals=None, fromlist=(), level=0):
    is_ours = (globals or {}).get("__name__", "").startswith("sqgpc")
    if is_ours and name.startswith(("numba", "llvmlite")):
        if name not in PUBLIC or PUBLIC[name] and not PUBLIC[name] >= set(fromlist or ()):
            raise ImportError(f"{name} is hidden")
    return real_import(name, globals, locals, fromlist, level)

builtins.__import__ = public_import
"""


def run_script(folder, *parts, **environment):
    """With an empty cache. A script that ends well has printed JSON."""
    script = folder / "script.py"
    script.write_text("\n".join(map(textwrap.dedent, parts)), encoding="utf-8")
    variables = os.environ | {"SQGPC_CACHE": str(folder / "cache")} | environment
    finished = run_process(script, command=[sys.executable], env=variables, cwd=folder)
    assert finished.status == 0, finished.err
    return finished
