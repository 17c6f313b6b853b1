"""What a user does: write a problem folder, start the command, and read what it printed."""

import contextlib
import ctypes
import json
import os
import signal
import subprocess
import sys
import textwrap
import time
from dataclasses import dataclass
from pathlib import Path

PATIENCE = 180
COMMAND = (sys.executable, "-m", "sqgpc")

# F(x) = |x - (1, 2)|² + 2, so the least F is 2.
BOWL = """
import numpy as np

x0 = [0.0, 0.0]
bounds = [(-5, 5), (-5, 5)]

def sample(rng, n):
    return rng.normal([1.0, 2.0], 1.0, (n, 2))

def objective(x, w):
    return (x[0] - w[0]) ** 2 + (x[1] - w[1]) ** 2

def gradient(x, w):
    return 2 * (x - w)
"""

# Twenty, with long and odd names. The bound on the last variable keeps the last from being met.
MANY_REQUIREMENTS = r"""
import numpy as np

N = 20
x0 = np.full(N, 10.0)
bounds = [(0, 100)] * (N - 1) + [(0, 1)]
labels = ["[b]x[/] \x1b[2J", "貯水池の容量" * 5]
labels += [f"unmet demand at the regional warehouse number {k}" for k in range(2, N)]
requirements = [
    dict(name=label, ub=0, probability=0.9) if k % 2 else dict(name=label, lb=-1e4 / 7, ub=1 / 3)
    for k, label in enumerate(labels)
]

def sample(rng, n):
    return rng.normal(12, 2, (n, N))

def objective(x, w):
    out = np.empty(N + 1)
    out[0] = 0.0
    for k in range(N):
        out[0] += x[k] * w[k]
        out[k + 1] = w[k] - x[k]
    return out

def gradient(x, w, out):
    for k in range(N):
        out[0, k], out[k + 1, k] = w[k], -1.0
"""


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        assert self.out, self.err
        return json.loads(self.out, parse_constant=refuse)


def write_problem(folder, *sources, **files):
    """Later sources replace names of earlier ones. In `files`, a_py stands for a.py."""
    texts = {".".join(name.rsplit("_", 1)): text for name, text in files.items()}
    texts["problem.py"] = "\n".join(map(textwrap.dedent, sources))
    for name, text in texts.items():
        path = Path(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text), encoding="utf-8")
    return Path(folder)


def line_of(path, text):
    """The place of the last line that holds `text`, as messages give it."""
    lines = Path(path).read_text(encoding="utf-8").splitlines()
    return f"{Path(path).name}, line {max(n for n, line in enumerate(lines, 1) if text in line)}"


def numbers(result):
    """A result without the one field that depends on the clock."""
    return {key: value for key, value in result.items() if key != "seconds"}


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def wait_for(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


def heed_signals():
    """In a child: undo what nohup, or a shell that starts a background job, passed on to it."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


@contextlib.contextmanager
def started(*arguments, command=COMMAND, before=None, **options):
    """A process in a group of its own, as a terminal's job is. None of the group outlives it."""

    def prepare():
        heed_signals()
        if before is not None:
            before()

    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [*command, *map(str, arguments)],
        encoding="utf-8",
        start_new_session=True,
        preexec_fn=prepare,
        **(streams | options),
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)


def finish(process, text=None):
    out, err = process.communicate(text, timeout=PATIENCE)
    return Finished(process.returncode, out, err)


def run_process(*arguments, **options):
    with started(*arguments, **options) as process:
        return finish(process)


def obey_permissions():
    """For `before`: make root give up its right to write anywhere, in the program that follows."""
    drop_from_bounding_set, override_permissions = 24, 1
    if os.geteuid() == 0:
        ctypes.CDLL(None).prctl(drop_from_bounding_set, override_permissions, 0, 0, 0)
