"""Households that trade and save while firms meet productivity shocks, in many replications."""

import numpy as np
from numba import njit, prange

import nbhom
from nbhom import Activity, core

HOUSEHOLDS, PERIODS, REPLICATIONS = 6, 200, 64
GOODS = ["labor", "land", "food", "cloth"]
FACTORS = 2  # the first goods, which cannot be stored


@njit(parallel=True)
def simulate(model, supplies, shocks, thrift):
    """Return each household's share of all wealth at the end of each replication."""
    households, goods = model.endowments.shape
    wealth = np.full((REPLICATIONS, households), np.nan)
    for r in prange(REPLICATIONS):
        own = core.copy_model(model)  # threads must not share a model that they change
        work, productivity = core.make_workspace(own), core.productivity(own)
        prices, levels = np.empty(goods), np.empty(productivity.size)
        incomes, bought = np.empty(households), np.zeros((households, goods))
        for t in range(PERIODS):  # nothing here allocates
            for firm in range(productivity.size):  # a shock fades by a tenth in each period
                productivity[firm] = productivity[firm] ** 0.9 * shocks[r, t, firm]
            for i in range(households):
                for j in range(goods):  # what was bought and not used is kept
                    kept = thrift[i] * bought[i, j]
                    own.endowments[i, j] = supplies[r, t, i, j] if j < FACTORS else kept
            core.solve(own, work, prices, levels, t > 0)
            core.consumption(own, work, prices, levels, bought)  # NaN if that was not solved
        if core.incomes(own, work, prices, levels, incomes) == core.Status.SOLVED:
            for i in range(households):
                wealth[r, i] = incomes[i] / incomes.sum()
    return wealth


random = np.random.default_rng(0)
firms = [
    Activity("farm", {"food": 1}, {"labor": 0.4, "land": 0.6}, elasticity=0.5),
    Activity("mill", {"cloth": 1}, {"labor": 0.8, "land": 0.2}, elasticity=1.5),
]
is_made = np.arange(len(GOODS)) >= FACTORS
tastes = random.uniform(0.5, 2, (HOUSEHOLDS, len(GOODS))) * is_made
economy = nbhom.Economy(np.ones_like(tastes) * ~is_made, tastes, 0.8, firms, goods=GOODS)
thrift = np.linspace(0, 0.9, HOUSEHOLDS)
supplies = random.lognormal(0, 0.5, (REPLICATIONS, PERIODS, HOUSEHOLDS, FACTORS))
shocks = random.lognormal(0, 0.05, (REPLICATIONS, PERIODS, len(firms)))
wealth = simulate(economy.to_model(), supplies, shocks, thrift)
for saved, share in zip(thrift, wealth.mean(axis=0), strict=True):
    print(f"A household that keeps {saved:.0%} ends with {share:.0%} of all wealth.")
