"""Invented worlds, and Caliendo and Parro's equations written apart from the solver."""

import numpy as np
from scipy.special import logsumexp

import nbhom


def invented_sales(seed, regions=4, sectors=3):
    """Inputs by seller, its sector, buyer and its sector; and final sales, by the first three."""
    random = np.random.default_rng(seed)
    ease = 0.1 + np.eye(regions)[:, None, :] * random.uniform(0.5, 2, (regions, sectors, 1))
    inputs = ease[..., None] * random.lognormal(0, 0.7, (regions, sectors, regions, sectors))
    return inputs, 8 * sectors * ease * random.lognormal(0, 0.5, ease.shape)


def invented_world(seed, regions=4, sectors=3, has_gaps=False):
    """With gaps, the last sector is made nowhere in the first region, nor used in the second."""
    inputs, final = invented_sales(seed, regions, sectors)
    rates = np.random.default_rng(seed).uniform(0, 0.15, (sectors, regions, regions))
    rates *= 1 - np.eye(regions)
    if has_gaps:
        inputs[0, -1] = final[0, -1] = inputs[:, :, 0, -1] = 0
        inputs[:, -1, 1] = final[:, -1, 1] = inputs[2, 0, 3] = final[2, 0, 3] = 0
    trade = (inputs.sum(axis=3) + final).transpose(1, 2, 0)
    return nbhom.World(trade, np.einsum("iknj,kni->nkj", inputs, 1 + rates), tariffs=rates)


def shocked(economy, seed):
    """The economy with all four of its inputs moved."""
    random, abroad = np.random.default_rng(seed), 1 - np.eye(len(economy.regions))
    return economy.replace(
        tariffs=economy.tariffs + random.uniform(-0.1, 0.4, economy.tariffs.shape) * abroad,
        trade_costs=random.lognormal(0, 0.1, economy.tariffs.shape),
        productivity=random.lognormal(0, 0.1, economy.productivity.shape),
        trade_elasticities=economy.trade_elasticities
        * random.uniform(0.5, 2, len(economy.sectors)),
    )


@np.errstate(all="ignore")
def breach(world, result, has_deficits=True):
    """The worst relative breach of any equation, given a result's wages, costs and flows."""
    economy, wages, flows = result.economy, result.wages, result.trade
    theta, regions = economy.trade_elasticities[:, None, None], len(world.regions)
    log_costs = np.log(result.prices[: world.final.size].reshape(world.final.shape))
    paid = world.trade * (1 + world.tariffs)
    paid = paid + np.eye(regions) * (paid.sum(axis=2, keepdims=True) == 0)
    dearer = np.log((1 + economy.tariffs) / (1 + world.tariffs) * economy.trade_costs)
    weights = np.log(paid / paid.sum(axis=2, keepdims=True)) - theta * (
        dearer + log_costs.T[:, None]
    )
    totals = logsumexp(weights, axis=2, keepdims=True)
    log_prices = (-totals / theta)[:, :, 0].T
    whole = world.inputs.sum(axis=1) + world.value_added
    gamma = np.nan_to_num(world.inputs / whole[:, None])
    beta, alpha = 1 - gamma.sum(axis=1), world.final / world.final.sum(axis=1, keepdims=True)
    cost = beta * np.log(wages)[:, None] + np.einsum("nkj,nk->nj", gamma, log_prices)
    added = world.value_added.sum(axis=1)
    deficits = has_deficits * (world.trade.sum(axis=(0, 2)) - world.trade.sum(axis=(0, 1)))
    incomes = wages * added + deficits + (economy.tariffs * flows).sum(axis=(0, 2))
    sales = flows.sum(axis=1).T
    spending = np.einsum("nkj,nj->nk", gamma, sales) + alpha * incomes[:, None]
    wanted = np.exp(weights - totals) * spending.T[:, :, None] / (1 + economy.tariffs)
    abroad = (flows * (1 - np.eye(regions))).sum(axis=0)
    receipts, payments = (
        abroad.sum(axis=0) + deficits.clip(0),
        abroad.sum(axis=1) - deficits.clip(None, 0),
    )
    gaps = [
        cost - np.log(economy.productivity) - log_costs,
        (flows - wanted) / (wanted + 1e-9 * added[:, None]),
        (beta * sales).sum(axis=1) / (wages * added) - 1,
        (receipts - payments) / (receipts + payments + 1e-300),
        wages @ added / added.sum() - 1,
        result.real_income * np.exp((alpha * log_prices).sum(axis=1)) / incomes - 1,
        np.where(incomes > 0, 0, np.inf),
    ]
    worst = max(np.nan_to_num(np.abs(each), nan=np.inf).max() for each in gaps)
    return float(worst)


def wide_frame(inputs, final, regions, sectors):
    """A table in ICIO's layout."""
    import pandas

    labels = [f"{region}_{sector}" for region in regions for sector in sectors]
    size = len(labels)
    cells = np.hstack([inputs.reshape(size, size), final.reshape(size, -1)])
    frame = pandas.DataFrame(cells, labels, [*labels, *(f"{region}_HFCE" for region in regions)])
    frame["OUT"] = output = cells.sum(axis=1)
    frame.loc["VA", labels] = output - cells[:, :size].sum(axis=0)
    return frame
