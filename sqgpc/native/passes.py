"""From a kernel's bytecode to LLVM code, by the few of numba's passes that plain loops need.

The others serve closures, arrays and reference counts, and take over half of the time. Without
them a variable has one type throughout its function. The numbers are the same.
"""

import functools
import operator
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.compiler_machinery import LoweringPass, register_pass
from numba.core.lowering import Lower
from numba.core.rewrites.static_getitem import RewriteConstGetitems
from numba.core.typed_passes import NativeLowering, NoPythonBackend, NopythonTypeInference
from numba.core.untyped_passes import FixupArgs, IRProcessing, TranslateByteCode

_SPANS = (types.range_state64_type, types.range_iter64_type)
_EXTREMES = {min: operator.lt, max: operator.gt}


class _Remembering:
    """numba's typing context, which would search all its templates anew at each operator."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._signatures: dict[Any, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, given: Any, keywords: Any) -> Any:
        if keywords or not all(isinstance(each, types.Type) for each in given):
            return self._context.resolve_function_type(function, given, keywords)
        key = function, *given
        if key not in self._signatures:
            self._signatures[key] = self._resolve(function, given)
        return self._signatures[key]

    def _resolve(self, function: Any, given: Any) -> Any:
        if _comparison_of(function):  # numba would compile a function for each set of types.
            kind = self._context.unify_types(*map(types.unliteral, given))
            return kind(*[kind] * len(given)) if len(given) > 1 else None
        return self._context.resolve_function_type(function, given, {})


def _comparison_of(function: Any) -> Any:
    return _EXTREMES.get(function.typing_key) if isinstance(function, types.Function) else None


_remembering = functools.cache(_Remembering)


class _PlainLower(Lower):  # type: ignore[misc]
    """Shorter code for what kernels are full of."""

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        if expr.op in ("getiter", "iternext") and self.typeof(expr.value.name) in _SPANS:
            step = self._begin_range if expr.op == "getiter" else self._next_in_range
            return step(self.context.get_value_type(resty)(None), self.loadvar(expr.value.name))
        if expr.op == "call" and (compare := _comparison_of(self.typeof(expr.func.name))):
            return self._extreme(resty, expr, compare)
        return super().lower_expr(resty, expr)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        signature = self.fndesc.calltypes[expr]
        kind, sides = signature.return_type, (expr.lhs, expr.rhs)
        if op is operator.pow and self.typeof(expr.rhs.name) == types.literal(2):
            op, signature, sides = operator.mul, kind(kind, kind), (expr.lhs, expr.lhs)
        result = self._apply(op, signature, list(map(self._cast_var, sides, signature.args)))
        return self.context.cast(self.builder, result, kind, resty)

    def alloca_lltype(self, name: str, lltype: Any, datamodel: Any = None) -> Any:
        return cgutils.alloca_once(self.builder, lltype)

    def _apply(self, op: Any, signature: Any, values: Any) -> Any:
        typing = _remembering(self.context.typing_context)
        function = typing.resolve_value_type(op)
        signature = typing.resolve_function_type(function, signature.args, {})
        return self.context.get_function(function, signature)(self.builder, values)

    def _extreme(self, resty: Any, expr: Any, compare: Any) -> Any:
        kind = self.fndesc.calltypes[expr].return_type
        best, *others = (self._cast_var(each, kind) for each in expr.args)
        for other in others:
            is_better = self._apply(compare, types.boolean(kind, kind), (other, best))
            best = self.builder.select(is_better, other, best)
        return self.context.cast(self.builder, best, kind, resty)

    def _begin_range(self, iterator: Any, span: Any) -> Any:
        start, stop, step = cgutils.unpack_tuple(self.builder, span, 3)
        for place, part in enumerate((cgutils.alloca_once_value(self.builder, start), stop, step)):
            iterator = self.builder.insert_value(iterator, part, place)
        return iterator

    def _next_in_range(self, pair: Any, iterator: Any) -> Any:
        builder = self.builder
        counter, stop, step = cgutils.unpack_tuple(builder, iterator, 3)
        index = builder.load(counter)
        builder.store(builder.add(index, step, flags=["nsw"]), counter)
        rises = builder.icmp_signed(">", step, step.type(0))
        within = builder.select(rises, *(builder.icmp_signed(way, index, stop) for way in "<>"))
        return builder.insert_value(builder.insert_value(pair, index, 0), within, 1)


class _PlainLowering(NativeLowering):  # type: ignore[misc]
    lowering_class = _PlainLower


class PlainPasses(LoweringPass):  # type: ignore[misc]
    """They are one pass to numba, which analyses the whole function again after each."""

    _name = "sqgpc_plain_passes"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for step in (TranslateByteCode, FixupArgs, IRProcessing):
            step().run_pass(state)
        rewrite, blocks = RewriteConstGetitems(state), state.func_ir.blocks
        for label, block in blocks.items():
            for each in block.find_insts(ir.Assign):
                # A variable that is set to a global could take no other value.
                if isinstance(each.value, ir.Global) and isinstance(each.value.value, int | float):
                    each.value = ir.Const(each.value.value, each.loc)
            if rewrite.match(state.func_ir, block, None, None):
                blocks[label] = rewrite.apply()
        context, state.typingctx = state.typingctx, _remembering(state.typingctx)
        NopythonTypeInference().run_pass(state)
        state.typingctx = context
        for step in (_PlainLowering, NoPythonBackend):
            step().run_pass(state)
        return False


register_pass(mutates_CFG=False, analysis_only=False)(PlainPasses)
