"""What an entry point of the library can be asked to do."""

import zlib
from collections.abc import Callable, Mapping
from enum import EnumType
from functools import cache
from typing import Any, NamedTuple, TypeVar, get_args

import numpy as np

from .annotations import array_layout, leaves, members

# The version of the calling convention. Each entry point has these two C symbols:
#     int32 nbhom1_NAME(int64 operation, int64 *message, int64 *reply)
#     PyObject *nbhom1_NAME_from_python(PyObject *constants, PyObject *(subject, request))
PREFIX = "nbhom1_"
FROM_PYTHON = "_from_python"
# The variable that tells the second how many bytes start every Python object. A free-threaded
# Python has more.
OBJECT_HEADER = "nbhom_object_header"
# The first symbol returns 0, or one of these, or a positive number for an index out of bounds.
PYTHON_ERROR, UNKNOWN_OPERATION = -1, -2

ELEMENT_TYPES = ("float64", "int64", "float32", "int32", "int8")
_ELEMENT_CLASSES = tuple(getattr(np, name) for name in ELEMENT_TYPES)

Request = TypeVar("Request")

_REPLIES: dict[Any, Any] = {}


class Operation(NamedTuple):
    """The annotations of what is asked about, of the request, and of the reply."""

    subject: Any
    request: Any
    reply: Any


class EntryPoint(NamedTuple):
    """A class of subject, and the kernel of (subject, request) for each class of request."""

    subject: Any
    answers: Mapping[Any, Any]


class Constants(NamedTuple):
    """The Python objects that the wrapper of one operation needs."""

    number: int
    reply_class: Any
    statuses: Any  # the members of the enumeration that the reply has, if any
    new_tuple: Any = tuple.__new__
    none: Any = None
    array_class: Any = np.ndarray
    element_types: Any = _ELEMENT_CLASSES
    type_error: Any = TypeError
    index_error: Any = IndexError


def constants_of(operation: Operation) -> Constants:
    """Return what the wrapper of an operation needs."""
    hints = (leaf.hint for leaf in leaves(operation.reply))
    statuses: Any = next((hint for hint in hints if isinstance(hint, EnumType)), ())
    return Constants(number_of(operation), operation.reply, tuple(statuses))


def operation_of(subject: Any, request: Any) -> Operation:
    """Return the operation for a subject's class, and a request's or a pair that ends in one."""
    return Operation(subject, request, _REPLIES[(get_args(request) or [request])[-1]])


def replies(reply: Any) -> Callable[[Request], Request]:
    """Return a decorator that declares the class of a request's reply."""

    def declare(request: Request) -> Request:
        _REPLIES[request] = reply
        return request

    return declare


def symbol_of(subject: Any) -> str:
    """Return the C symbol of the entry point for subjects of this class."""
    return f"{PREFIX}{subject.__name__}"


def _class_names(hint: Any) -> list[str]:
    """Return the names of a message's class and of all the classes within it."""
    if (fields := members(hint)) is None:
        return []
    names = [hint.__name__]
    for inner in fields.values():
        names += _class_names(inner)
    return names


@cache
def number_of(operation: Operation) -> int:
    """Return a checksum of the request's name and of all the layouts, by which it is asked for.

    Code that was compiled for another layout is therefore refused, and never misread.
    """
    hints = (leaf.hint for part in operation for leaf in leaves(part))
    layouts = [tuple(array_layout(hint) or [hint.__name__]) for hint in hints]
    return zlib.crc32(repr((_class_names(operation.request), layouts)).encode())
