"""The points through which a homotopy went."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..inputs.arrays import Array
from ..inputs.limits import require_memory

NO_TRACE = np.empty((0, 0))


def make_trace(is_wanted: bool, max_steps: int, size: int) -> Array:
    """Return room for the core to write a path: the variables and lambda, a row a step."""
    if not is_wanted:
        return NO_TRACE
    require_memory((max_steps + 1) * (size + 1), "a trace of max_steps points")
    return np.empty((max_steps + 1, size + 1))


@dataclass(frozen=True, eq=False, repr=False)
class Path:
    """K points, from the start at lambda near 1 to the answer at lambda 0.

    Attributes
    ----------
    lambdas : (K,)
    x : (K, n). For an economy these are `prices`, which sum to 1, and then `levels`.
    """

    lambdas: Array
    x: Array
    _goods: int = 0

    @classmethod
    def _from_trace(cls, rows: Array, answer: Array | None, goods: int = 0) -> Path:
        """Return the path of the core's trace, ending at the answer if there is one."""
        rows = rows.copy() if answer is None else np.vstack([rows, np.append(answer, 0.0)])
        if goods:
            rows[:, :goods] /= rows[:, :goods].sum(axis=1, keepdims=True)
        return cls(rows[:, -1], rows[:, :-1], goods)

    @property
    def prices(self) -> Array:
        """(K, D): the prices at each point, which sum to 1."""
        return self.x[:, : self._goods]

    @property
    def levels(self) -> Array:
        """(K, J): the levels at each point."""
        return self.x[:, self._goods :]

    @property
    def turning_points(self) -> list[int]:
        """The positions at which lambda turns back."""
        change = np.diff(self.lambdas)
        return [int(k) + 1 for k in np.flatnonzero(change[:-1] * change[1:] < 0)]

    def __len__(self) -> int:
        return len(self.lambdas)

    def __repr__(self) -> str:
        return f"<Path: {len(self)} points, {len(self.turning_points)} turning points>"
