"""Putting an object file into this process, with llvmlite alone."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from importlib import import_module
from typing import Any

from llvmlite import binding

from .operation import FROM_PYTHON, Constants, Operation, number_of
from .processors import Processor

_METH_VARARGS = 1
_LINEAR_ALGEBRA = {"dgetrf": "scipy.linalg.cython_lapack", "dgemm": "scipy.linalg.cython_blas"}


class _MethodDefinition(ctypes.Structure):
    """Python's `PyMethodDef`."""

    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


def _python_api(name: str, result: Any, *arguments: Any) -> Any:
    """Return a function of Python's C interface, with a prototype that is nbhom's own."""
    return ctypes.PYFUNCTYPE(result, *arguments)((name, ctypes.pythonapi))


class Entry:
    """An entry point in memory. It is never unloaded, as callers keep its address."""

    def __init__(self, symbol: str, code: bytes) -> None:
        machine = Processor("", "").target_machine()
        engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        self.address: int = engine.get_function_address(symbol)
        wrapper = engine.get_function_address(symbol + FROM_PYTHON)
        self._definition = _MethodDefinition(symbol.encode(), wrapper, _METH_VARARGS, None)
        # A thread may still be solving when Python ends and frees its modules.
        _python_api("Py_IncRef", None, ctypes.py_object)((engine, self._definition))

    def function(self, operation: Operation) -> Callable[[Any, Any], Any]:
        """Return a built-in function of (subject, request) that runs the operation."""
        arguments = ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p
        new_function = _python_api("PyCFunction_NewEx", ctypes.py_object, *arguments)
        constants = Constants(number_of(operation), operation.reply)
        function: Callable[[Any, Any], Any] = new_function(
            ctypes.addressof(self._definition), constants, None
        )
        return function


def linear_algebra_address(routine: str) -> int:
    """Return the address of a routine of SciPy's BLAS or LAPACK, which this imports."""
    capsule = import_module(_LINEAR_ALGEBRA[routine]).__pyx_capi__[routine]
    name = _python_api("PyCapsule_GetName", ctypes.c_char_p, ctypes.py_object)(capsule)
    read = _python_api("PyCapsule_GetPointer", ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return int(read(capsule, name))
