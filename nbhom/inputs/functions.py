"""Linking a user's function, plain or compiled, to the core."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numba import carray, cfunc, njit, types
from numba.experimental import structref
from numba.extending import is_jitted

from ..core.interface.compiled_functions import CALLBACK, loader
from ..core.runtime.callbacks import CONTEXT, JACOBIAN, POINT, RAISED, VALUE
from ..errors import InputError
from .arrays import Array, as_array

_ADDRESS, _SIZE = ctypes.c_void_p, ctypes.c_int64
_PythonCallback = ctypes.CFUNCTYPE(
    None, _ADDRESS, _SIZE, _ADDRESS, _SIZE, _ADDRESS, ctypes.POINTER(_SIZE)
)


@structref.register
class _ArgumentsType(types.StructRef):
    pass


class _Arguments(structref.StructRefProxy):
    """The extra arguments in compiled form, alive for as long as this object is."""


structref.define_proxy(_Arguments, _ArgumentsType, ["values"])


@lru_cache(maxsize=256)
def _compiled_callback(function: Any, arguments_type: Any, rank: int) -> Any:
    load = loader(arguments_type)

    @njit
    def apply(x: Any, arguments: Any) -> Any:
        return np.asarray(function(x, *arguments))

    @njit
    def attempt(x: Any, out: Any, context: Any) -> int:
        try:
            result = apply(x, load(context))
        except Exception:
            return 0
        is_square = result.ndim == rank and result.shape[:1] == x.shape
        if result.size != out.size or not (is_square or out.size == 1):
            return 0
        for k, value in enumerate(result.ravel()):
            out[k] = value
        return 1

    def callback(x: Any, n: int, out: Any, m: int, context: Any, done: Any) -> None:
        done[0] = attempt(carray(x, n), carray(out, m), context)

    return cfunc(CALLBACK)(callback)


@dataclass(frozen=True)
class Functions:
    """A function from vectors to vectors of the same size, and perhaps its Jacobian."""

    name: str
    function: Callable[..., Any]
    jac: Callable[..., Any] | None
    args: tuple[Any, ...]

    @classmethod
    def checked(cls, name: str, function: Any, jac: Any, args: Any) -> Functions:
        if not callable(function):
            raise InputError(f"{name} must be a function, not {function!r:.60}")
        if not (jac is None or callable(jac)):
            raise InputError(f"jac must be a function or None, not {jac!r:.60}")
        return cls(name, function, jac, args if isinstance(args, tuple) else (args,))

    def _target(self, which: int) -> Any:
        return self.function if which == VALUE else self.jac

    def evaluate(self, x: Array, which: int = VALUE) -> Array:
        """Call the function or its Jacobian from Python, and check the shape."""
        name, shape = (self.name, x.shape) if which == VALUE else ("jac", 2 * x.shape)
        result = as_array(self._target(which)(x.copy(), *self.args), f"the result of {name}")
        if result.shape != shape and not result.size == x.size == 1:
            raise InputError(f"{name} returned shape {result.shape}, but must return {shape}")
        return np.array(result, order="C").reshape(shape)

    def _python_callback(self, link: Array, which: int, errors: list[BaseException]) -> Any:
        def callback(x: int, n: int, out: int, m: int, context: int, done: Any) -> None:
            try:
                result = self.evaluate(link[POINT:], which)
                ctypes.memmove(out, result.ctypes.data, 8 * m)
                done[0] = 1
            except BaseException as error:  # it cannot pass through compiled frames
                errors.append(error)

        return _PythonCallback(callback)

    @contextmanager
    def linked(self, size: int) -> Iterator[Array]:
        """A link for the core. On leaving, whatever the function raised is raised."""
        link = np.zeros(POINT + size)
        errors: list[BaseException] = []
        callbacks, arguments = [], None
        for which in (VALUE, JACOBIAN):
            target = self._target(which)
            if is_jitted(target):
                arguments = arguments or _Arguments(self.args)
                link[CONTEXT] = arguments._meminfo.data
                stored = arguments._type.field_dict["values"]
                callbacks.append(_compiled_callback(target, stored, 1 + which))
                link[which] = callbacks[-1].address
            elif target is not None:
                callbacks.append(self._python_callback(link, which, errors))
                link[which] = ctypes.cast(callbacks[-1], _ADDRESS).value
        with np.errstate(all="ignore"):  # a NaN or an overflow only shortens a step
            yield link
        if errors:
            raise errors[0]
        if link[RAISED]:
            which = int(link[RAISED]) - 1
            if not is_jitted(self._target(which)):
                raise KeyboardInterrupt  # it came just outside the callback's `try`
            self.evaluate(link[POINT:], which)
            raise InputError(f"{self.name} raised an exception that a second call did not repeat")

    def jacobian_fault(self, x: Array, lower: Array, upper: Array) -> str | None:
        """Name the entry of `jac` that differences contradict most, if there is one."""
        if self.jac is None or not np.isfinite(x).all():
            return None
        with np.errstate(all="ignore"):
            claimed, values = self.evaluate(x, JACOBIAN), self.evaluate(x)
            fine, coarse = (self._differences(x, lower, upper, size) for size in (1e-6, 1e-5))
            largest = np.nan_to_num(np.abs(fine)).max(axis=1, keepdims=True)
            noise = 1e-8 * np.abs(values)[:, None] / np.maximum(np.abs(x), 1e-2)
            doubt = 10 * np.abs(fine - coarse) + 1e-4 * np.abs(fine) + 1e-7 * largest + noise
            error = np.where(np.isnan(claimed), np.inf, np.abs(claimed - fine))
            excess = np.nan_to_num(error / (doubt + 1e-300))
        row, column = np.unravel_index(np.argmax(excess), excess.shape)
        if excess[row, column] <= 1:
            return None
        return (
            f"jac[{row}, {column}] looks wrong: it is {claimed[row, column]:.6g} where "
            f"differences give {fine[row, column]:.6g}"
        )

    def _differences(self, x: Array, lower: Array, upper: Array, relative: float) -> Array:
        columns = []
        for k in range(x.size):
            shift = np.where(np.arange(x.size) == k, relative * max(abs(x[k]), 1e-2), 0.0)
            above, below = np.minimum(x + shift, upper), np.maximum(x - shift, lower)
            columns.append((self.evaluate(above) - self.evaluate(below)) / (above[k] - below[k]))
        return np.column_stack(columns)
