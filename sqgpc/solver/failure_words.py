"""What the user is told of a call that failed."""

import re

from sqgpc.arrays import Floats
from sqgpc.native import status
from sqgpc.native.foreign import ForeignFailure
from sqgpc.native.functions import Function, NotRepeated, WrongResult
from sqgpc.solver.rows import point_text
from sqgpc.solver.workers.batch import WorkerDied
from sqgpc.solver.workers.crew import WorkersFailed
from sqgpc.system.users_code import Described, describe_exception

_ROWS = re.compile(r"must return (\d+) numbers, but returned an array of shape \(\d+, \1\)")


def describe_call(
    function: Function,
    omega: Floats,
    code: int,
    error: BaseException | None,
    *,
    has_one_output: bool,
) -> str:
    """`has_one_output` is for an objective or a gradient with no requirements declared."""
    if code == status.NOT_FINITE:
        given = f" for w = {point_text(omega)}" if omega.size else ""
        return f"{function.name} returned a value that is not finite{given}{function.place}"
    if isinstance(error, WorkersFailed):
        return str(error)
    what = describe_error(function.name, error, function.place)
    has_more = "one number, but returned an array" in what or _ROWS.search(what)
    if isinstance(error, WrongResult) and has_more and has_one_output:
        what += "; further outputs need `requirements`, a list with a dict for each"
    may_be_of_w = isinstance(error, IndexError | ValueError) or (
        isinstance(error, Described) and error.is_index_or_value_error
    )
    if may_be_of_w and function.arity > 1 and not omega.size:
        return f"{what}; w is empty, as there is no sample"
    if may_be_of_w and function.arity > 1 and "only integers, slices" in what:
        return f"{what}; x and w are plain arrays, so write w[0] for the first column"
    return what


def describe_error(name: str, error: BaseException | None, place: str) -> str:
    if isinstance(error, WrongResult | ForeignFailure | NotRepeated | WorkerDied):
        return f"{name} {error}{place}"
    if error is None:
        return (
            f"{name} failed as compiled code, though not when repeated in plain Python{place}: "
            "it may have drawn other noise"
        )
    described = describe_exception(error)
    return f"{name} raised {described}{'' if ', line ' in described else place}"
