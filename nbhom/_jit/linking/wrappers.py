"""The LLVM IR of an entry point's two symbols: one for compiled callers, and one for Python.

Each picks an operation by its number. The one for Python is what an extension module would have:
it turns a message's objects into words, lets go of the GIL for the call, and builds the reply.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import Any

from llvmlite import ir

from ..late_binding import INT, POINTER, c_string, call_c, is_null
from ..messages.annotations import ArrayLayout, array_layout, members, word_count
from ..messages.operation import (
    ELEMENT_TYPES,
    FROM_PYTHON,
    OBJECT_HEADER,
    PYTHON_ERROR,
    UNKNOWN_OPERATION,
    Constants,
    Operation,
    number_of,
)
from ..words import WORD, from_word, load_words, to_word

_WORDS = WORD.as_pointer()
_BYTE = ir.IntType(8)
_VOID = ir.VoidType()
# Numba's own convention, for a function of two addresses: the first two arguments are for its
# result and its exception.
_KERNEL = ir.FunctionType(INT, [POINTER.as_pointer(), POINTER.as_pointer(), WORD, WORD])

# Offsets from the end of the object's header, which NumPy's C interface fixes.
_CLASS, _DATA, _NDIM, _SHAPE, _DTYPE, _FLAGS = -8, 0, 8, 16, 40, 48  # of `PyArrayObject`
_ELEMENT_TYPE, _BYTE_ORDER = 0, 10  # of `PyArray_Descr`
_C_CONTIGUOUS, _ALIGNED, _WRITEABLE = 0x1, 0x100, 0x400


def _define(module: Any, name: str, result: Any, *arguments: Any) -> tuple[Any, Any]:
    """Add a function to the module, and return it with a builder at its first instruction."""
    function = ir.Function(module, ir.FunctionType(result, arguments), name)
    return function, ir.IRBuilder(function.append_basic_block())


def _field(builder: Any, owner: Any, offset: int, kind: Any) -> Any:
    """Emit a load of the field of this type that lies `offset` bytes past an object's header."""
    start = builder.add(builder.load(builder.module.globals[OBJECT_HEADER]), WORD(offset))
    return builder.load(builder.bitcast(builder.gep(owner, [start]), kind.as_pointer()))


def _define_array_reader(module: Any) -> Any:
    """Define the function that writes an array's words, and says whether it is as it must be."""
    arguments = POINTER, POINTER, POINTER, INT, INT, _WORDS
    function, builder = _define(module, "read_array", ir.IntType(1), *arguments)
    function.attributes.add("noinline")
    array, array_class, element_type, ndim, flags, words = function.args

    def require(first: Any, relation: str, second: Any) -> None:
        with builder.if_then(builder.not_(builder.icmp_unsigned(relation, first, second))):
            builder.ret(ir.IntType(1)(0))

    own_class = _field(builder, array, _CLASS, POINTER)
    require(call_c(builder, "PyType_IsSubtype", INT, own_class, array_class), "!=", INT(0))
    require(_field(builder, array, _NDIM, INT), "==", ndim)
    require(builder.and_(_field(builder, array, _FLAGS, INT), flags), "==", flags)
    dtype = _field(builder, array, _DTYPE, POINTER)
    require(_field(builder, dtype, _ELEMENT_TYPE, POINTER), "==", element_type)
    require(_field(builder, dtype, _BYTE_ORDER, _BYTE), "!=", _BYTE(ord(">")))
    builder.store(_field(builder, array, _DATA, WORD), words)
    shape = _field(builder, array, _SHAPE, _WORDS)
    for axis, extent in zip(range(3), load_words(builder, shape), strict=False):
        builder.store(extent, builder.gep(words, [WORD(1 + axis)]))
        with builder.if_then(builder.icmp_signed("==", ndim, INT(axis + 1))):
            builder.ret(ir.IntType(1)(1))
    builder.ret(ir.IntType(1)(0))
    return function


class _PythonWrapper:
    """The function that runs one operation for Python. With an exception set, it returns null."""

    def __init__(self, module: Any, operation: Operation, entry: Any) -> None:
        name = f"wrapper.{number_of(operation)}"
        self.function, self.builder = _define(module, name, POINTER, POINTER, POINTER)
        builder, asked = self.builder, tuple[operation.subject, operation.request]  # type: ignore[name-defined]
        self.function.attributes.add("noinline")
        self.words = builder.alloca(WORD, word_count(asked))
        self.count = 0
        reply = builder.alloca(WORD, max(word_count(operation.reply), 1))
        self.constants = {
            name: self._item(self.function.args[0], k) for k, name in enumerate(Constants._fields)
        }
        self.element_types = {
            name: self._item(self.constants["element_types"], k)
            for k, name in enumerate(ELEMENT_TYPES)
        }
        self._read(asked, self.function.args[1], "")
        self._return_if(builder.not_(is_null(builder, call_c(builder, "PyErr_Occurred", POINTER))))
        state = call_c(builder, "PyEval_SaveThread", POINTER)
        code = builder.call(entry, [WORD(number_of(operation)), self.words, reply])
        call_c(builder, "PyEval_RestoreThread", _VOID, state)
        self._return_if(builder.icmp_signed("==", code, INT(PYTHON_ERROR)))
        self._raise_if(builder.icmp_signed("!=", code, INT(0)), "index_error", "out of bounds")
        builder.ret(self._reply(operation.reply, load_words(builder, reply)))

    def _return_if(self, has_failed: Any) -> None:
        """Emit a return of null on failure, where Python's exception is set already."""
        with self.builder.if_then(has_failed, likely=False):
            self.builder.ret(POINTER(None))

    def _raise_if(self, has_failed: Any, error: str, text: str) -> None:
        """Emit the raising of one of the constants' exception classes on failure."""
        builder = self.builder
        with builder.if_then(has_failed, likely=False):
            message = c_string(builder, f"nbhom: {text}")
            call_c(builder, "PyErr_SetString", _VOID, self.constants[error], message)
            builder.ret(POINTER(None))

    def _object(self, function: str, *arguments: Any) -> Any:
        """Emit a call of a function of Python's that returns an object, or null on failure."""
        made = call_c(self.builder, function, POINTER, *arguments)
        self._return_if(is_null(self.builder, made))
        return made

    def _item(self, owner: Any, position: int) -> Any:
        """Emit the reading of an item of a Python tuple."""
        return self._object("PyTuple_GetItem", owner, WORD(position))

    def _next_words(self, count: int) -> Any:
        """Return the address of the next `count` words of the message, and count them as used."""
        self.count += count
        return self.builder.gep(self.words, [WORD(self.count - count)])

    def _read(self, hint: Any, value: Any, name: str) -> None:
        """Emit the conversion of a Python object into the next words of the message."""
        builder = self.builder
        if (fields := members(hint)) is not None:
            for k, (field, inner) in enumerate(fields.items()):
                self._read(inner, self._item(value, k), field)
        elif (layout := array_layout(hint)) is not None:
            self._read_array(layout, value, name)
        else:
            function, kind = {
                float: ("PyFloat_AsDouble", ir.DoubleType()),
                bool: ("PyObject_IsTrue", INT),
            }.get(hint, ("PyLong_AsLongLong", WORD))
            number = call_c(builder, function, kind, value)
            builder.store(to_word(builder, number), self._next_words(1))

    def _read_array(self, layout: ArrayLayout, value: Any, name: str) -> None:
        """Emit the check of a NumPy array, and the writing of its address and shape."""
        builder = self.builder
        words = self._next_words(1 + layout.ndim)
        is_given = ir.IntType(1)(1)
        if layout.is_optional:
            is_given = builder.icmp_unsigned("!=", value, self.constants["none"])
            for k in range(1 + layout.ndim):
                builder.store(WORD(0), builder.gep(words, [WORD(k)]))
        with builder.if_then(is_given):
            classes = self.constants["array_class"], self.element_types[layout.dtype]
            flags = _C_CONTIGUOUS | (_ALIGNED | _WRITEABLE if layout.is_output else 0)
            arguments = [value, *classes, INT(layout.ndim), INT(flags), words]
            is_sound = builder.call(builder.module.globals["read_array"], arguments)
            text = f"{name} must be a C-contiguous {layout.ndim}-d array of {layout.dtype}"
            self._raise_if(builder.not_(is_sound), "type_error", text)

    def _tuple(self, items: list[Any]) -> Any:
        """Return a new tuple, which takes over the references to its items."""
        made = self._object("PyTuple_New", WORD(len(items)))
        for k, item in enumerate(items):
            call_c(self.builder, "PyTuple_SetItem", INT, made, WORD(k), item)
        return made

    def _shared(self, value: Any) -> Any:
        """Emit one more reference to a Python object, and return that object."""
        call_c(self.builder, "Py_IncRef", _VOID, value)
        return value

    def _reply(self, hint: Any, words: Iterator[Any]) -> Any:
        """Return a new object for a number, or for a message of numbers."""
        if (fields := members(hint)) is not None:
            values = self._tuple([self._reply(inner, words) for inner in fields.values()])
            arguments = self._tuple([self._shared(self.constants["reply_class"]), values])
            made = self._object("PyObject_CallObject", self.constants["new_tuple"], arguments)
            call_c(self.builder, "Py_DecRef", _VOID, arguments)
            return made
        if issubclass(hint, IntEnum):
            status = self._object("PyTuple_GetItem", self.constants["statuses"], next(words))
            return self._shared(status)
        if hint is float:
            return self._object("PyFloat_FromDouble", from_word(self.builder, next(words), float))
        if hint is bool:
            return self._object("PyBool_FromLong", next(words))
        return self._object("PyLong_FromLongLong", next(words))


def _case(builder: Any, switch: Any, operation: Operation) -> None:
    """Add an operation's case to a switch, and move the builder to it."""
    block = builder.append_basic_block()
    switch.add_case(WORD(number_of(operation)), block)
    builder.position_at_end(block)


def _start_switch(builder: Any, number: Any, default: Any) -> Any:
    """Emit a switch on an operation's number that returns `default` for an unknown one."""
    otherwise = builder.append_basic_block()
    ir.IRBuilder(otherwise).ret(default)
    return builder.switch(number, otherwise)


def _define_entry(module: Any, symbol: str, kernels: Mapping[Operation, str]) -> Any:
    """Define the C function that calls the kernel of an operation by its number."""
    entry, builder = _define(module, symbol, INT, WORD, _WORDS, _WORDS)
    entry.attributes.add("noinline")
    unused = [builder.alloca(POINTER), builder.alloca(POINTER)]
    addresses = [builder.ptrtoint(words, WORD) for words in entry.args[1:]]
    switch = _start_switch(builder, entry.args[0], INT(UNKNOWN_OPERATION))
    for operation, name in kernels.items():
        _case(builder, switch, operation)
        call = builder.call(ir.Function(module, _KERNEL, name), [*unused, *addresses])
        call.attributes.add("noinline")  # or every operation would pay for the largest frame
        builder.ret(call)
    return entry


def wrappers(symbol: str, kernels: Mapping[Operation, str]) -> str:
    """Return the IR of an entry point, given the name of the function for each operation."""
    module = ir.Module(symbol)
    entry = _define_entry(module, symbol, kernels)
    ir.GlobalVariable(module, WORD, OBJECT_HEADER).initializer = WORD(0)
    _define_array_reader(module)
    from_python, builder = _define(module, symbol + FROM_PYTHON, POINTER, POINTER, POINTER)
    place = WORD(Constants._fields.index("number"))
    number = call_c(builder, "PyTuple_GetItem", POINTER, from_python.args[0], place)
    number = call_c(builder, "PyLong_AsLongLong", WORD, number)
    switch = _start_switch(builder, number, POINTER(None))
    for operation in kernels:
        _case(builder, switch, operation)
        wrapper = _PythonWrapper(module, operation, entry).function
        builder.ret(builder.call(wrapper, from_python.args))
    return str(module)
