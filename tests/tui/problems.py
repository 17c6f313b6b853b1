"""Small problems that misbehave in one way each."""

BOWL = """
import numpy as np

x0 = [4.0, -3.0]

def sample(rng, n):
    return rng.standard_normal((n, 2))

def objective(x, w):
    return float(((x - w) ** 2).sum())
"""

# Each call waits for a file from the test, so a slow function needs no clock.
GATED = """
import time
from pathlib import Path

x0 = [4.0]
HERE = Path(__file__).parent
calls = []

def objective(x):
    return float(x[0] ** 2)

def gradient(x):
    calls.append(None)
    (HERE / f"began{len(calls)}").touch()
    while not (HERE / f"go{len(calls)}").exists():
        time.sleep(0.01)
    return 2 * x
"""

FAILING = """
from pathlib import Path

x0 = [4.0]
calls = []

def objective(x):
    return float(x[0] ** 2)

def gradient(x):
    calls.append(None)
    if len(calls) > 3 and not (Path(__file__).parent / "mended").exists():
        raise ValueError("the [bold]model broke")
    return 2 * x
"""

CHATTY = """
import os, subprocess, sys, warnings

print("NOISE on loading")
x0 = [4.0]

def objective(x):
    return float(x[0] ** 2)

def gradient(x):
    print("NOISE \\x1b[2J from print")
    warnings.warn("NOISE from a warning")
    os.write(2, b"NOISE from a descriptor\\n")
    sys.__stdout__.write("NOISE from the first stream\\n")
    sys.__stdout__.flush()
    subprocess.run("cat; echo last words of a subprocess", shell=True)
    return 2 * x
"""

WIDE = """
import numpy as np

x0 = np.arange(1.0, 1001.0)
names = ["[red]x", *(f"v{i}" for i in range(2, 1001))]

def objective(x):
    return (x * x).sum()

def gradient(x):
    return 2 * x
"""
