"""Quantities and derivatives of all the rows of a solved batch, in chunks on threads."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from nbhom._jit import ask

from ..core.operations.requests import Answers, DifferentiateRows, MeasureRows, ReadRows
from ..core.options import Goal
from ..core.problems.layout import Gradients, Readings
from ..economies.derivatives import Input, room_for
from ..economies.study import Study, for_core
from ..errors import InputError
from ..executors import Job, run_on_executor
from ..inputs.arrays import Array

# A chunk of a batch has about this many numbers of input, and so takes some milliseconds.
CHUNK_NUMBERS = 200_000

Stacks = TypeVar("Stacks", Readings, Gradients)


def _part(stacks: Stacks, rows: slice, directions: int = 1) -> Stacks:
    """Return what some rows of a batch have of each stack. A stack of one row serves them all."""
    own = slice(rows.start * directions, rows.stop * directions)
    parts: Any = (each if each is None or len(each) == 1 else each[own] for each in stacks)
    return type(stacks)(*parts)


class SolvedRows(NamedTuple):
    """A study and its answers, which are NaN in a row that failed."""

    study: Study
    prices: Array
    rest: Array
    goal: Goal
    is_strict: bool = True  # a row that fails the check now is an error, and not merely NaN

    def part(self, rows: slice) -> SolvedRows:
        """Return some of the rows."""
        if rows.start == 0 and rows.stop >= self.study.count:
            return self
        return self._replace(
            study=self.study.part(rows), prices=self.prices[rows], rest=self.rest[rows]
        )

    def _ask(self, request_class: Any, *fields: Any) -> None:
        """Have the core answer a request about these rows, or refuse inputs that have changed."""
        model, draws = self.study.for_core()
        memory = np.empty(ask(model, MeasureRows(draws)).memory)
        answers = Answers(draws, for_core(self.prices), for_core(self.rest), self.goal, memory)
        if ask(model, request_class(answers, *fields)) and self.is_strict:
            raise InputError("the inputs of some rows have been changed since the batch was solved")

    def _in_chunks(self, work: Callable[[slice], None], threads: int) -> None:
        """Do some work on each chunk of the rows."""
        step = max(1, CHUNK_NUMBERS // self.study.numbers_a_row())
        chunks = [slice(first, first + step) for first in range(0, self.study.count, step)]
        if threads == 1 or len(chunks) <= 1:
            list(map(work, chunks))
            return
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(work, chunks))

    def read(self, out: Readings, threads: int) -> None:
        """Fill in each row's incomes, which are all of `out.accounts`, and what else has room."""
        self._in_chunks(lambda rows: self.part(rows)._ask(ReadRows, *_part(out, rows)), threads)

    def _differentiate(self, is_forward: bool, readings: Readings, inputs: Gradients) -> None:
        """Do what `differentiate` does in one call, and again if a linear system was lacking."""
        found = readings.accounts if is_forward else next(x for x in inputs if x is not None)
        directions = len(found) // self.study.count
        self._ask(DifferentiateRows, directions, is_forward, readings, inputs)
        if inputs.parameters is not None:
            is_missing = np.isnan(found[::directions]).all(axis=1) & np.isfinite(self.prices[:, 0])
            if is_missing.any() and self.study.add_factors():
                self._differentiate(is_forward, readings, inputs)

    def differentiate(
        self, is_forward: bool, readings: Readings, inputs: Gradients, directions: int, threads: int
    ) -> None:
        """Fill in the readings' changes from tangents, or else the gradients from weights.

        Each row of the batch has so many consecutive rows of both.
        """

        def work(rows: slice) -> None:
            parts = _part(readings, rows, directions), _part(inputs, rows, directions)
            self.part(rows)._differentiate(is_forward, *parts)

        self._in_chunks(work, threads)

    def gradients(
        self, weights: Readings, inputs: list[Input], threads: int = 1, executor: Any = None
    ) -> Gradients:
        """Return every row's gradient, from threads or from an executor."""
        out = room_for(inputs, self.study.count)
        if executor is None:
            self.differentiate(False, weights, out, 1, threads)
            return out

        def task(rows: slice) -> Callable[[], Gradients]:
            return partial(self.part(rows).gradients, _part(weights, rows), inputs)

        def store(rows: slice, parts: Gradients) -> None:
            for whole, part in zip(out, parts, strict=True):
                if whole is not None:
                    whole[rows] = part

        numbers = self.study.numbers_a_row() + sum(math.prod(each.shape) for each in inputs)
        run_on_executor(Job(self.study.count, numbers, task, store), executor, lambda _: None)
        return out
