"""The CPU time and the memory of some work, in a process of its own. It needs Linux."""

import ctypes
import gc
import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measured(work):
    """Its result, its seconds, and the megabytes by which the process's peak grew."""
    # What loading and compiling have freed, and their peak, would hide the work's.
    gc.collect()
    getattr(ctypes.CDLL(None), "malloc_trim", lambda _: None)(0)
    Path("/proc/self/clear_refs").write_text("5")
    before, began = _peak(), time.process_time()
    result = work()
    return result, time.process_time() - began, _peak() - before


def _peak():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024
