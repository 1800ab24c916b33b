"""The result of solving many economies."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from ..core.operations.requests import Outcome, Results
from ..core.options import Goal
from ..core.problems.layout import Readings
from ..core.status import Status
from ..economies.study import Study
from ..errors import InputError, SolveError
from ..inputs.arrays import Array, as_count
from ..inputs.lazy import cached_property
from ..inputs.limits import require_memory
from ..waiting import available_threads
from .applied import result_class
from .equilibrium import Equilibrium
from .frames import Block, wide_frame
from .rows import SolvedRows
from .weights import as_weights

if TYPE_CHECKING:
    import pandas

# Up to so many numbers of consumption are kept from the pass that reads the incomes.
CHEAP_CONSUMPTION = 4_000_000


class Batch:
    """One row for each of N economies. A row that failed holds NaN and its own status.

    `batch[k]` is an `Equilibrium`. A slice, a mask or a list of positions gives a `Batch`.
    """

    def __init__(
        self,
        study: Study,
        results: Results,
        tol: float,
        numeraire: int,
        messages: dict[int, str],
        threads: int,
    ) -> None:
        self._threads = threads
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
    def _rows(self) -> SolvedRows:
        """Return the study with its answers."""
        goal = Goal(self._tol, numeraire=self._numeraire)
        return SolvedRows(self._study, self._results.prices, self._results.rest, goal)

    def _read_choices(self, has_consumption: bool) -> dict[str, Array]:
        """Return the incomes and perhaps consumption, and keep whichever is not kept yet."""
        base = self._study.base
        if any(each._consumers.size != base._consumers.size for each in self._study.economies):
            raise InputError("the economies differ in their numbers of consumers: read each row's")
        shape = len(self), base._consumers.size, base._goods.size
        require_memory(math.prod(shape[: 2 + has_consumption]), "these quantities")
        found = {"incomes": np.empty(shape[:2])}
        if has_consumption:
            found["consumption"] = np.empty(shape)
        if found["incomes"].size:
            self._rows.read(Readings(*found.values()), self._threads)
        vars(self).update(found | vars(self))
        return found

    @cached_property
    def incomes(self) -> Array:
        """(N, I): each consumer's income in each row."""
        base = self._study.base
        if (incomes := base._incomes_among(self._results.rest)) is not None:
            return incomes
        is_cheap = len(self) * base._consumers.size * base._goods.size <= CHEAP_CONSUMPTION
        return self._read_choices(is_cheap and "consumption" not in vars(self))["incomes"]

    @cached_property
    def consumption(self) -> Array:
        """(N, I, D): what each consumer buys of each good."""
        return self._read_choices(True)["consumption"]

    @cached_property
    def parameters(self) -> Array:
        """(N, P): an applied model's parameters in its own order, given or solved for."""
        names = [tuple(getattr(each, "parameters", ())) for each in self._study.economies]
        if len(set(names)) > 1:
            raise InputError("the economies differ in their parameters: read each row's")
        out = np.empty((len(self), len(names[0])))
        if out.size:
            self._rows.read(Readings(np.empty((len(self), 0)), parameters=out), self._threads)
        return out

    def gradient(
        self,
        name: str | int | tuple[str | int, ...],
        *,
        prices: Any = None,
        levels: Any = None,
        incomes: Any = None,
        threads: int | None = None,
        executor: Any = None,
        consumption: Any = None,
    ) -> Any:
        """Return `Equilibrium.gradient` of each row, along a first axis; NaN where a row has none.

        Each of the weights is one array for all rows, or has a row for each. `threads` and
        `executor` are as for `solve_many`.
        """
        study = self._study
        given = {"prices": prices, "levels": levels, "incomes": incomes, "consumption": consumption}
        weights = as_weights(study.base, given, study)
        if study.is_row_by_row:
            return self._gradient_by_rows(name, weights.accounts)
        inputs = study.inputs(name)
        threads = available_threads() if threads is None else as_count(threads, "threads")
        out = self._rows.gradients(weights, inputs, threads, executor)
        parts = tuple(each.part_of(out) for each in inputs)
        return parts[0] if isinstance(name, str) else parts

    def _gradient_by_rows(self, name: Any, weights: Array) -> Any:
        """Return the gradients of a study that goes row by row, in this thread."""
        names = name if isinstance(name, tuple | list) else [name]
        parts = [np.full((len(self), *self._study.gradient_shape(each)), np.nan) for each in names]
        for k in np.flatnonzero(self.success).tolist():
            row = self._row(k)
            with suppress(SolveError):
                found = row.economy._gradients(
                    row, names, Readings(weights[k % len(weights)][None])
                )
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
    def __getitem__(self, rows: slice | list[int] | NDArray[Any]) -> Self: ...
    def __getitem__(self, rows: Any) -> Equilibrium | Self:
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
        return type(self)(
            self._study.part(chosen), results, self._tol, self._numeraire, messages, self._threads
        )

    def _row(self, k: int, is_checked: bool = True) -> Equilibrium:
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
        is_changed = is_checked and result.success and not result._present_residual <= 2 * self._tol
        if is_changed and economy._grain_at(x) is None:
            raise InputError(f"the inputs of row {k} have been changed since the batch was solved")
        return result

    def __repr__(self) -> str:
        counts = np.bincount(self._results.status[:, 0])
        parts = [f"{counts[code]:,} {Status(int(code)).name}" for code in np.flatnonzero(counts)]
        return f"<Batch of {len(self):,}: {', '.join(parts) or 'empty'}>"
