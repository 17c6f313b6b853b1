"""Mutable records that Python and compiled code share.

A `Struct` reaches compiled code as one pointer. Tuples of arrays are copied at every call, and a
jitclass is compiled anew in every process; a struct costs neither. Fields are declared by
annotation: `bool`, `int`, `float`, `Floats`, `Ints` (both 1-D), or another struct. Only Python
can put an array or a struct into a field.
"""

import functools
import inspect
from collections.abc import Mapping
from typing import Any, ClassVar, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload_attribute,
    register_model,
    typeof_impl,
    unbox,
)

from sqgpc.arrays import Floats, Ints
from sqgpc.native import interpreted
from sqgpc.native.fallback import private_means
from sqgpc.native.vector_type import VectorType, make_vector, tagged

_WORD = ir.IntType(64)
_SCALARS: dict[Any, Any] = {bool: types.boolean, int: types.int64, float: types.float64}
_DTYPES: dict[Any, Any] = {Floats: np.float64, Ints: np.int64}
_ARRAYS: dict[Any, Any] = {Floats: VectorType(types.float64), Ints: VectorType(types.int64)}


class _StructType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, layout: dict[str, tuple[int, Any]]) -> None:
        self.layout = layout
        super().__init__(name=f"Struct({name})")


class _Field:
    """A scalar or a struct's address takes one word; an array takes its address and length."""

    def __init__(self, name: str, kind: Any, word: int) -> None:
        self.name, self.kind, self.word = name, kind, word

    def __get__(self, struct: "Struct", owner: type) -> Any:
        if self.kind is float:
            return struct._reals[self.word]
        if self.kind in _SCALARS:
            return self.kind(struct._words[self.word])
        return struct._held[self.name]

    def __set__(self, struct: "Struct", value: Any) -> None:
        if self.kind is float:
            struct._reals[self.word] = float(value)
        elif self.kind in _SCALARS:
            struct._words[self.word] = int(value)
        elif self.kind in _DTYPES:
            array = np.ascontiguousarray(value, _DTYPES[self.kind]).reshape(-1)
            struct._words[self.word], struct._words[self.word + 1] = array.ctypes.data, array.size
            struct._held[self.name] = array
        else:
            struct._words[self.word] = value._address
            struct._held[self.name] = value


class Struct:
    """Scalars start at zero, and arrays as `size` zeros, unless they are given."""

    fields: ClassVar[Mapping[str, Any]]
    _numba_type_: ClassVar[_StructType]
    _length: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls.fields = inspect.get_annotations(cls)
        layout, word = {}, 0
        for name, kind in cls.fields.items():
            setattr(cls, name, _Field(name, kind, word))
            layout[name] = (word, _numba_type(kind))
            word += 2 if kind in _ARRAYS else 1
            if not _type_all_fields():
                _overload_field(name)
        cls._length = word
        cls._numba_type_ = _StructType(cls.__name__, layout)

    def __init__(self, size: int = 0, **given: Any) -> None:
        memory = np.zeros(self._length, np.int64)
        self._address = memory.ctypes.data
        self._words: Any = memory.data
        self._reals: Any = memory.view(np.float64).data
        self._held: dict[str, Any] = {}
        for name, kind in self.fields.items():
            if name in given:
                setattr(self, name, given.pop(name))
            elif kind in _DTYPES:
                setattr(self, name, np.zeros(size, _DTYPES[kind]))
            elif kind not in _SCALARS:
                setattr(self, name, kind(size))
        if given:
            raise TypeError(f"{type(self).__name__} has no field {', '.join(given)}")


def declared_signature(function: Any) -> Any:
    declared = {name: _numba_type(kind) for name, kind in inspect.get_annotations(function).items()}
    return declared.pop("return")(*declared.values())


def _numba_type(kind: Any) -> Any:
    if kind is None:
        return types.none
    if get_origin(kind) is tuple:
        return types.Tuple([_numba_type(part) for part in get_args(kind)])
    return _SCALARS.get(kind) or _ARRAYS.get(kind) or kind._numba_type_


@register_model(_StructType)
class _StructModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, struct_type: _StructType) -> None:
        super().__init__(manager, struct_type, _WORD.as_pointer())


@functools.cache
def _type_all_fields() -> bool:
    """Tell numba the type of any field of any struct, if it can be told so."""
    with private_means(otherwise="the solver takes longer to compile"):
        from numba.core.typing.templates import AttributeTemplate

        class Fields(AttributeTemplate):  # type: ignore[misc]
            key = _StructType

            def generic_resolve(self, struct_type: _StructType, name: str) -> Any:
                return struct_type.layout[name][1] if name in struct_type.layout else None

        # A template cannot be withdrawn, so it is tried first.
        example = _StructType("", {"field": (0, types.int64)})
        if Fields(None).resolve(example, "field") == types.int64:
            infer_getattr(Fields)
            return True
    return False


@functools.cache
def _overload_field(name: str) -> None:
    """The public way to the same end, which compiles a function for each field."""

    def read(typing_context: Any, struct_type: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _get_field(context, builder, struct_type, values[0], name)

        return struct_type.layout[name][1](struct_type), generate

    def choose_getter(struct):  # type: ignore[no-untyped-def]
        def getter(struct):  # type: ignore[no-untyped-def]
            return read_field(struct)

        getter.__qualname__ = f"get_{name}"  # Machine code is linked by name.
        return getter if name in struct.layout else None

    read_field = intrinsic(read)
    overload_attribute(_StructType, name)(choose_getter)


def _slot(builder: Any, struct: Any, word: int, held: Any) -> Any:
    return builder.bitcast(builder.gep(struct, [_WORD(word)]), held.as_pointer())


def _get_field(context: Any, builder: Any, struct_type: Any, struct: Any, name: str) -> Any:
    word, kind = struct_type.layout[name]

    def load(offset: int, held: Any) -> Any:
        value = builder.load(_slot(builder, struct, word + offset, held))
        return tagged(builder, value, f"{struct_type}.{name}")

    if kind == types.boolean:
        return builder.icmp_signed("!=", load(0, _WORD), _WORD(0))
    if isinstance(kind, VectorType):
        data = load(0, context.get_value_type(kind.dtype).as_pointer())
        return make_vector(context, builder, kind, data, load(1, _WORD))
    return load(0, context.get_value_type(kind))


def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    word, kind = signature.args[0].layout[name]
    if kind not in _SCALARS.values():
        raise TypeError(f"compiled code cannot replace the field {name}")
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    if kind == types.boolean:
        value = builder.zext(value, _WORD)
    store = builder.store(value, _slot(builder, arguments[0], word, value.type))
    tagged(builder, store, f"{signature.args[0]}.{name}")


def _unbox_struct(struct_type: Any, struct: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(struct, "_address")
    pointer = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    return NativeValue(unboxer.builder.bitcast(pointer, _WORD.as_pointer()))


def _call_address(typing_context: Any, address: Any, vectors: Any) -> Any:
    """Call the C function at an address with a tuple of vectors; it returns an integer.

    Each vector is passed as its pointer and its length.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        passed = [
            builder.extract_value(values[1], [index, part])
            for index in range(len(vectors))
            for part in (0, 1)
        ]
        function_type = ir.FunctionType(_WORD, [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], function_type.as_pointer()), passed)

    return types.int64(address, vectors), generate


lower_getattr_generic(_StructType)(_get_field)
lower_setattr_generic(_StructType)(_set_field)
unbox(_StructType)(_unbox_struct)
typeof_impl.register(Struct)(lambda struct, context: struct._numba_type_)
call_address: Any = interpreted.call_address if config.DISABLE_JIT else intrinsic(_call_address)
