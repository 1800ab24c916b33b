"""Random taxed economies, and a check of their equilibria from first principles."""

import numpy as np

import nbhom

from .reference import Arrays, demand


def taxed_economy(seed, factors=2, sectors=4, consumers=3):
    """Each sector makes its good from factors and from sectors' goods, its own included."""
    rng = np.random.default_rng([seed, 6])
    goods = [f"factor{k}" for k in range(factors)] + [f"product{k}" for k in range(sectors)]
    endowments = rng.lognormal(0, 1, (consumers, len(goods)))
    endowments[:, factors:] = 0
    shares = rng.lognormal(0, 1, endowments.shape)
    shares[:, :factors] *= rng.random(factors) < 0.3
    activities = []
    for k, made in enumerate([*goods[factors:], *rng.choice(goods[factors:], 2)]):
        inputs = {good: rng.lognormal(-1, 0.5) for good in goods[:factors]}
        inputs |= {str(good): rng.uniform(0.02, 0.2) for good in rng.choice(goods[factors:], 2)}
        outputs = {str(rng.choice(goods[factors:])): 0.1} if rng.random() < 0.3 else {}
        outputs[str(made)] = 1.0
        activities.append(
            nbhom.Activity(
                f"sector{k}",
                outputs,
                inputs,
                rng.choice([0, 1, 0.3, 0.7, 1.4]),
                {good: rng.uniform(-0.1, 0.6) for good in inputs if rng.random() < 0.6},
                {good: rng.uniform(-0.05, 0.3) for good in outputs if rng.random() < 0.6},
            )
        )
    elasticities = rng.choice([1, 0.3, 0.8, 2.0], consumers)
    recipients = endowments.sum(axis=1)
    return nbhom.Economy(
        endowments, shares, elasticities, activities, goods=goods, revenue_shares=recipients
    )


def _cheapest_inputs(activity, price):
    quantities = np.array(list(activity.inputs.values()))
    paid = np.array([price[g] * (1 + activity.input_taxes.get(g, 0)) for g in activity.inputs])
    paid = np.maximum(paid, 1e-200)  # an idle activity may have an input that is free
    weights, sigma = quantities / quantities.sum(), activity.elasticity
    if sigma == 0:
        return quantities, paid
    index = (
        np.prod(paid**weights)
        if sigma == 1
        else (weights @ paid ** (1 - sigma)) ** (1 / (1 - sigma))
    )
    return quantities * (index / paid) ** sigma, paid


def breach(economy, result):
    """The worst failure of markets to clear, profits to vanish, or budgets to balance."""
    prices, price = result.prices, dict(zip(economy.goods, result.prices, strict=True))
    supply = dict(zip(economy.goods, economy.endowments.sum(axis=0), strict=True))
    use = dict.fromkeys(economy.goods, 0.0)
    wealth = economy.endowments.sum(axis=0) @ prices
    raised, breaches = 0.0, [-prices.min(), -result.levels.min()]
    for activity, level in zip(economy.activities, result.levels, strict=True):
        used, paid = _cheapest_inputs(activity, price)
        cost, revenue = used @ paid, 0.0
        for good, amount in zip(activity.inputs, used, strict=True):
            use[good] += level * amount
            raised += level * amount * price[good] * activity.input_taxes.get(good, 0)
        for good, amount in activity.outputs.items():
            rate = activity.output_taxes.get(good, 0)
            supply[good] += level * amount
            revenue += amount * price[good] * (1 - rate)
            raised += level * amount * price[good] * rate
        breaches += [(revenue - cost) / (revenue + cost) * sign for sign in (1, -1 * (level > 0))]
    earned = economy.endowments @ prices
    incomes = earned + raised * economy.revenue_shares / economy.revenue_shares.sum()
    scaled = economy.endowments * (incomes / earned)[:, None]
    bought = demand(Arrays(scaled, economy.shares, economy.elasticities, None), prices)
    for good, amount in zip(economy.goods, bought.sum(axis=0), strict=True):
        excess, turnover = use[good] + amount - supply[good], use[good] + amount + supply[good]
        breaches += [excess / turnover * sign for sign in (1, -1 * (price[good] > 0))]
    breaches += list(np.abs(result.consumption @ prices - incomes) / wealth)
    breaches.append(abs((result.incomes - earned).sum() - raised) / wealth)
    breaches.append(abs(result.tax_revenue - raised) / wealth)
    return max(breaches) if np.isfinite(breaches).all() else np.inf
