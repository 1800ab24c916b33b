"""Finding the functions that machine code calls: Python's, the C library's, BLAS and LAPACK."""

from __future__ import annotations

import ctypes
import re
import sys
from functools import cache
from importlib import import_module
from typing import Any

_LINEAR_ALGEBRA = {"dgetrf": "scipy.linalg.cython_lapack", "dgemm": "scipy.linalg.cython_blas"}
# In a routine's signature, all but the integers are letters or SciPy's own name for doubles.
_WITH_32_BIT_INTEGERS = re.compile(rb"void \(((char|int|\w+_d) \*(, )?)+\)")


def python_api(name: str, result: Any, *arguments: Any) -> Any:
    """Return a function of Python's C interface, with a prototype that is nbhom's own."""
    return ctypes.PYFUNCTYPE(result, *arguments)((name, ctypes.pythonapi))


@cache
def _libraries() -> list[ctypes.CDLL]:
    """Return Python's library and the C library that it runs on.

    A Windows process may hold several C libraries, whose exp and log differ in their last bits.
    """
    names = ["ucrtbase", "ntdll"] if sys.platform == "win32" else [None]
    return [ctypes.pythonapi, *map(ctypes.CDLL, names)]


def c_function_address(name: str) -> int:
    """Return the address of a function of Python or of the C library."""
    for library in _libraries():
        try:
            return ctypes.cast(library[name], ctypes.c_void_p).value or 0
        except AttributeError:
            continue
    raise RuntimeError(f"nbhom cannot load its solver, as this process has no C function {name}")


def linear_algebra_address(routine: str) -> int:
    """Return the address of a routine of SciPy's BLAS or LAPACK, which this imports."""
    capsule = import_module(_LINEAR_ALGEBRA[routine]).__pyx_capi__[routine]
    signature = python_api("PyCapsule_GetName", ctypes.c_char_p, ctypes.py_object)(capsule)
    if not _WITH_32_BIT_INTEGERS.fullmatch(signature):
        raise RuntimeError(
            f"nbhom needs a LAPACK of 32-bit integers, and this SciPy's {routine} has 64-bit ones "
            f"(ILP64): {signature.decode()}. Install a usual build of SciPy, such as its wheel"
        )
    read = python_api("PyCapsule_GetPointer", ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return int(read(capsule, signature))
