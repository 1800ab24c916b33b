"""The result of solving a complementarity problem, a system of equations or a fixed point."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..core.options import BOX_TOLERANCE
from ..core.status import Status
from ..errors import InputError, SolveError
from ..inputs.arrays import Array, require_finite
from ..inputs.equations import Equations
from ..inputs.labels import aligned
from ..inputs.lazy import cached_property
from .path import Path

if TYPE_CHECKING:
    from ..differencing.implicit import ImplicitFunction


class Source:
    """What a solution solves, which its derivatives need."""

    def __init__(
        self,
        equations: Equations,
        solution: Solution,
        tol: float,
        solve_from: Callable[[Array], Solution],
    ) -> None:
        self.equations = equations
        self._x = solution.x.copy()
        self._residual = solution.residual
        self._tol = tol
        self._solve_from = solve_from

    def require_unchanged(self) -> None:
        """Refuse to go on if x no longer solves, as the caller's arrays are not copied."""
        residual = self.equations.breaches(self._x, self.equations.evaluate(self._x)).max()
        if not residual <= 2 * self._tol:
            raise InputError("the function or its args have been changed since this was solved")

    @cached_property
    def implicit(self) -> ImplicitFunction:
        """Return the solution as a function of the arguments, solved again if it is loose."""
        from ..differencing.implicit import ImplicitFunction

        x = self._x
        if self._residual > BOX_TOLERANCE:
            with suppress(InputError):  # it would have needed too large a Jacobian
                closer = self._solve_from(x)
                x = closer.x if closer.residual < self._residual else x
        return ImplicitFunction(self.equations, x)


@dataclass(frozen=True, eq=False)
class Solution:
    """The answer to a problem or, unless `success`, the best point that was seen.

    Attributes
    ----------
    fun : f(x); for `fixed_point`, x - g(x)
    residual : `max |x - clip(x - f(x), lower, upper)|`; for `root`, `max |f(x)|`
    path : with `trace=True`, the last `Path` that was followed
    evaluations : how often the function was called
    """

    x: Array
    fun: Array
    residual: float
    status: Status
    message: str
    steps: int
    jacobians: int
    path: Path | None = field(default=None, repr=False)
    evaluations: int = 0

    @property
    def success(self) -> bool:
        """Whether x has passed the check."""
        return self.status is Status.SOLVED

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the user's function, which may be one that cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "_source"}

    def _checked_source(self) -> Source:
        """Return what this solves, or refuse to differentiate it."""
        if not self.success:
            raise SolveError(f"there is no solution to differentiate: {self.message}", self)
        source: Source | None = vars(self).get("_source")
        if source is None:
            raise InputError("a copy of a Solution has no function: solve again, from its x")
        source.require_unchanged()
        return source

    def sensitivity(self, position: int, direction: Any = None) -> Array:
        """Return the derivative of x by `args[position]`, shaped (n, ...) and then as that is.

        With a `direction`, which is shaped like the argument, it is the derivative along that one
        change, of shape (n,), and forms no Jacobian. An unknown on a bound stays there. Raises
        `SolveError` at a kink or a singular point.
        """
        from ..differencing.arguments import Argument
        from ..differencing.implicit import refusing_for

        source = self._checked_source()
        argument = Argument(source.equations.functions.args, position)
        with refusing_for(self):
            if direction is None:
                return source.implicit.sensitivity(argument)
            return source.implicit.along(argument, direction)

    def gradient(self, position: int, weights: Any) -> Array:
        """Return the gradient of `weights @ x` by `args[position]`, shaped like that argument."""
        from ..differencing.arguments import Argument
        from ..differencing.implicit import refusing_for

        source = self._checked_source()
        functions = source.equations.functions
        argument = Argument(functions.args, position)
        assert functions.axis is not None
        require_finite(vector := aligned(weights, "weights", (functions.axis,)), "weights")
        with refusing_for(self):
            return source.implicit.gradient(argument, vector)
