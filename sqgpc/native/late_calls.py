"""Calls from compiled code to a function that may not be compiled yet.

The caller has a slot for the function's address. When it finds the slot empty, it takes the GIL and
asks this module by name. So its code holds no address, and can be cached on disk.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

_WORD = ir.IntType(64)
_ASKER = "sqgpc.ask_for_address"
_compilers: dict[str, Callable[[], Any]] = {}


class LateCall:
    """`compiled` gives the function's dispatcher, and keeps it in memory."""

    def __init__(self, function: Any, compiled: Callable[[], Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        _compilers[self._name] = compiled

    def generate(self, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """The code of a call, by numba's own convention."""
        module = builder.module
        stub = module.globals.get(self._name) or self._new_stub(context, module, signature)
        return _call(context, builder, stub, signature, values)

    def _new_stub(self, context: Any, module: Any, signature: Any) -> Any:
        """A function of its own, so that a caller which passes it by prepares nothing for it."""
        convention = context.call_conv
        kind = convention.get_function_type(signature.return_type, signature.args)
        stub = ir.Function(module, kind, self._name)
        slot = ir.GlobalVariable(module, _WORD, f"{self._name}.slot")
        stub.linkage = slot.linkage = "linkonce_odr"
        slot.initializer = _WORD(0)
        stub.attributes.add("alwaysinline")
        builder = ir.IRBuilder(stub.append_basic_block())
        with builder.if_then(_is_empty(builder, slot), likely=False):
            asker = module.globals.get(_ASKER) or _new_asker(context, module)
            name = context.insert_const_string(module, self._name)
            builder.store(builder.call(asker, [name]), slot)
            with builder.if_then(_is_empty(builder, slot), likely=False):
                convention.return_exc(builder)  # Python has set it.
        callee = builder.inttoptr(builder.load(slot), kind.as_pointer())
        values = convention.decode_arguments(builder, signature.args, stub)
        result = _call(context, builder, callee, signature, values)
        convention.return_value(
            builder, context.get_return_value(builder, signature.return_type, result)
        )
        return stub


def _call(context: Any, builder: Any, callee: Any, signature: Any, values: Any) -> Any:
    shape = signature.return_type, signature.args
    status, result = context.call_conv.call_function(builder, callee, *shape, values)
    with builder.if_then(status.is_error, likely=False):
        context.call_conv.return_status_propagate(builder, status)
    return result


def address_of(dispatcher: Any) -> int:
    (result,) = dispatcher.overloads.values()
    address = int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))
    if not address:
        raise LookupError("a compiled function has no address")
    return address


def _answer(name: str) -> int:
    return address_of(_compilers[name]())


def _is_empty(builder: Any, slot: Any) -> Any:
    return builder.icmp_unsigned("==", builder.load(slot), _WORD(0))


def _new_asker(context: Any, module: Any) -> Any:
    """`_answer` as a C function of a string. It returns 0 if that raises."""
    text = ir.IntType(8).as_pointer()
    asker = ir.Function(module, ir.FunctionType(_WORD, [text]), _ASKER)
    asker.linkage = "linkonce_odr"
    asker.attributes.add("noinline")
    asker.attributes.add("cold")
    builder = ir.IRBuilder(asker.append_basic_block())
    python = context.get_python_api(builder)

    def call(function: str, result: Any, *arguments: Any, fixed: int = 1) -> Any:
        kinds = [each.type for each in arguments[:fixed]]
        kind = ir.FunctionType(result, kinds, var_arg=fixed < len(arguments))
        callee = module.globals.get(function) or ir.Function(module, kind, function)
        return builder.call(callee, arguments)

    here, method, form = (
        context.insert_const_string(module, each) for each in (__name__, _answer.__name__, "s")
    )
    gil = python.gil_ensure()
    owner = call("PyImport_AddModule", text, here)
    answer = call("PyObject_CallMethod", text, owner, method, form, asker.args[0], fixed=3)
    with builder.if_then(builder.icmp_unsigned("==", answer, text(None))):
        python.gil_release(gil)
        builder.ret(_WORD(0))
    address = call("PyLong_AsLongLong", _WORD, answer)
    call("Py_DecRef", ir.VoidType(), answer)
    python.gil_release(gil)
    builder.ret(address)
    return asker
