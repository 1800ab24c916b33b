"""The result of solving many economies."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..core.interface.batch import Results
from ..core.status import Status
from ..economies.study import Study
from ..errors import InputError
from ..inputs.arrays import Array
from .equilibrium import Equilibrium

if TYPE_CHECKING:
    import pandas


class Batch:
    """One row for each of N economies. A row that failed holds NaN and its own status.

    Attributes
    ----------
    prices : (N, D)
    levels : (N, J)
    status : (N,), numbers that compare equal to members of `Status`
    residual, price_error, steps, jacobians : (N,)
    """

    def __init__(
        self, study: Study, results: Results, tol: float, numeraire: int, messages: dict[int, str]
    ) -> None:
        self.prices: Array = results.prices
        self.levels: Array = results.levels
        self.status: NDArray[np.int8] = results.status
        self.residual: Array = results.residual
        self.steps: NDArray[np.int32] = results.steps
        self.jacobians: NDArray[np.int32] = results.jacobians
        self._results = results
        self._study, self._tol, self._numeraire, self._messages = study, tol, numeraire, messages

    @property
    def success(self) -> NDArray[np.bool_]:
        """(N,)"""
        success: NDArray[np.bool_] = self.status == Status.SOLVED
        return success

    @property
    def price_error(self) -> Array:
        """(N,), as `Equilibrium.price_error`."""
        results = self._results
        return np.where(results.is_loose | ~self.success, np.inf, results.error.astype(float))

    def to_frame(self) -> pandas.DataFrame:
        """A row for each economy, and a column for each `kind` and `name` of result."""
        import pandas

        base, labels = self._study.base, self._study.labels
        index = None if labels is None else list(labels.names)
        outcome = {
            "status": [Status(code).name for code in self.status.tolist()],
            "residual": self.residual,
            "price_error": self.price_error,
        }
        frames = {
            "price": pandas.DataFrame(self.prices, index, base.goods),
            "level": pandas.DataFrame(self.levels, index, base.activity_names),
            "solve": pandas.DataFrame(outcome, index),
        }
        return pandas.concat(frames, axis=1, names=["kind", "name"])

    def __len__(self) -> int:
        return len(self.status)

    def __iter__(self) -> Iterator[Equilibrium]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, row: int) -> Equilibrium:
        k = range(len(self))[operator.index(row)]
        status, explanation = Status(self.status[k]), self._messages.get(k, "")
        try:
            economy = self._study.economy(k)
        except InputError as error:
            economy, explanation = self._study.base, str(error)
        x = np.concatenate([self.prices[k], self.levels[k]])
        effort = int(self.steps[k]), int(self.jacobians[k])
        trust = float(self._results.error[k]), bool(self._results.is_loose[k])
        residual = float(self.residual[k])
        result = Equilibrium(economy, x, status, residual, *effort, self._numeraire, *trust)
        result._explanation = explanation or "the data are out of range"
        # The arrays are the caller's own, not copies, so they may have been written to.
        if result.success and not result._accounts.residual <= 2 * self._tol:
            raise InputError(f"row {k} or its inputs have been changed since the batch was solved")
        return result

    def __repr__(self) -> str:
        counts = np.bincount(self.status)
        parts = [f"{counts[code]:,} {Status(int(code)).name}" for code in np.flatnonzero(counts)]
        return f"<Batch of {len(self):,}: {', '.join(parts)}>"
