"""`make bench`, or `make bench ONLY="speed quality"`: Markdown tables for docs/performance.md."""

import importlib
import os
import sys
import warnings

SUITES = (
    "limits",
    "honesty",
    "quality",
    "requirements",
    "simulators",
    "stochastic-constraints",
    "speed",
    "coupled",
    "growth",
    "commands",
    "workers",
    "application",
    "two-stage",
)


def main():
    # One core for us and for every peer.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    warnings.simplefilter("ignore")
    chosen = sys.argv[1:] or SUITES
    if unknown := set(chosen) - set(SUITES):
        sys.exit(f"no benchmark {', '.join(unknown)}; there are {', '.join(SUITES)}")
    for name in chosen:
        print(f"\n## {name}\n", flush=True)
        importlib.import_module(f"tests.benchmarks.{name.replace('-', '_')}").main()


if __name__ == "__main__":
    main()
