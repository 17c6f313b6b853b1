"""One cache of compiled code for the whole test run, apart from the user's own."""

import os
from pathlib import Path

# Set on import, so that workers and subprocesses inherit it, and the engine compiles once.
os.environ["SQGPC_CACHE"] = str(Path(__file__).resolve().parents[1] / ".pytest_cache" / "sqgpc")
