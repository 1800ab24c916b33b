"""What a model's methods need, each made only when the quicker ones have not sufficed.

A large model takes passes over its nests, then the iterative system, and last the direct factors.
"""

from __future__ import annotations

from copy import copy
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from nbhom._jit import NOTHING_PACKED, ask, pack, unpack

from ...core.nests.layout import AppliedModel, Tables
from ...core.operations.requests import FindWeakestDirection, Session
from ...core.options import Goal
from ...core.sparsity.layout import CompressRows, Pattern, Sweep
from ...inputs.arrays import Array
from ...inputs.ordering import SMALL, Indices
from ...waiting import call_abandonably
from ..base import NO_WATCH
from ..sparsity import analysis_of, entries_of
from .closure import Closure
from .layers import layers_of
from .structure import Structure

if TYPE_CHECKING:
    from .economy import AppliedEconomy

# Factors fill in where so many goods each enter so many trees.
MANY_GOODS, MANY_USES = 250, 12
# The iteration needs nearly every activity to be the main source of a good.
LEAST_PAIRED = 0.8


def _partners(structure: Structure, numbers: Array, benchmark: Array, size: int) -> Indices:
    """Return each unknown's partner: a good's main maker, that maker's main good, or itself."""
    tables, goods = structure.tables, structure.goods.size
    sold = np.flatnonzero(structure.leaf_sells)
    made, makers = tables["leaf_goods"][sold], goods + structure.leaf_agents[sold]
    values = numbers[tables["leaf_quantities"][sold]] * benchmark[makers] * benchmark[made]
    partners = np.arange(size)
    for e in np.argsort(-values, kind="stable")[: np.count_nonzero(values > 0)].tolist():
        j, a = made[e], makers[e]
        if partners[j] == j and partners[a] == a:
            partners[j], partners[a] = a, j
    return partners


def _order(partners: Indices, goods: int, priced: int, unknowns: int) -> Indices:
    """Return the rows in the order of a sweep. Those after the `unknowns` are of price indices."""
    rows = np.arange(partners.size)
    is_paired = partners != rows
    costs, indices, incomes = rows[goods:priced], rows[unknowns:], rows[priced:unknowns]
    made, factors = partners[costs[is_paired[costs]]], np.flatnonzero(~is_paired[:goods])
    return np.concatenate([costs, indices, incomes, made[::-1], factors])


def _compressed(places: Indices, order: Indices, partners: Indices) -> Sweep:
    """Return the sweep of a matrix with entries at these places. The last are for it to fill."""
    size = order.size
    count = places.size // 2 - 2 * size
    rows = np.arange(size)
    places[2 * count :] = np.append(rows.repeat(2), np.column_stack([rows, partners]))
    starts, marks = np.zeros((2, size + 1), np.int64)
    columns, slots = np.empty((2, count + 2 * size), np.int64)
    stored = ask(Pattern(starts, columns), CompressRows(places, starts, columns, slots, marks))
    diagonal, paired = slots[count:].reshape(2, size)
    return Sweep(
        order, partners, slots[:count], diagonal, paired, Pattern(starts, columns[:stored])
    )


def _packed(economy: AppliedEconomy, closure: Closure) -> AppliedModel:
    """Return the model for the core, with what a closure has worked out so far."""
    origin = economy._origin.copy()
    origin[[*closure.definitions, *closure.conditions]] = np.nan
    return AppliedModel(economy._values, closure.packed_tables(origin, economy._benchmark))


def _converges(economy: AppliedEconomy, sweep: Indices) -> bool:
    """Return whether the iteration solves random systems at the benchmark."""
    trial, closure = copy(economy), copy(economy._closure)
    trial._values, closure.sweep = economy._origin, sweep
    vars(trial)["_model"] = _packed(trial, closure)
    request = FindWeakestDirection(np.zeros(economy._goods.size))
    session = Session(trial._cold_start(), Goal(), np.empty(0), NO_WATCH)
    memory = np.empty(trial._ask(request, session, True).memory_needed)
    return trial._ask(request, session._replace(memory=memory), False).memory_needed == 0


def _sweep_for(economy: AppliedEconomy) -> Indices:
    """Return the packed `Sweep` of a model that suits the iterative system, or else nothing."""
    structure, closure, goods = economy._structure, economy._closure, economy._goods.size
    uses = np.bincount(structure.tables["leaf_goods"], minlength=goods)
    if np.count_nonzero(uses >= MANY_USES) < MANY_GOODS:
        return NOTHING_PACKED
    numbers, size = closure.numbers(economy._origin), economy._size + closure.extras
    partners = _partners(structure, numbers, economy._benchmark, size)
    if np.count_nonzero(partners[:goods] >= goods) < LEAST_PAIRED * economy._activities.size:
        return NOTHING_PACKED
    places = entries_of(_packed(economy, economy._closure), economy._cold_start(), spare=2 * size)
    rows = _compressed(places, _order(partners, goods, economy._priced, economy._size), partners)
    del places  # these are large, and the trial needs memory too
    sweep = pack(rows)
    del rows
    return sweep if _converges(economy, sweep) else NOTHING_PACKED


def _analysis_for(economy: AppliedEconomy) -> Indices:
    """Return the analysis for a model's sparse factors, or nothing if dense ones serve better."""
    size = economy._size + economy._closure.extras
    if size <= SMALL:
        return NOTHING_PACKED
    # The ordering of a large matrix is one long call, which would be deaf to Ctrl-C.
    return call_abandonably(
        partial(analysis_of, _packed(economy, economy._closure), economy._cold_start(), size)
    )


def _add_system(economy: AppliedEconomy) -> None:
    """Give an economy's closure the next linear system that suits it."""
    closure = economy._closure
    if closure.sweep is None:
        closure.sweep = _sweep_for(economy)
        if closure.sweep.size:
            return
    closure.analysis = _analysis_for(economy)


def _repacked(economy: AppliedEconomy) -> Indices:
    """Pack an economy's tables anew, and keep them for the others that share its closure."""
    tables = _packed(economy, economy._closure).tables
    economy._closure.packed = economy._origin, tables
    return tables


def tables_for(economy: AppliedEconomy) -> Indices:
    """Return an economy's packed tables, which have at least what its first method needs."""
    closure = economy._closure
    if closure.layers is None:
        layers = (
            NOTHING_PACKED
            if closure.conditions
            else layers_of(closure.structure, economy._benchmark)
        )
        if not layers.size:
            _add_system(economy)
        closure.layers = layers
    tables = closure.last_tables(economy._origin)
    return _repacked(economy) if tables is None else tables


def further_tables(economy: AppliedEconomy, tables: Indices) -> Indices | None:
    """Return tables that have a linear system which these lack, or None if there is no other."""
    closure, held = economy._closure, unpack(Tables, tables)
    if not held.lacks_analysis:
        return None
    has_new_sweep = closure.sweep is not None and closure.sweep.size > held.sweep.size
    if closure.analysis is None and not has_new_sweep:
        _add_system(economy)
    return _repacked(economy)
