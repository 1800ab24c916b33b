"""The result of solving a complementarity problem or a system of equations."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..core.status import Status
from ..inputs.arrays import Array
from .path import Path


@dataclass(frozen=True, eq=False)
class Solution:
    """The answer to a problem or, unless `success`, the best point that was seen.

    Attributes
    ----------
    fun : f(x)
    residual : `max |x - clip(x - f(x), lower, upper)|`; for `root`, `max |f(x)|`
    path : with `trace=True`, the last `Path` that was followed
    """

    x: Array
    fun: Array
    residual: float
    status: Status
    message: str
    steps: int
    jacobians: int
    path: Path | None = field(default=None, repr=False)

    @property
    def success(self) -> bool:
        """Whether x has passed the check."""
        return self.status is Status.SOLVED
