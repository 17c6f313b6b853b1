"""The commands and the Python of the pages that no other test reads, exactly as they stand."""

import re
import shlex
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import sqgpc
from tests.problem.fortran.codes import needs_gfortran
from tests.user import BOWL, write_problem

ROOT = Path(__file__).parents[1]
# Their own tests name them. The last two hold pip, make and pytest, which `.ci/run` calls.
READ_ELSEWHERE = (
    "tutorial python compare tour parameters two-stage tables files install architecture"
)
HERE = ["README.md"] + [
    f"docs/{name}.md"
    for name in (
        "checkpoints",
        "failures",
        "fortran",
        "requirements",
        "simulators",
        "trust",
        "workers",
    )
]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def commands(page):
    """Those in blocks, and those of the README's table and the line below it."""
    lines = re.findall(r"^sqgpc (.*)", text(page), re.MULTILINE)
    lines += re.findall(r"`sqgpc ((?:new|run|check) .*?)`", text(page)) * (page == "README.md")
    return [shlex.split(line, comments=True) for line in lines]


def test_no_page_with_a_snippet_is_left_out():
    pages = {page.stem for page in (ROOT / "docs").glob("*.md") if "```" in text(page)}
    assert pages == {*READ_ELSEWHERE.split(), *(Path(page).stem for page in HERE[1:])}


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[needs_gfortran] * ("water77" in text(page)))
        for page in HERE
        if commands(page)
    ],
)
def test_the_commands_succeed(cli, page):
    folder = write_problem("myproblem", BOWL)
    (folder / "PARAM").write_text("format: 1\nnumber_of_iterations: 20\nfinal_samples: 50")
    for command in commands(page):
        if "--scheduler" not in command:  # test_cluster.py has one.
            finished = cli(*command, *shorter(command))
            assert finished.status == 0, finished.err
            assert page != "README.md" or "warning" not in finished.out + finished.err


def shorter(command):
    """Of two limits, the first that is met ends a run."""
    return ["--evaluations", "100"] if "--time-limit" in command else []


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", [page for page in HERE if "```python" in text(page)])
def test_the_python_succeeds(here, page):
    results = []

    class Recording:
        @staticmethod
        def minimize(*given, **keys):
            keys |= {"number_of_iterations": 20} if "workers" in keys else {}
            results.append(sqgpc.minimize(*given, **keys))
            return results[-1]

    def simulate(x, w):
        return np.sum((x - w[0]) ** 2)

    with ThreadPoolExecutor(2) as pool:
        scope = {"simulate": simulate, "route": simulate, "x0": [0.0], "pool": pool}
        scope |= {"sample": lambda rng, n: rng.random(n), "LinearConstraint": LinearConstraint}
        for block in re.findall(r"```python\n(.*?)```", text(page), re.DOTALL):
            exec(block.replace("import sqgpc\n", ""), scope | {"sqgpc": Recording})
    assert results and all(result.success for result in results)
    assert all(result.converged for result in results if result.nit > 20)
