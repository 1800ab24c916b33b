"""Calling a function by a name that is looked up at the first call.

Machine code that names an unbound symbol crashes its process, and code from a cache can run before
nbhom has been imported. So no symbol is left to the linker: the first call takes the GIL, imports
the module below, asks it for the address, and keeps that. Users' caches hold the two names below,
so they can never change.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir

RESOLVER_MODULE = "nbhom.core.interface.operations"
RESOLVER = "address_of"

POINTER = ir.IntType(8).as_pointer()
INT = ir.IntType(32)
_WORD = ir.IntType(64)


def call_c(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Emit a call of a function of the C library, or of Python's stable interface."""
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    function = builder.module.globals.get(name) or ir.Function(builder.module, prototype, name)
    return builder.call(builder.bitcast(function, prototype.as_pointer()), arguments)


def c_string(builder: Any, text: str) -> Any:
    """Return the address of a constant that holds this text."""
    data = bytearray(text.encode() + b"\0")
    module = builder.module
    value = ir.ArrayType(ir.IntType(8), len(data))(data)
    constant = ir.GlobalVariable(module, value.type, module.get_unique_name("nbhom.text"))
    constant.initializer = value
    constant.global_constant = True
    constant.linkage = "private"
    return builder.bitcast(constant, POINTER)


def is_null(builder: Any, pointer: Any) -> Any:
    """Emit a test of whether a pointer is null."""
    return builder.icmp_unsigned("==", pointer, pointer.type(None))


def _define_lookup(module: Any, symbol: str) -> Any:
    """Define a function that asks Python for the address. With an exception set, it returns 0."""
    lookup = ir.Function(module, ir.FunctionType(_WORD, []), f"{symbol}.lookup")
    lookup.linkage = "internal"
    lookup.attributes.add("noinline")
    builder = ir.IRBuilder(lookup.append_basic_block())
    state = call_c(builder, "PyGILState_Ensure", INT)
    owned: list[Any] = []

    def leave(address: Any) -> None:
        for reference in owned:
            call_c(builder, "Py_DecRef", ir.VoidType(), reference)
        call_c(builder, "PyGILState_Release", ir.VoidType(), state)
        builder.ret(address)

    def new_object(function: str, *arguments: Any) -> Any:
        made = call_c(builder, function, POINTER, *arguments)
        with builder.if_then(is_null(builder, made)):
            leave(_WORD(0))
        owned.append(made)
        return made

    home = new_object("PyImport_ImportModule", c_string(builder, RESOLVER_MODULE))
    resolver = new_object("PyObject_GetAttrString", home, c_string(builder, RESOLVER))
    arguments = new_object("PyTuple_New", _WORD(1))
    new_object("PyUnicode_FromString", c_string(builder, symbol))
    call_c(builder, "PyTuple_SetItem", INT, arguments, _WORD(0), owned.pop())  # the tuple takes it
    address = new_object("PyObject_CallObject", resolver, arguments)
    leave(call_c(builder, "PyLong_AsLongLong", _WORD, address))
    return lookup


def call_late(context: Any, builder: Any, symbol: str, result: Any, arguments: list[Any]) -> Any:
    """Emit a call of `symbol`. If it cannot be found, the calling function passes on the error."""
    module = builder.module
    name = f"{symbol}.address"
    if name not in module.globals:
        slot = ir.GlobalVariable(module, _WORD, name)
        slot.initializer = _WORD(0)
        slot.linkage = "internal"
        _define_lookup(module, symbol)
    slot = module.globals[name]
    is_unknown = builder.icmp_unsigned("==", builder.load_atomic(slot, "acquire", 8), _WORD(0))
    with builder.if_then(is_unknown, likely=False):
        found = builder.call(module.globals[f"{symbol}.lookup"], [])
        with builder.if_then(builder.icmp_unsigned("==", found, _WORD(0))):
            context.call_conv.return_exc(builder)
        builder.store_atomic(found, slot, "release", 8)
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    address = builder.load_atomic(slot, "acquire", 8)
    return builder.call(builder.inttoptr(address, prototype.as_pointer()), arguments)
