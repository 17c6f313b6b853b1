"""Whole commands: how soon they start, and how a comparison uses the cores."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.report import best_time, duration, head, row

SQGPC = Path(sys.executable).with_name("sqgpc")
SHORT_RUN = (SQGPC, "run", "water", "--iterations", "1000")
PLAIN_PYTHON = """
import statistics

x0 = [1.0, 2.0, 3.0]
sample = lambda rng, n: rng.normal(size=(n, 3))
objective = lambda x, w: statistics.fmean((x - w) ** 2)
"""
COMPARISON = (
    SQGPC,
    "compare",
    "water",
    "--preset",
    "auto",
    "--preset",
    "vax",
    "--iterations",
    "2e6",
)


def main():
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"SQGPC_CACHE": f"{folder}/cache"}
        environment.pop("OPENBLAS_NUM_THREADS", None)

        def seconds(*command):
            began = time.perf_counter()
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            return time.perf_counter() - began

        def first_start(*command):
            shutil.rmtree(environment["SQGPC_CACHE"], ignore_errors=True)
            return seconds(*command)

        Path(folder, "problem.py").write_text(PLAIN_PYTHON, encoding="utf-8")
        plain = min(first_start(SQGPC, "run", folder, *SHORT_RUN[3:]) for _ in range(3))
        first = min(first_start(*SHORT_RUN) for _ in range(3))
        second = best_time(lambda: seconds(*SHORT_RUN))
        numba = best_time(lambda: seconds(sys.executable, "-c", "import numba"))
        one, two = (min(seconds(*COMPARISON, "--jobs", jobs) for _ in range(2)) for jobs in "12")
        head("command", "time", "against")
        row("`sqgpc --help`", duration(best_time(lambda: seconds(SQGPC, "--help"))), "")
        for command, taken in (
            ("`sqgpc run water --iterations 1000`, first start", first),
            ("the same, second start", second),
            ("a plain Python objective with no gradient, first start", plain),
        ):
            row(
                command,
                duration(taken),
                f"{taken / numba:.3g} × `import numba` ({duration(numba)})",
            )
        row(
            "`sqgpc compare`, 20 runs of 2 million iterations, 2 jobs",
            duration(two),
            f"{one / two:.2f} × as fast as 1 job ({duration(one)})",
        )
