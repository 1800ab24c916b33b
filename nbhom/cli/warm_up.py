"""One small call of every kind, for `nbhom compile`."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import core, models
from ..economies.economy import Economy
from ..economies.excess_demand import ExcessDemand
from ..solving.accuracy import doubt_about
from ..solving.many import solve_many
from ..solving.problems import root
from ..solving.several import find_equilibria
from ..solving.single import METHODS, solve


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


def _many_goods() -> None:
    _use(Economy([np.arange(1, 41)], np.ones((1, 40)))).sensitivity("endowments")


def _own_functions() -> None:
    _use(ExcessDemand(lambda prices: prices.mean() / prices - 1, 2))
    root(np.sin, [3.0])


def _compiled_callers() -> None:
    economy = models.load("mathiesen")
    arrays = (np.array(each) for each in (economy.endowments, economy.shares, economy.elasticities))
    endowments, shares, elasticities = arrays
    model = core.make_model(endowments, shares, elasticities, np.array(economy.activities))
    for options in ((), (True,), (True, 1e-10)):
        core.solve(model, core.make_workspace(model), np.ones(3), np.ones(1), *options)


def _batches() -> None:
    solve_many(models.load("mathiesen"))


EXERCISES: dict[str, Callable[[], None]] = {
    "small economies": _small,
    "economies of many goods": _many_goods,
    "your own functions": _own_functions,
    "batches": _batches,
    "compiled callers": _compiled_callers,
}
