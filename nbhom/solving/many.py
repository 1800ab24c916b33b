"""Solving many economies in one call."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..core.options import MAX_STEPS, TOLERANCE
from ..economies.base import NO_BATCH, BaseEconomy
from ..economies.study import Study, require_room, row_labels
from ..errors import InputError
from ..inputs.arrays import Array, as_count, shape_of
from ..inputs.labels import in_order
from ..inputs.names import Axis
from ..results.batch import Batch
from ..results.equilibrium import Equilibrium
from ..waiting import available_threads, progress_bar
from .accuracy import doubt_about, doubt_limit, is_doubtful, warn
from .options import as_goal, as_start, matched, numeraire_of
from .threads import solve_on_executor, solve_on_threads

# By default, only a batch that has run this long shows a bar.
PROGRESS_DELAY = 1.0


class WholePoints(NamedTuple):
    """A start for a batch that has all the unknowns of each row, in the economy's own order."""

    x: Array


def _as_study(given: Any, replacements: dict[str, Any]) -> Study:
    """Return the study of one economy with replacements, or of a list or a mapping of economies."""
    stacks = {name: value for name, value in replacements.items() if value is not None}
    if isinstance(given, BaseEconomy):
        return given._study(stacks)
    items = given.values() if isinstance(given, Mapping) else given
    economies = list(items) if isinstance(items, Iterable) and not isinstance(items, str) else []
    if not economies:
        raise InputError(NO_BATCH)
    if stacks:
        raise InputError(f"{next(iter(stacks))} can replace those of one economy, not of a list")
    if not isinstance(economies[0], BaseEconomy):
        raise InputError(f"economy[0] must be an Economy, not {type(economies[0]).__name__}")
    labels = row_labels(
        [("economy", dict.fromkeys(given, 0))] if isinstance(given, Mapping) else []
    )
    return replace(economies[0]._study_of_list(economies), labels=labels.names, index=labels.given)


def _rows_of(value: Any, axis: Axis, argument: str, study: Study) -> Array:
    """Return one start for each row of a study, from one for all or one for each."""
    is_one = len(shape_of(value, argument)) == 1
    rows = in_order(value, argument, (axis,) if is_one else (study.labels, axis))
    if rows.shape not in ((axis.size,), (study.count, axis.size)):
        wanted = study.count, axis.size
        raise InputError(f"{argument} has shape {rows.shape}, but must be {wanted}")
    return np.broadcast_to(rows, (study.count, axis.size))


def _from_batch(study: Study, start: Batch) -> Array:
    """Return an earlier batch's points, with all their unknowns matched by name to a study's."""
    other, results = start._study, start._results
    if len(start) != study.count:
        wanted = study.count, study.base._goods.size
        raise InputError(f"start has shape {results.prices.shape}, but must be {wanted}")
    x = np.hstack([results.prices, results.rest])
    if study.labels and other.labels and study.labels.has_all(other.labels.names):
        order: Any = study.labels.order_of(other.labels.names, "start")
    else:
        order = slice(None)
    known = {name: column[order] for name, column in other.parameters_of(results.rest).items()}
    return study.whole_starts(matched(study.base, other.base, x[order], 0.0), known)


def _as_starts(study: Study, start: Any) -> Array:
    """Return one start for all rows, or one for each. A row that is NaN starts cold."""
    base = study.base
    activities = study.base._activities
    if isinstance(start, Equilibrium):
        return as_start(base, start)[None]
    if isinstance(start, WholePoints):
        return start.x
    if isinstance(start, Batch):
        require_room(base, study.count, study.count * base._size)
        return _from_batch(study, start)
    has_levels = isinstance(start, tuple) and len(start) == 2 and bool(shape_of(start[0], "start"))
    prices, levels = (
        start if has_levels else (start, np.zeros(activities.size) + base._usual_levels())
    )
    if len(shape_of(prices, "start")) < 2:
        return as_start(base, (prices, levels) if has_levels else prices)[None]
    require_room(base, study.count, study.count * base._size)
    prices = _rows_of(prices, base._goods, "start", study)
    levels = _rows_of(levels, activities, "start levels", study)
    return study.whole_starts(np.hstack([prices, levels]), {})


def _warn_of_doubt(batch: Batch, tol: float) -> None:
    """Warn once if rounding leaves the prices of any row in doubt."""
    rows = np.flatnonzero((batch._results.price_error > doubt_limit(tol)) & batch.success)
    for place, k in enumerate(rows.tolist()):
        if is_doubtful(batch[k], tol):
            count = rows.size - place
            first = f"row {k}" + f" (the first of {count:,} in doubt)" * (count > 1)
            return warn(f"in {first}, {doubt_about(batch[k])}; see price_error", stacklevel=3)


def solve_many(
    economy: BaseEconomy | Iterable[BaseEconomy],
    *,
    endowments: Any = None,
    shares: Any = None,
    elasticities: Any = None,
    activities: Any = None,
    parameters: Any = None,
    start: Any = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    numeraire: str | int | None = None,
    tol: float = TOLERANCE,
    max_steps: int = MAX_STEPS,
    args: Mapping[int, Any] | None = None,
    productivity: Any = None,
    tariffs: Any = None,
    trade_costs: Any = None,
    trade_elasticities: Any = None,
) -> Batch:
    """Solve a list of economies, or one economy with N replacements of its arrays or parameters.

    A row that fails gets its own status, and harms no other. The results are the same
    bits for any number of threads and any executor.

    Parameters
    ----------
    endowments, shares : (N, I, D)
    elasticities : (N, I), or (N,) for one that all consumers share
    activities : (N, D, J)
    productivity : (N, J); or (N, R, S) for a `TradeEconomy`
    tariffs, trade_costs, trade_elasticities : of a `TradeEconomy`, each with a leading axis of N
    parameters : of an `AppliedEconomy`: N values for each name, or a frame with such columns;
        or an (N, P) array of them all, in which an expression follows its terms
    args : of an `ExcessDemand`: N values for each position, as in `{0: draws}`
    start : as for `solve`; or (N, D) prices, a tuple of those and (N, J) levels, or a `Batch`
    threads : by default one for each core; with an executor, one for each chunk. An
        `ExcessDemand` gets one unless you ask for more, as its function must then be thread-safe.
    executor : a `concurrent.futures` executor or a Dask `Client`
    progress : whether to show a bar. By default a long batch does, where someone can see it.
    """
    study = _as_study(
        economy,
        {
            "endowments": endowments,
            "shares": shares,
            "elasticities": elasticities,
            "activities": activities,
            "parameters": parameters,
            "args": args,
            "productivity": productivity,
            "tariffs": tariffs,
            "trade_costs": trade_costs,
            "trade_elasticities": trade_elasticities,
        },
    )
    goal = as_goal(study.base, tol, max_steps, numeraire_of(study.base, start, numeraire))
    if start is not None:
        study = replace(study, starts=_as_starts(study, start))
    default = available_threads() if executor is None and study.is_thread_safe else 1
    threads = default if threads is None else as_count(threads, "threads")
    with progress_bar(study.count, "economies", PROGRESS_DELAY, progress) as report:
        if executor is None:
            results, messages = solve_on_threads(study, goal, threads, report)
        else:
            results, messages = solve_on_executor(study, goal, threads, executor, report)
        report(study.count)
    kind = study.base._batch_class or Batch
    batch: Batch = kind(study, results, goal.tol, goal.numeraire, messages, threads)
    _warn_of_doubt(batch, goal.tol)
    return batch
