"""One small call of every kind, for `nbhom compile`."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from .. import core, models
from ..economies.applied.economy import AppliedEconomy
from ..economies.economy import Economy
from ..economies.excess_demand import ExcessDemand
from ..results.welfare import compare
from ..solving.accuracy import doubt_about
from ..solving.many import solve_many
from ..solving.problems import root, solve_lcp
from ..solving.several import find_equilibria
from ..solving.single import METHODS, solve
from ..solving.sweeping import sweep

# An economy of this many goods in a row is large enough to be solved as a sparse one.
CHAIN = 200
APPLIED_METHODS = [method for method in METHODS if method != "paper"]


def _use(economy: Any, methods: list[str] = METHODS) -> Any:
    result, *_ = (solve(economy, method=method, throw=False) for method in methods)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        find_equilibria(economy, starts=1)
    doubt_about(result)
    return result


def _small() -> None:
    economy = models.load("mathiesen")
    _use(economy).sensitivity("endowments")
    economy.excess_demand(np.ones(3))
    economy.jacobian(np.ones(3))


def _wide_economy() -> Economy:
    return Economy([np.arange(1, 41)], np.ones((1, 40)))


def _sparse_economy() -> Economy:
    """Each good is made of the one before it."""
    activities = np.eye(CHAIN, CHAIN - 1, -1) - np.eye(CHAIN, CHAIN - 1)
    return Economy(np.eye(1, CHAIN), np.ones((1, CHAIN)), 1, activities)


def _large_applied_economy() -> AppliedEconomy:
    goods = [f"good{k}" for k in range(CHAIN)]
    return AppliedEconomy(
        goods=goods,
        activities={new: {"outputs": {new: 1}, "inputs": {old: 1}} for old, new in pairwise(goods)},
        consumers={"owner": {"endowment": {goods[0]: 1}, "demand": {goods[-1]: 1}}},
    )


def _many_goods() -> None:
    _use(_wide_economy()).sensitivity("endowments")


def _sparse() -> None:
    _use(_sparse_economy(), APPLIED_METHODS).sensitivity("endowments")


def _applied() -> None:
    economy = models.load("unemployment")
    reformed = economy.with_scenario(economy.scenarios[-1])
    economy.check()
    compare(solve(economy), _use(reformed, APPLIED_METHODS))
    solve(_large_applied_economy())
    solve(models.load("bread_and_milk")).sensitivity("tariffs")


def _sweeps() -> None:
    sweep(models.load("bread_and_milk"), "tariffs", 0.5)[-1]


def _own_functions() -> None:
    from scipy.sparse import identity

    _use(ExcessDemand(lambda prices: prices.mean() / prices - 1, 2))
    root(np.sin, [3.0])
    solve_lcp(diagonal := identity(CHAIN, format="csc"), -np.ones(CHAIN))
    root(np.sin, np.full(CHAIN, 3.0), jac_sparsity=diagonal)


def _batches() -> None:
    for economy in (models.load("mathiesen"), _wide_economy(), _sparse_economy()):
        solve_many(economy)
    solve_many(models.load("bread_and_milk"), parameters={"tariffs": [0.0, 1.0]})


def _compiled_callers() -> None:
    small, applied = models.load("mathiesen"), models.load("bread_and_milk")
    arrays = small.endowments, small.shares, small.elasticities, small.activities
    plain = core.make_model(*map(np.array, arrays))
    for economy, model in ((small, plain), (applied, applied.to_model())):
        prices, levels = np.ones(len(economy.goods)), np.ones(len(economy.activity_names))
        for options in ((), (True,), (True, 1e-10)):
            core.solve(model, core.make_workspace(model), prices, levels, *options)
    prices, levels, status = np.ones((1, 3)), np.ones((1, 1)), np.empty(1, np.int8)
    work, draws = core.make_batch_workspace(plain), np.array([small.endowments])
    core.solve_many(plain, work, prices, levels, status, draws)


EXERCISES: dict[str, Callable[[], None]] = {
    "small economies": _small,
    "economies of many goods": _many_goods,
    "sparse economies": _sparse,
    "applied economies": _applied,
    "sweeps": _sweeps,
    "your own functions": _own_functions,
    "batches": _batches,
    "compiled callers": _compiled_callers,
}
