"""Find the commodity taxes that raise a given revenue at the least cost to a household.

Labor makes each good one for one, and leisure cannot be taxed. The household must have some of
each good, its subsistence, and that makes some demands less elastic than others.
"""

import numpy as np
from scipy.optimize import minimize

import nbhom

GOODS = "bread", "fuel", "wine"
NEEDS = np.array([20.0, 8.0, 1.0])
TASTES = np.array([0.15, 0.15, 0.3])  # the rest goes to leisure
TIME, REVENUE = 100, 12

economy = nbhom.AppliedEconomy(
    goods=[*GOODS, "labor"],
    parameters=dict.fromkeys(GOODS, 0.2),
    activities={
        good: {"outputs": {good: 1}, "inputs": {"labor": {"quantity": 1, "taxes": {"state": good}}}}
        for good in GOODS
    },
    consumers={
        "household": {
            "endowment": {"labor": TIME},
            "subsistence": dict(zip(GOODS, NEEDS, strict=True)),
            "demand": dict(zip(GOODS, TASTES, strict=True)) | {"labor": 1 - TASTES.sum()},
        },
        "state": {"demand": {"labor": 1}},
    },
)


def solved(rates):
    return nbhom.solve(
        economy.with_parameters(**dict(zip(GOODS, rates, strict=True))), numeraire="labor"
    )


def loss(rates):
    """Minus the household's log utility, and its gradient through the equilibrium's prices."""
    result = solved(rates)
    prices = result.prices[:3]
    spare = TIME - NEEDS @ prices
    weights = dict(zip(GOODS, NEEDS / spare + TASTES / prices, strict=True))
    return TASTES @ np.log(prices) - np.log(spare), result.gradient(GOODS, prices=weights)


target = {
    "type": "eq",
    "fun": lambda rates: solved(rates).incomes[1] - REVENUE,
    "jac": lambda rates: solved(rates).gradient(GOODS, incomes={"state": 1}),
}
best = minimize(loss, [0.2] * 3, jac=True, bounds=[(0, 1)] * 3, constraints=target, tol=1e-14)
for good, rate in zip(GOODS, best.x, strict=True):
    print(f"{good:6}{rate:7.2%}")
