"""A user's function on a box, as the conditions that a solution meets."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .arrays import Array
from .functions import Functions


@dataclass(frozen=True)
class Equations:
    """Conditions f(x) >= 0 at a lower bound, f(x) <= 0 at an upper one, and f(x) = 0 between."""

    functions: Functions
    lower: Array
    upper: Array
    is_map: bool = False  # the user's function is g, and f is x - g(x)
    has_own_jacobian: ClassVar[bool] = True  # the user's `jac`, if there is one, is that of f

    def evaluate(self, x: Array) -> Array:
        """Return f at x."""
        with np.errstate(all="ignore"):
            values = self.functions.evaluate(x)
        return x - values if self.is_map else values

    def with_args(self, args: tuple[Any, ...]) -> Equations:
        """Return the same equations, with other arguments for the function."""
        return replace(self, functions=replace(self.functions, args=args))

    def breaches(self, x: Array, values: Array) -> Array:
        """Return the natural residual |x - clip(x - f)|, entry by entry."""
        breaches = np.abs(np.clip(values, x - self.upper, x - self.lower))
        return np.where(self.lower == self.upper, 0.0, breaches)

    def kink_at(self, i: int) -> str:
        """Return in words that unknown i is on a bound that only just binds."""
        return f"x[{i}] is on its bound, and only just held there"

    def doubt_about(self, x: Array, change: Array, name: str) -> str | None:
        """Return a warning if this change of f by the named argument is not one that f can have."""
        return None
