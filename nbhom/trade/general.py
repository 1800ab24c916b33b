"""A trade economy in the general form, whose methods take over where the quick one fails."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.operations.requests import Outcome, SolveFast
from ..core.options import Goal
from ..core.status import Status
from ..core.trade.layout import ReadTrade
from ..inputs.arrays import Array
from ..solving.single import solve_by_every_method

if TYPE_CHECKING:
    from ..economies.applied.economy import AppliedEconomy
    from .economy import TradeEconomy

# A sector that sells nothing gets this share of its region's demand, so that it has a price.
SPECK = 1e-18


def _between(old: float, new: float) -> float | str:
    """Return a number that goes from one value to another with the reform."""
    return old if old == new else f"{old!r} + reform * {new - old!r}"


def _scaled(value: float, factor: float) -> float | str:
    """Return a number that comes to be multiplied by a factor with the reform."""
    return value if factor == 1 else f"{value!r} * {factor!r} ** reform"


def _buying(economy: TradeEconomy) -> list[dict[str, Any]]:
    """Return the table of each activity that buys a sector's goods from all regions."""
    data, goods, tables = economy._data, economy.goods, []
    regions, sectors = data.spending.shape
    for n, j in np.ndindex(regions, sectors):
        spending, inputs = float(data.spending[n, j]), {}
        rows = (
            data.shares[j, n],
            data.tariffs[j, n],
            economy.tariffs[j, n],
            economy.trade_costs[j, n],
        )
        for i, (share, old, new, cost) in enumerate(np.transpose(rows).tolist()):
            if share > 0:
                inputs[goods[i * sectors + j]] = {
                    "quantity": _scaled(share * spending / (1 + old), cost),
                    "price": _scaled(1 + old, 1 / cost),
                    **({"taxes": {economy.regions[n]: _between(old, new)}} if old or new else {}),
                }
        outputs = {goods[(regions + n) * sectors + j]: spending}
        elasticity = 1 + float(economy.trade_elasticities[j])
        tables.append({"outputs": outputs, "inputs": inputs, "elasticity": elasticity})
    return tables


def as_applied(economy: TradeEconomy, warns: bool) -> AppliedEconomy:
    """Return the same model with the same unknowns, in the general form."""
    from ..economies.applied.economy import AppliedEconomy

    data, goods = economy._data, economy.goods
    regions, sectors = data.spending.shape
    if warns and (negative := np.count_nonzero(data.input_shares < 0)):
        text = f"the general form has no negative inputs, so {negative} are left out"
        warnings.warn(text, stacklevel=3)
    added, labor = data.value_added.tolist(), goods[2 * regions * sectors :]
    sales = np.where(data.sales > 0, data.sales, SPECK * data.value_added[:, None])
    making, consumers = [], {}
    for n, region in enumerate(economy.regions):
        made, bought = (goods[(k * regions + n) * sectors :][:sectors] for k in (0, 1))
        for j in range(sectors):
            shares = np.append(data.input_shares[n, :, j].clip(0), data.labor_shares[n, j])
            costs = zip(
                [*bought, labor[n]], (shares / shares.sum() * sales[n, j]).tolist(), strict=True
            )
            outputs = {made[j]: _scaled(float(sales[n, j]), float(economy.productivity[n, j]))}
            inputs = {good: cost for good, cost in costs if cost}
            making.append({"outputs": outputs, "inputs": inputs, "elasticity": 1})
        old, new = (float(each[n]) / sum(added) for each in (data.observed_deficits, data.deficits))
        owned = {  # a deficit is a claim on all the world's labor
            good: _between(value * ((i == n) + old), value * ((i == n) + new))
            for i, (good, value) in enumerate(zip(labor, added, strict=True))
            if i == n or old or new
        }
        demand = dict(zip(bought, (data.final_shares[n] * added[n]).tolist(), strict=True))
        demand |= {made[j]: float(sales[n, j]) for j in np.flatnonzero(data.sales[n] == 0)}
        consumers[region] = {"endowment": owned, "demand": demand}
    activities = dict(zip(economy.activity_names, making + _buying(economy), strict=True))
    model = AppliedEconomy(
        goods=goods, parameters={"reform": 0}, activities=activities, consumers=consumers
    )
    return model.with_parameters(reform=1)


def solve(economy: TradeEconomy, x: Array, goal: Goal) -> Outcome:
    """Solve the general form into x. Only the economy's own check can call that its answer."""
    finer = goal._replace(tol=min(goal.tol, 1e-12))
    found = solve_by_every_method(as_applied(economy, warns=False), None, finer)
    status = Status.MAX_STEPS if found.status is Status.MAX_STEPS else Status.STALLED
    failed = Outcome(status, np.inf, found.steps, found.jacobians, np.inf, False)
    if not found.success:
        return failed
    basket = economy._basket()
    x[:] = found._x
    unit = basket @ x[: basket.size] / basket.sum()
    x[: basket.size] /= unit
    x[economy._priced :] /= unit
    polished = x.copy()
    outcome = economy._run(SolveFast(True, only_iterates=True), polished, goal)
    if outcome.status is Status.SOLVED:
        x[:] = polished
        return outcome._replace(steps=found.steps, jacobians=found.jacobians)
    residual = economy._run(ReadTrade(), x, goal).residual
    solved = failed._replace(status=Status.SOLVED, residual=residual, price_error=found._error)
    return solved if residual <= goal.tol else failed
