"""Letting the processes that a problem.py starts find its functions.

Pickle sends a function as its module's name. A process that is spawned, or comes from a fork
server, imports that name along its parent's `sys.path`. So a load leaves a stretch there: a folder
with a module of that name, the problem's own folders, and last the file that the module runs.
"""

import contextlib
import multiprocessing.pool
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from pathlib import Path
from typing import Any

from sqgpc.problem.python_file.source import compile_file
from sqgpc.system.current_folder import visiting

MODULE_NAME = "sqgpc_problem"
_STAND_IN_FOLDER = str(Path(__file__).with_name("for_children"))


def problem_paths(file: Path, folders: Sequence[str] = ()) -> list[str]:
    return [_STAND_IN_FOLDER, *folders, str(file)]


def present_problem_paths() -> list[str]:
    """The stretch that the last load left in `sys.path`, in this process or in its parent."""
    rest = sys.path[sys.path.index(_STAND_IN_FOLDER) :] if _STAND_IN_FOLDER in sys.path else []
    ends = (k for k, entry in enumerate(rest, 1) if str(entry).lower().endswith(".py") and k > 1)
    return rest[: next((k for k in ends if not Path(rest[k - 1]).is_dir()), 0)]


def run_parents_problem(namespace: dict[str, Any]) -> None:
    file = Path(present_problem_paths()[-1])
    namespace["__file__"] = str(file)
    sys.path.insert(0, str(file.parent))
    with visiting(file.parent), _pools_of_one_thread():
        exec(compile_file(file), namespace)


class _ThreadExecutor(futures.ThreadPoolExecutor):
    def __init__(
        self,
        max_workers: int | None = None,
        mp_context: object = None,
        initializer: Callable[..., object] | None = None,
        initargs: tuple[Any, ...] = (),
        **_: object,
    ) -> None:
        super().__init__(1, initializer=initializer, initargs=initargs)


def _thread_pool(
    context: object,
    processes: int | None = None,
    initializer: Callable[..., object] | None = None,
    initargs: tuple[Any, ...] = (),
    maxtasksperchild: int | None = None,
) -> multiprocessing.pool.ThreadPool:
    return multiprocessing.pool.ThreadPool(1, initializer, initargs)


@contextlib.contextmanager
def _pools_of_one_thread() -> Iterator[None]:
    """A problem.py has no main block for its pool, which each of the pool's workers would start."""
    stand_ins: dict[tuple[object, str], object] = {
        (futures, "ProcessPoolExecutor"): _ThreadExecutor,
        (multiprocessing.context.BaseContext, "Pool"): _thread_pool,
        (multiprocessing, "Pool"): lambda *given, **named: _thread_pool(None, *given, **named),
    }
    with contextlib.ExitStack() as stack:
        for (home, name), stand_in in stand_ins.items():
            stack.callback(setattr, home, name, getattr(home, name))
            setattr(home, name, stand_in)
        yield
