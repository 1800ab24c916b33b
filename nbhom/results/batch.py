"""The result of solving many economies."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from ..core.operations.requests import Outcome, Results
from ..core.options import Goal
from ..core.status import Status
from ..economies.study import Study
from ..errors import InputError, SolveError
from ..inputs.arrays import Array, as_count
from ..inputs.lazy import cached_property
from ..waiting import available_threads
from .applied import result_class
from .equilibrium import Equilibrium
from .frames import Block, wide_frame
from .gradients import as_weights, batch_gradients

if TYPE_CHECKING:
    import pandas


class Batch:
    """One row for each of N economies. A row that failed holds NaN and its own status.

    `batch[k]` is an `Equilibrium`. A slice, a mask or a list of positions gives a `Batch`.
    """

    def __init__(
        self, study: Study, results: Results, tol: float, numeraire: int, messages: dict[int, str]
    ) -> None:
        self._study = study
        self._results = results
        self._messages = messages
        self._tol = tol
        self._numeraire = numeraire

    # Each is a copy, so that a user may change it and harm nothing else.

    @cached_property
    def prices(self) -> Array:
        """(N, D): the price of each good."""
        return self._results.prices.copy()

    @cached_property
    def levels(self) -> Array:
        """(N, J): how much of each activity is run."""
        return self._results.rest[:, : self._study.base._activities.size].copy()

    @cached_property
    def status(self) -> NDArray[np.int8]:
        """(N,): numbers that compare equal to members of `Status`."""
        return self._results.status[:, 0].copy()

    @cached_property
    def residual(self) -> Array:
        """(N,): the worst breach of an equilibrium condition."""
        return self._results.residual.copy()

    @cached_property
    def steps(self) -> NDArray[np.int32]:
        """(N,): the steps tried."""
        return self._results.steps.copy()

    @cached_property
    def jacobians(self) -> NDArray[np.int32]:
        """(N,): the matrices factored."""
        return self._results.jacobians.copy()

    @property
    def success(self) -> NDArray[np.bool_]:
        """(N,): whether each row is solved."""
        success: NDArray[np.bool_] = self._results.status[:, 0] == Status.SOLVED
        return success

    @property
    def price_error(self) -> Array:
        """(N,), as `Equilibrium.price_error`."""
        results = self._results
        is_unknown = results.has_loose_price.astype(bool) | ~self.success
        return np.where(is_unknown, np.inf, results.price_error.astype(float))

    @property
    def incomes(self) -> Array:
        """(N, I): each consumer's income in each row."""
        if (incomes := self._study.base._incomes_among(self._results.rest)) is not None:
            return incomes
        return np.array([result.incomes for result in self]).reshape(len(self), -1)

    def gradient(
        self,
        name: str | int | tuple[str | int, ...],
        *,
        prices: Any = None,
        levels: Any = None,
        incomes: Any = None,
        threads: int | None = None,
        executor: Any = None,
    ) -> Any:
        """Return `Equilibrium.gradient` of each row, along a first axis; NaN where a row has none.

        Each of the weights is one vector for all rows, or has a row for each. `threads` and
        `executor` are as for `solve_many`.
        """
        study = self._study
        weights = as_weights(study.base, prices, levels, incomes, study)
        if study.is_row_by_row:
            return self._gradient_by_rows(name, weights)
        inputs = study.inputs(name)
        threads = available_threads() if threads is None else as_count(threads, "threads")
        goal = Goal(self._tol, numeraire=self._numeraire)
        out = batch_gradients(
            study,
            self._results.prices,
            self._results.rest,
            weights,
            inputs,
            goal,
            threads,
            executor,
        )
        parts = tuple(each.part_of(out) for each in inputs)
        return parts[0] if isinstance(name, str) else parts

    def _gradient_by_rows(self, name: Any, weights: Array) -> Any:
        """Return the gradients of a study that goes row by row, in this thread."""
        names = name if isinstance(name, tuple | list) else [name]
        parts = [np.full((len(self), *self._study.gradient_shape(each)), np.nan) for each in names]
        for k in np.flatnonzero(self.success).tolist():
            row = self._row(k)
            with suppress(SolveError):
                found = row.economy._gradients(row, names, weights[k % len(weights)][None])
                for part, gradient in zip(parts, found, strict=True):
                    part[k] = gradient
        return tuple(parts) if names is name else parts[0]

    def to_frame(self) -> pandas.DataFrame:
        """Return a row for each economy, and a column for each `kind` and `name` of result.

        Rows keep the labels of the inputs; or else their numbers, through slices too.
        """
        base = self._study.base
        results = self._results
        blocks: list[Block] = [
            ("parameter", *self._study.parameter_columns(self._results.rest)),
            ("price", base.goods, results.prices),
            ("level", base.activity_names, results.rest[:, : base._activities.size]),
        ]
        if (incomes := base._incomes_among(self._results.rest)) is not None:
            blocks.append(("income", base._consumers.names, incomes))
        statuses = [Status(code).name for code in results.status[:, 0].tolist()]
        outcome = {
            "status": statuses,
            "residual": results.residual,
            "price_error": self.price_error,
        }
        return wide_frame([*blocks, ("solve", list(outcome), outcome)], self._study.index)

    def __len__(self) -> int:
        return len(self._results.status)

    def __iter__(self) -> Iterator[Equilibrium]:
        return map(self._row, range(len(self)))

    @overload
    def __getitem__(self, rows: int | np.integer) -> Equilibrium: ...
    @overload
    def __getitem__(self, rows: slice | list[int] | NDArray[Any]) -> Batch: ...
    def __getitem__(self, rows: Any) -> Equilibrium | Batch:
        if not isinstance(rows, slice) and np.ndim(rows) == 0:
            if not -len(self) <= operator.index(rows) < len(self):
                raise IndexError(f"a batch of {len(self):,} has no row {rows}")
            return self._row(operator.index(rows) % len(self))
        chosen = rows if isinstance(rows, slice) else np.arange(len(self))[rows]
        places = enumerate(np.arange(len(self))[chosen].tolist()) if self._messages else ()
        messages = {new: self._messages[old] for new, old in places if old in self._messages}
        results = Results(
            **{name: array[chosen] for name, array in self._results._asdict().items()}
        )
        return Batch(self._study.part(chosen), results, self._tol, self._numeraire, messages)

    def _row(self, k: int) -> Equilibrium:
        """Return row k as an `Equilibrium`, once it is seen still to pass the check."""
        results = self._results
        status = Status(results.status[k, 0])
        explanation = self._messages.get(k, "")
        try:
            economy = self._study.economy(k)
        except InputError as error:
            economy = self._study.base
            explanation = str(error)
        outcome = Outcome(
            status=status,
            residual=float(results.residual[k]),
            steps=int(results.steps[k]),
            jacobians=int(results.jacobians[k]),
            price_error=float(results.price_error[k]),
            has_loose_price=bool(results.has_loose_price[k]),
        )
        x = np.append(results.prices[k], results.rest[k])
        result = result_class(economy)(economy, x, outcome, self._numeraire)
        result._explanation = explanation or "the data are out of range"
        # The inputs are the caller's own, not copies, so they may have been written to.
        is_changed = result.success and not result._accounts.residual <= 2 * self._tol
        if is_changed and economy._grain_at(x) is None:
            raise InputError(f"the inputs of row {k} have been changed since the batch was solved")
        return result

    def __repr__(self) -> str:
        counts = np.bincount(self._results.status[:, 0])
        parts = [f"{counts[code]:,} {Status(int(code)).name}" for code in np.flatnonzero(counts)]
        return f"<Batch of {len(self):,}: {', '.join(parts) or 'empty'}>"
