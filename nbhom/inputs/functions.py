"""Linking a user's function, plain or compiled, to the core."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from nbhom._jit import CONTEXT, JACOBIAN, POINT, RAISED, STEPS, VALUE, VALUE_AGAIN, PythonCallback

from ..errors import InputError
from ..waiting import call_interruptibly, solve_progress
from .arrays import Array, as_array
from .labels import in_order, labels_of
from .names import Axis

Result = TypeVar("Result")

_AGAIN = VALUE_AGAIN - VALUE
_FLOAT = np.dtype(np.float64)
# What a function raises at a point outside its domain. The core may then go on by another method.
DOMAIN_ERRORS = ArithmeticError, AssertionError, ValueError


def is_jitted(function: Any) -> bool:
    """Return whether a function is Numba's, without importing Numba to find out."""
    extending = sys.modules.get("numba.extending")
    return extending is not None and bool(extending.is_jitted(function))


def is_in_nopython_mode(function: Any) -> bool:
    """Return whether a function is Numba's, and runs without Python."""
    is_compiled = is_jitted(function) and not function.targetoptions.get("forceobj")
    return is_compiled and not any(each.objectmode for each in function.overloads.values())


@dataclass(frozen=True)
class Functions:
    """A function from vectors to vectors of the same size, and perhaps its Jacobian."""

    name: str
    function: Callable[..., Any]
    jac: Callable[..., Any] | None
    args: tuple[Any, ...]
    axis: Axis | None = None  # the unknowns' names, by which a labelled result is aligned
    calls: list[int] = field(default_factory=lambda: [0])  # of the function, from Python

    @classmethod
    def checked(cls, name: str, function: Any, jac: Any, args: Any, axis: Axis) -> Functions:
        """Return the functions with their arguments as a tuple, or refuse what cannot be called."""
        if not callable(function):
            raise InputError(f"{name} must be a function, not {function!r:.60}")
        if not (jac is None or callable(jac)):
            raise InputError(f"jac must be a function or None, not {jac!r:.60}")
        return cls(name, function, jac, args if isinstance(args, tuple) else (args,), axis)

    def _target(self, which: int) -> Any:
        """Return the function for VALUE, or the Jacobian for JACOBIAN."""
        return self.function if which == VALUE else self.jac

    def result_at(self, x: Array, which: int = VALUE) -> Any:
        """Return whatever the function or its Jacobian returns."""
        target = self._target(which)
        self.calls[0] += which == VALUE
        if not is_jitted(target):
            return target(x.copy(), *self.args)
        try:
            return target(x.copy(), *self.args)
        except ZeroDivisionError:  # where NumPy would give infinity or NaN, which only cuts a step
            return np.full(x.shape if which == VALUE else 2 * x.shape, np.nan)

    def _as_array(self, result: Any, argument: str) -> Array:
        """Return a result as an array, aligned by its labels if those are the unknowns' names."""
        axis = self.axis
        labels = labels_of(result, argument) if axis is not None and axis.given else None
        if axis is None or labels is None:
            return as_array(result, argument)
        axes = [axis if names and any(map(axis.has, names)) else None for names in labels]
        return in_order(result, argument, axes)

    def _checked(self, result: Any, size: int, which: int) -> Array:
        """Return what the function or its Jacobian gave as an array, or refuse its shape."""
        name, shape = (self.name, (size,)) if which == VALUE else ("jac", (size, size))
        array = self._as_array(result, f"the result of {name}")
        if array.shape != shape and not array.size == size == 1:
            raise InputError(f"{name} returned shape {array.shape}, but must return {shape}")
        return np.array(array, order="C").reshape(shape)

    def evaluate(self, x: Array, which: int = VALUE) -> Array:
        """Call the function or its Jacobian from Python, and check the shape."""
        return self._checked(self.result_at(x, which), x.size, which)

    def is_single_precision(self, x: Array, lower: Any = 0.0, upper: Any = np.inf) -> bool:
        """Return whether its values are those of float32, or ignore the digits of x beyond them.

        A count of agents ignores them too, but does not respond to a millionth either.
        """
        with np.errstate(all="ignore"):
            way = np.cos(np.arange(x.size))
            near = (x * (1 + 1e-4 * way)).astype(np.float32).astype(float)
            points = (np.clip(near * (1 + shift * way), lower, upper) for shift in (0, 2e-9, 4e-6))
            at, beside, away = map(self.evaluate, points)
            is_rounded = (at == beside).all() or (beside.astype(np.float32) == beside).all()
        is_count = (away == away.round()).all()
        return bool(is_rounded and 2 * (at != away).sum() >= x.size and not is_count)

    def _python_callback(
        self, link: Array, which: int, errors: list[BaseException], report: Callable[[int], None]
    ) -> Any:
        """Return a C callback that runs the function from Python, and keeps what it raises."""

        point, function, args, calls = link[POINT:], self.function, self.args, self.calls
        is_plain = which == VALUE and not is_jitted(function)

        def callback(x: int, n: int, out: int, m: int, context: int, done: Any) -> None:
            if errors and not isinstance(errors[-1], DOMAIN_ERRORS):
                return
            try:
                if is_plain:  # this races the user's own loop, so the usual result is not copied
                    calls[0] += 1
                    result = function(point.copy(), *args)
                    is_usual = type(result) is np.ndarray and result.dtype is _FLOAT
                    if not (is_usual and result.shape == point.shape):
                        result = self._checked(result, n, which)
                else:
                    with np.errstate(all="ignore"):  # this may be on another thread
                        result = self.evaluate(point, which)
                report(int(link.item(STEPS)))
                ctypes.memmove(out, result.tobytes(), 8 * m)
                done[0] = 1
            except BaseException as error:  # it cannot pass through compiled frames
                errors.append(error)

        return PythonCallback(callback)

    def _is_compiled(self, which: int) -> bool:
        """Return whether the library can call the function, or the Jacobian, without Python."""
        return is_in_nopython_mode(self._target(which))

    def run(
        self, entry: Callable[..., Result], size: int, arguments: Callable[[Array], tuple[Any, ...]]
    ) -> Result:
        """Call `entry` with the `arguments` for a link, and raise whatever the function raises.

        A compiled function that raises is called again from Python, to get its exception.
        """
        # A NaN or an overflow only shortens a step.
        with solve_progress() as report, np.errstate(all="ignore"):
            return self._run(entry, size, arguments, report)

    def _run(
        self,
        entry: Callable[..., Result],
        size: int,
        arguments: Callable[[Array], tuple[Any, ...]],
        report: Callable[[int], None],
    ) -> Result:
        """Do what `run` says, and report the count of steps as it goes."""
        link = np.zeros(POINT + size)
        errors = list[BaseException]()
        alive = []
        present = [which for which in (VALUE, JACOBIAN) if self._target(which) is not None]
        compiled = [which for which in present if self._is_compiled(which)]
        for which in present:
            alive.append(self._python_callback(link, which, errors, report))
            place = which + _AGAIN * (which in compiled)
            link[place] = ctypes.cast(alive[-1], ctypes.c_void_p).value
        if compiled:
            from nbhom._jit import callback_for, hold, release
        for which in compiled:
            rank = 1 + which - VALUE
            alive.append(callback_for(self._target(which), self.args, rank))
            link[which] = alive[-1].address
        held = hold(self.args) if compiled else None
        try:
            link[CONTEXT] = 0 if held is None else held.ctypes.data
            if compiled == present:  # no Python runs in which Ctrl-C could be felt
                result = call_interruptibly(entry, link, *arguments(link))
            else:
                result = entry(*arguments(link))
        finally:
            if held is not None:
                release(held, self.args)
        if errors and (link[RAISED] or not isinstance(errors[-1], DOMAIN_ERRORS)):
            raise errors[-1]
        if link[RAISED]:
            raise KeyboardInterrupt  # it came just outside the callback's `try`
        return result
