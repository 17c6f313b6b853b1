"""Running gfortran and the tools that come with it, and keeping what they build."""

import contextlib
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from sqgpc.errors import InputError, OutputError
from sqgpc.resources import cache_folder
from sqgpc.system.atomic import write_atomically
from sqgpc.system.current_folder import users_folder

MAX_ENTRIES = 100
_DIGEST_BYTES = 32
_MOST_LINES = 40


def require_gfortran() -> Path:
    if sys.platform != "linux":
        raise InputError("Fortran problems need Linux; on Windows, WSL will do")
    if found := shutil.which("gfortran"):
        return Path(found).resolve()
    raise InputError(
        "a Fortran problem needs gfortran, which is not on the PATH; install it with "
        "`sudo apt install gfortran` (Debian, Ubuntu), `sudo dnf install gcc-gfortran` (Fedora) "
        "or `conda install -c conda-forge gfortran`"
    )


def run_tool(folder: Path, *command: str) -> str:
    """What it prints. If it fails, InputError has its first lines."""
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=os.environ | {"LC_ALL": "C"},  # We read some of its messages.
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise InputError(f"cannot run {command[0]}: {error.strerror}") from None
    if done.returncode:
        lines = [line.rstrip()[:300] for line in done.stdout.splitlines() if line.strip()]
        raise InputError("\n".join(lines[:_MOST_LINES]) or f"{command[0]} failed, and said nothing")
    return done.stdout


def cached(inputs: object, build: Callable[[Path], bytes]) -> bytes:
    """What `build` makes of `inputs` in an empty folder. A cache that fails only costs time."""
    status = require_gfortran().stat()
    machine = (status.st_size, status.st_mtime_ns, platform.machine(), platform.libc_ver())
    key = hashlib.sha256(ascii((inputs, machine, _own_sources())).encode()).hexdigest()
    path = fortran_cache() / f"{key[:40]}.built"
    with contextlib.suppress(OSError):
        content = path.read_bytes()
        if hashlib.sha256(content[_DIGEST_BYTES:]).digest() == content[:_DIGEST_BYTES]:
            with contextlib.suppress(OSError):
                os.utime(path)
            return content[_DIGEST_BYTES:]
    try:
        with tempfile.TemporaryDirectory(prefix="sqgpc-") as folder:
            built = build(Path(folder))
    except OSError as error:
        raise OutputError(f"cannot compile: {error}; TMPDIR chooses the place") from None
    with contextlib.suppress(OSError, OutputError):
        path.parent.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_atomically(path, hashlib.sha256(built).digest() + built)
        for old in sorted(path.parent.glob("*.built"), key=os.path.getmtime)[:-MAX_ENTRIES]:
            old.unlink()
    return built


def fortran_cache() -> Path:
    return users_folder() / cache_folder() / "fortran"


def _own_sources() -> list[bytes]:
    home = Path(__file__).parent
    return [path.read_bytes() for path in sorted([*home.glob("*.py"), *home.glob("runtime/*")])]
