"""Small applied models whose answers are known, and the independent check of a result."""

import copy

import numpy as np
from scipy.optimize import brentq, minimize_scalar

import nbhom

from . import applied, applied_families

SCENARIOS = [
    (name, scenario) for name, path in applied.FILES.items() for scenario in applied.answers(path)
]


def published(name, scenario=""):
    economy = nbhom.load(applied.FILES[name])
    return economy.with_scenario(scenario) if scenario else economy


def shocked(model):
    return nbhom.AppliedEconomy(**model).with_scenario("shock")


def assert_solved(result, model=None, below=1e-8):
    assert result.success, result.message
    model = applied.under(model or result.economy.to_dict(), None)
    size, place = applied.violation(model, applied.found(result.to_dict()))
    assert size < below, place


def solved(economy, *args, **options):
    result = nbhom.solve(economy, *args, **options)
    assert_solved(result, economy.to_dict())
    return result


def numbers(result):
    return np.concatenate([result.prices, result.levels, result.incomes])


def kehoe(stock):
    """Kehoe's exchange economy, in which the first consumer owns `stock` of the first good."""
    model = nbhom.models.load("kehoe_exchange").to_applied().to_dict()
    model["consumers"]["consumer1"]["endowment"]["good1"] = "stock"
    return nbhom.AppliedEconomy(**model | {"parameters": {"stock": stock}})


def kehoe_stock(price):
    """The stock at which the second good's market clears, with the first at this price in it."""
    power = price**0.8
    return (power * (52 * power + 28) / price - 4 * (4 * power + 1)) / (power + 4)


def kehoe_turns():
    """The largest and the least stock at which there is more than one equilibrium."""
    return [
        -sign * minimize_scalar(lambda p, s=sign: -s * kehoe_stock(p), bracket, tol=1e-12).fun
        for sign, bracket in ((1, (1, 3, 8)), (-1, (0.1, 0.3, 1)))
    ]


def kehoe_prices(stock):
    edges = np.geomspace(1e-3, 1e3, 602)
    crossings = np.flatnonzero(np.diff(np.sign(kehoe_stock(edges) - stock)))
    return [brentq(lambda p: kehoe_stock(p) - stock, *edges[k : k + 2]) for k in crossings]


def two_ways(**changes):
    """Bread by hand takes 1 of labor, and by machine takes `need`. Ovens limit the machines."""
    return {
        "goods": ["bread", "labor", "ovens"],
        "parameters": {"need": 1.5},
        "activities": {
            "hand": {"outputs": {"bread": 1}, "inputs": {"labor": 1}},
            "machine": {"outputs": {"bread": 1}, "inputs": {"labor": "need", "ovens": 1}},
        },
        "consumers": {"baker": {"demand": {"bread": 1}, "endowment": {"labor": 10, "ovens": 4}}},
    } | changes


def changed(model, place, value):
    """A copy of the model with the entry at a dotted place set, or with `...` taken out."""
    table = model = copy.deepcopy(model)
    *above, key = place.split(".")
    for name in above:
        table = table.setdefault(name, {})
    if value is ...:
        del table[key]
    else:
        table[key] = value
    return model


def everything(size=3):
    """A model with each kind of number as a parameter, and with nests of about this size."""
    foods = {f"food{k}": 2.0 + k for k in range(size)}
    taxed = {
        "quantity": "20 * need",
        "price": "1.1 * paid",
        "taxes": {"state": "tax", "poor": 0.02},
    }
    added = {"labor": taxed, "capital": 15, "land": 5}
    return {
        "goods": [*foods, "tools", "labor", "capital", "land"],
        "parameters": {"tax": 0.1, "need": 1, "paid": 1, "ease": 0.7, "bend": 1.5, "taste": 1}
        | {"gift": 0.1, "stock": 30, "debt": "sqrt(stock) / 5", "levy": 0.05, "idle": 0.1},
        "activities": {
            "farm": {
                "elasticity": 0.3,
                "transformation": "bend",
                "inputs": {"tools": 3, "added": {"elasticity": "ease", "of": added}},
                "outputs": {
                    "food": {"elasticity": "2 * bend", "of": foods},
                    "tools": {"quantity": 30, "taxes": {"state": "levy"}},
                },
            },
            "forge": {
                "elasticity": "taste",
                "inputs": {"labor": 12, "capital": "8 * exp(-levy)"},
                "outputs": {"tools": 20},
            },
        },
        "consumers": {
            "rich": {
                "elasticity": "taste",
                "demand": {
                    "tools": {"quantity": 20, "taxes": {"state": "tax ** 2"}},
                    "food": {"elasticity": "1 / ease", "of": foods},
                },
                "endowment": {"capital": "stock", "land": 5, "tools": "debt"},
                "transfers": {"poor": "gift", "state": "levy"},
            },
            "poor": {
                "elasticity": 0.5,
                "demand": foods | {"tools": "10 * need"},
                "endowment": {"labor": "40 * (1 - idle)", "tools": "-debt"},
            },
            "state": {"demand": {"tools": 5}},
        },
        "conditions": {
            "levy": "income.state == 6 * price['tools']",
            "idle": "log(price.labor / price.capital) >= 0.3 * level.farm ** 0.1",
        },
    }


def trade_as_economy(*shape):
    """`applied_families.trade` under its shock, with a sparse technology."""
    model = applied.under(applied_families.trade(*shape), "shock")
    point, goods = applied.Point({}, {}, {}, model["parameters"]), model["goods"]
    activities = [
        nbhom.Activity(
            name,
            each["outputs"],
            {good: applied.value(amount, point) for good, amount in each["inputs"].items()},
            each.get("elasticity", 0),
        )
        for name, each in model["activities"].items()
    ]
    endowments, shares = (
        [[each[key].get(good, 0) for good in goods] for each in model["consumers"].values()]
        for key in ("endowment", "demand")
    )
    names = {"goods": goods, "consumers": list(model["consumers"])}
    return nbhom.Economy(endowments, shares, 1.0, activities, **names), model


def laffer(purchases):
    """A wage tax t pays for purchases g. At p = 1 + t, the household buys 200 / (p + p**3)."""
    taxed = {"quantity": 100, "taxes": {"state": "t"}}
    home = {"demand": {"c": 100, "l": 100}, "elasticity": 3, "endowment": {"l": 200}}
    return nbhom.AppliedEconomy(
        goods=["c", "l"],
        parameters={"t": 0.0, "g": 1.0},
        activities={"make": {"outputs": {"c": 100}, "inputs": {"l": taxed}}},
        consumers={"home": home, "state": {"demand": {"c": 1}}},
        conditions={"t": "income.state == g * price.c"},
    ).with_parameters(g=purchases)


def laffer_rates(purchases):
    """The two positive roots of g (p + p**3) = 200 (p - 1), as rates."""
    return np.sort(np.roots([purchases, 0, purchases - 200, 200]))[1:] - 1


def past_the_peak(economy):
    rate = laffer_rates(economy.parameters["g"])[1]
    return nbhom.solve(economy.with_parameters(t=rate), start=([1 + rate, 1], [0.1]))
