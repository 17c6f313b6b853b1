"""Checks that NumPy makes and numba leaves out, put into the user's compiled code.

Even with `boundscheck`, numba returns a wrong number for `a += b` or `np.add(b, c, a)` when the
shapes differ or the arrays overlap, for a mask that is too short, and for `2 ** -k`. With these
checks the call fails instead, and plain Python either tells why or takes over.
"""

import contextlib
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.extending import register_jitable

from sqgpc.native.cache import use_disk_cache

# The tests show that the guards hold up to this release. On a later one they are tried first.
NEWEST_KNOWN = (0, 68)


def _check_operand(target: Any, operand: Any) -> None:
    for back in range(1, operand.ndim + 1):
        length = operand.shape[operand.ndim - back]
        if back > target.ndim or (length != 1 and length != target.shape[target.ndim - back]):
            raise ValueError


@register_jitable  # type: ignore[untyped-decorator]
def _extent(array: Any) -> tuple[int, int]:
    """The addresses of the first and the last element in memory."""
    low = high = int(np.int64(array.ctypes.data))
    for axis in range(array.ndim):
        reach = (array.shape[axis] - 1) * array.strides[axis]
        low, high = low + min(reach, 0), high + max(reach, 0)
    return low, high


def _check_apart(target: Any, operand: Any) -> None:
    """No element of `operand` may be read after it was written through `target`."""
    (low, high), (operand_low, operand_high) = _extent(target), _extent(operand)
    if high < operand_low or operand_high < low or target.size <= 1:
        return
    if target.shape != operand.shape or target.strides != operand.strides:
        raise ValueError
    for axis in range(target.ndim):
        shift, stride = low - operand_low, target.strides[axis]
        if stride != 0 and shift % stride == 0 and 0 < shift // stride < target.shape[axis]:
            raise ValueError


def _check_mask(array: Any, mask: Any) -> None:
    for axis in range(mask.ndim):
        if mask.shape[axis] != array.shape[axis]:
            raise IndexError


def _check_power(base: Any, exponent: Any) -> None:
    if abs(base) != 1 and (exponent < 0 or abs(float(base)) ** exponent >= 2.0**63):
        raise OverflowError


def _is_array(kind: Any) -> bool:
    return isinstance(kind, types.Array) and bool(kind.ndim > 0)


class _GuardedLower(Lower):  # type: ignore[misc]
    def lower_expr(self, resty: Any, expr: Any) -> Any:
        if expr.op == "inplace_binop":
            self._guard_output(expr.lhs, [expr.rhs])
        elif expr.op == "call":
            called = getattr(self.typeof(expr.func.name), "typing_key", None)
            if isinstance(called, np.ufunc) and len(expr.args) > called.nin:
                self._guard_output(expr.args[called.nin], expr.args[: called.nin])
        if expr.op in ("binop", "inplace_binop") and expr.fn.__name__ in ("pow", "ipow"):
            kinds = [self.typeof(side.name) for side in (expr.lhs, expr.rhs)]
            if all(isinstance(kind, types.Integer) for kind in kinds):
                self._call(_check_power, expr.lhs, expr.rhs)
        return super().lower_expr(resty, expr)

    def lower_getitem(self, resty: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        self._guard_index(array, index)
        return super().lower_getitem(resty, expr, array, index, signature)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        self._guard_index(array, index)
        return super().lower_setitem(array, index, value, signature)

    def _guard_output(self, target: Any, operands: list[Any]) -> None:
        for operand in operands:
            kinds = [self.typeof(variable.name) for variable in (target, operand)]
            if all(map(_is_array, kinds)):
                self._call(_check_operand, target, operand)
                self._call(_check_apart, target, operand)

    def _guard_index(self, array: Any, index: Any) -> None:
        kinds = [self.typeof(variable.name) for variable in (array, index)]
        if all(map(_is_array, kinds)) and kinds[1].dtype == types.boolean:
            self._call(_check_mask, array, index)

    def _call(self, check: Callable[..., None], *variables: Any) -> None:
        signature = types.none(*(types.unliteral(self.typeof(each.name)) for each in variables))
        values = [
            self._cast_var(each, kind) for each, kind in zip(variables, signature.args, strict=True)
        ]
        self.context.compile_internal(self.builder, check, signature, values)


class _GuardedLowering(NativeLowering):  # type: ignore[misc]
    _name = "sqgpc_guarded_lowering"
    lowering_class = _GuardedLower


register_pass(mutates_CFG=True, analysis_only=False)(_GuardedLowering)


class GuardedCompiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_GuardedLowering if step is NativeLowering else step, description)
            for step, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


_OPTIONS = {"boundscheck": True, "no_cfunc_wrapper": True, "pipeline_class": GuardedCompiler}
_SLIPS = 6


def _slip(which: int, a: Any, mask: Any) -> None:
    """With 0 nothing is wrong. Each other case is one that numba alone lets pass."""
    if which == 1:
        a += a[::-1]
    elif which == 2:
        np.add(a, a[::-1], a)
    elif which == 3:
        a[0] = a[mask].size
    elif which == 4:
        a[mask] = 0.0
    elif which == 5:
        a[0] = 2 ** (-which)
    elif which == 6:
        a[which] = 0.0


@functools.cache
def guarded_options() -> dict[str, Any]:
    """For `njit`. Raises if numba passes a guard by, as it would if it renamed what we override."""
    if numba.version_info.short > NEWEST_KNOWN:
        slip = numba.njit(_slip, **_OPTIONS)
        use_disk_cache(slip, Path(__file__).read_text(encoding="utf-8"))
        memory, mask = np.ones(_SLIPS + 1), np.ones(1, bool)  # With room for an unchecked index.
        slip(0, memory[:2], mask)
        for which in range(1, _SLIPS + 1):
            with contextlib.suppress(ValueError, IndexError, OverflowError):
                slip(which, memory[:2], mask)
                raise RuntimeError("it passes one of our checks by")
    return _OPTIONS
