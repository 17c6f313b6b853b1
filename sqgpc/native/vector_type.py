"""What a 1-D array is inside the engine: a pointer and a length.

numba's arrays check each index for being negative, and LLVM must assume that a store into one
changes every field of every struct. A vector has no negative indices, and its loads and stores are
tagged by type, so fields stay in registers. With NUMBA_BOUNDSCHECK=1 its indices are checked.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
)

from sqgpc.native import interpreted


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Vector({dtype})")


@register_model(VectorType)
class _VectorModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: VectorType) -> None:
        members = [("data", types.CPointer(kind.dtype)), ("size", types.int64)]
        super().__init__(manager, kind, members)


def tagged(builder: Any, access: Any, name: str) -> Any:
    """Promise LLVM that this load or store overlaps none that has another name."""
    module = builder.module
    zero = ir.IntType(64)(0)
    kind = module.add_metadata([name, module.add_metadata(["sqgpc"]), zero])
    access.set_metadata("tbaa", module.add_metadata([kind, kind, zero]))
    return access


def make_vector(context: Any, builder: Any, kind: VectorType, data: Any, size: Any) -> Any:
    empty = context.get_value_type(kind)(ir.Undefined)
    return builder.insert_value(builder.insert_value(empty, data, 0), size, 1)


def _element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.int64)
    if config.BOUNDSCHECK:
        outside = builder.icmp_unsigned(">=", index, builder.extract_value(values[0], 1))
        with builder.if_then(outside, likely=False):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
    return builder.gep(builder.extract_value(values[0], 0), [index], inbounds=True)


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    load = builder.load(_element(context, builder, signature, values))
    return tagged(builder, load, signature.args[0].name)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    value = context.cast(builder, values[2], signature.args[2], kind.dtype)
    tagged(builder, builder.store(value, _element(context, builder, signature, values)), kind.name)
    return context.get_dummy_value()


def _slice(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """`vector[start:stop]`, with both given and within it."""
    span = context.make_helper(builder, signature.args[1], values[1])
    data = builder.gep(builder.extract_value(values[0], 0), [span.start])
    return make_vector(
        context, builder, signature.args[0], data, builder.sub(span.stop, span.start)
    )


def _type_of_item(vector: Any, index: Any) -> Any:
    if not isinstance(vector, VectorType):
        return None
    return vector if isinstance(index, types.SliceType) else vector.dtype


def _type_of_assignment(vector: Any, index: Any, value: Any) -> Any:
    return types.none if isinstance(vector, VectorType) else None


def _as_vector(typing_context: Any, array: Any) -> Any:
    """The vector of a contiguous 1-D array that Python passed to an entry."""
    kind = VectorType(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = context.make_array(array)(context, builder, values[0])
        return make_vector(context, builder, kind, given.data, given.nitems)

    return (kind(array), generate) if array.is_c_contig and array.ndim == 1 else None


make_attribute_wrapper(VectorType, "size", "size")
type_callable(operator.getitem)(lambda context: _type_of_item)
type_callable(operator.setitem)(lambda context: _type_of_assignment)
lower_builtin(operator.getitem, VectorType, types.Integer)(_load)
lower_builtin(operator.getitem, VectorType, types.SliceType)(_slice)
lower_builtin(operator.setitem, VectorType, types.Integer, types.Number)(_store)
as_vector: Any = interpreted.as_vector if config.DISABLE_JIT else intrinsic(_as_vector)
