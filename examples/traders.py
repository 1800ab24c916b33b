"""Agents who trade, consume and save, period after period, in many replications at once."""

import numpy as np
from numba import njit, prange

import nbhom
from nbhom import core

AGENTS, GOODS, PERIODS, REPLICATIONS = 6, 4, 200, 64


@njit(parallel=True)
def simulate(model, harvests, thrift):
    """Return each agent's share of all wealth at the end of each replication."""
    replications, periods, agents, goods = harvests.shape
    wealth = np.full((replications, agents), np.nan)
    for r in prange(replications):
        own = core.copy_model(model)  # threads must not share a model that they change
        work = core.make_workspace(own)
        prices, levels = np.empty(goods), np.empty(0)
        incomes, bought = np.empty(agents), np.zeros((agents, goods))
        for t in range(periods):
            for i in range(agents):
                for j in range(goods):  # what was not eaten joins the new harvest
                    own.endowments[i, j] = thrift[i] * bought[i, j] + harvests[r, t, i, j]
            core.solve(own, work, prices, levels, t > 0)
            core.consumption(own, work, prices, levels, bought)  # NaN if that was not solved
        if core.incomes(own, work, prices, levels, incomes) == core.Status.SOLVED:
            for i in range(agents):
                wealth[r, i] = incomes[i] / incomes.sum()
    return wealth


random = np.random.default_rng(0)
economy = nbhom.Economy(np.ones((AGENTS, GOODS)), random.uniform(0.5, 2, (AGENTS, GOODS)), 0.8)
thrift = np.linspace(0, 0.9, AGENTS)
harvests = random.lognormal(0, 0.5, (REPLICATIONS, PERIODS, AGENTS, GOODS))
for saved, share in zip(
    thrift, simulate(economy.to_model(), harvests, thrift).mean(axis=0), strict=True
):
    print(f"An agent who keeps {saved:.0%} ends with {share:.0%} of all wealth.")
