"""The gradient of a weighted sum of an equilibrium's numbers, for one result or a batch."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from nbhom._jit import ask

from ..core.operations.requests import MeasureRows, PullBackRows
from ..core.options import Goal
from ..core.problems.layout import Gradients
from ..economies.base import BaseEconomy
from ..economies.derivatives import Input, room_for
from ..economies.study import Study, for_core
from ..errors import InputError
from ..executors import Job, run_on_executor
from ..inputs.arrays import Array, as_number, shape_of
from ..inputs.labels import in_order
from ..inputs.names import Axis

# A chunk of a batch has about this many numbers of input, and so takes some milliseconds.
CHUNK_NUMBERS = 100_000


def _weights_on(axis: Axis, given: Any, argument: str, study: Study | None) -> Array:
    """Return the weights on one axis as rows: one for all, or one for each row of a study."""
    is_by_name = hasattr(given, "items") and not any(
        hasattr(each, "__len__") for _, each in given.items()
    )
    if given is None or (
        is_by_name and (isinstance(given, Mapping) or given.index.inferred_type == "string")
    ):
        weights = np.zeros((1, axis.size))
        for name, value in () if given is None else given.items():
            weights[0, axis.find(name, argument)] = as_number(value, f"{argument}[{name!r}]")
        return weights
    is_one = study is None or len(shape_of(given, argument)) < 2
    weights = in_order(
        given, argument, (axis,) if is_one or study is None else (study.labels, axis)
    )
    shapes = [(axis.size,)] + ([] if study is None else [(study.count, axis.size)])
    if weights.shape not in shapes:
        raise InputError(
            f"{argument} has shape {weights.shape}, but must be {' or '.join(map(str, shapes))}"
        )
    if not np.isfinite(weights).all():
        raise InputError(f"the weights in {argument} must be finite")
    return np.atleast_2d(weights)


def as_weights(
    economy: BaseEconomy, prices: Any, levels: Any, incomes: Any, study: Study | None = None
) -> Array:
    """Return rows of weights on the prices, levels and incomes. A name that is left out has 0."""
    if prices is None and levels is None and incomes is None:
        raise InputError("gradient needs weights: give prices=, levels= or incomes=")
    parts = [
        _weights_on(economy._goods, prices, "prices", study),
        _weights_on(economy._activities, levels, "levels", study),
        _weights_on(economy._consumers, incomes, "incomes", study),
    ]
    (rows,) = np.broadcast_shapes(*(part.shape[:1] for part in parts))
    weights = np.empty((rows, economy._priced + economy._consumers.size))
    weights[:, : economy._goods.size] = parts[0]
    weights[:, economy._goods.size : economy._priced] = parts[1]
    weights[:, economy._priced :] = parts[2]
    return weights


def _pull_back_chunk(
    study: Study, prices: Array, rest: Array, weights: Array, out: Gradients, goal: Goal
) -> None:
    """Fill in the gradients of all the rows of a study, given their answers."""
    model, draws = study.for_core()
    memory = np.empty(ask(model, MeasureRows(draws)).memory)
    if ask(
        model, PullBackRows(draws, for_core(prices), for_core(rest), weights, out, goal, memory)
    ):
        raise InputError("the inputs of some rows have been changed since the batch was solved")
    if out.parameters is not None:
        is_missing = np.isnan(out.parameters).all(axis=1) & np.isfinite(prices[:, 0])
        if is_missing.any() and study.add_factors():
            _pull_back_chunk(study, prices, rest, weights, out, goal)


def _pull_back_elsewhere(
    study: Study, prices: Array, rest: Array, weights: Array, inputs: list[Input], goal: Goal
) -> Gradients:
    """Return the gradients of all the rows of a study, as an executor's worker does."""
    out = room_for(inputs, study.count)
    _pull_back_chunk(study, prices, rest, weights, out, goal)
    return out


def batch_gradients(
    study: Study,
    prices: Array,
    rest: Array,
    weights: Array,
    inputs: list[Input],
    goal: Goal,
    threads: int,
    executor: Any,
) -> Gradients:
    """Return every row's gradient, worked out in chunks on threads or on an executor."""
    out = room_for(inputs, study.count)
    step = max(1, CHUNK_NUMBERS // study.numbers_a_row())
    chunks = [slice(first, first + step) for first in range(0, study.count, step)]

    def arguments(rows: slice) -> tuple[Study, Array, Array, Array]:
        part = study if len(chunks) == 1 else study.part(rows)
        return part, prices[rows], rest[rows], weights[rows] if len(weights) > 1 else weights

    def fill(rows: slice) -> None:
        _pull_back_chunk(
            *arguments(rows),
            Gradients(*(None if each is None else each[rows] for each in out)),
            goal,
        )

    def task(rows: slice) -> Callable[[], Gradients]:
        own = weights[rows] if len(weights) > 1 else weights
        chunk = study.part(rows), prices[rows], rest[rows], own
        return partial(_pull_back_elsewhere, *chunk, inputs, goal)

    def store(rows: slice, parts: Gradients) -> None:
        for whole, part in zip(out, parts, strict=True):
            if whole is not None:
                whole[rows] = part

    if executor is not None:
        numbers = study.numbers_a_row() + sum(math.prod(each.shape) for each in inputs)
        run_on_executor(Job(study.count, numbers, task, store), executor, lambda _: None)
    elif threads == 1 or len(chunks) <= 1:
        list(map(fill, chunks))
    else:
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(fill, chunks))
    return out
