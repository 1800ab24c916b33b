"""Passes over the nests of large applied economies, against the direct factors and plain checks."""

import warnings

import numpy as np
import pytest

import nbhom
from nbhom import AccuracyWarning, Status, core
from nbhom.economies.applied import layers

from ..support import applied
from ..support.applied_families import world
from ..support.exact import EXACT_FAMILIES, price_error


def supply_chain(seed, goods=45, buys=12):
    """Every kind of entry that passes take: nests, taxes, transfers, subsistence and debts."""
    random = np.random.default_rng(seed)
    names = [f"good{k}" for k in range(goods)]
    kinds = 0, 1, 0.4, 1.02, 3

    def flows(total, count):
        chosen = random.choice(names, count, replace=False).tolist()
        amounts = (total * random.dirichlet(np.full(count, 3))).tolist()
        return {
            name: {"quantity": amount, "taxes": {"state": "tax", "poor": 0.01}}
            if k % 5 == 0
            else amount
            for k, (name, amount) in enumerate(zip(chosen, amounts, strict=True))
        }

    activities = {
        f"make{k}": {
            "outputs": {name: {"quantity": "gain" if k % 2 else 1, "taxes": {"state": 0.02}}},
            "elasticity": kinds[k % 5],
            "inputs": {
                "added": {"elasticity": 0.8, "of": {"labor": 0.3, f"land{k % 3}": 0.2}},
                "parts": {"elasticity": kinds[k // 5 % 5], "of": flows(0.5, buys)},
                names[k - 1]: 0.02,
                "unused": {"elasticity": 2, "of": {"labor": 0}},
            },
        }
        for k, name in enumerate(names)
    }
    lands = {f"land{k}": goods * 0.2 / 3 for k in range(3)}
    consumers = {
        "rich": {
            "demand": flows(10, goods // 2),
            "elasticity": 2,
            "endowment": lands | {"good0": -0.05, "good1": 0.02},
            "transfers": {"state": 0.2},
        },
        "poor": {
            "demand": dict.fromkeys(names[: goods // 3], 0.5) | {"labor": 1},
            "subsistence": {"good2": 0.1},
            "endowment": {"labor": 0.3 * goods + 1},
        },
        "state": {"transfers": {"poor": 0.7, "rich": 0.3}},
    }
    return {
        "goods": [*names, "labor", *lands],
        "parameters": {"tax": 0.3, "gain": 1.3},
        "activities": activities,
        "consumers": consumers,
    }


def both(model, monkeypatch):
    """The economy with passes, however small, and the one without."""
    economies = []
    for least in 0, np.inf:
        monkeypatch.setattr(layers, "MANY_GOODS", least)
        economies.append(nbhom.AppliedEconomy(**model))
        economies[-1].check()
    return economies


def breach(result):
    return applied.violation(result.economy.to_dict(), applied.found(result.to_dict()))[0]


@pytest.mark.parametrize("numeraire", [None, "labor"])
@pytest.mark.parametrize(("seed", "goods", "buys"), [(0, 45, 12), (1, 30, 30), (2, 150, 2)])
def test_the_answer_is_newtons(seed, goods, buys, numeraire, monkeypatch):
    economy, direct = both(supply_chain(seed, goods, buys), monkeypatch)
    found, right = (nbhom.solve(each, numeraire=numeraire) for each in (economy, direct))
    assert found.jacobians == 0 < right.jacobians and breach(found) < 1e-9
    assert np.abs(found.prices / right.prices - 1).max() < 10 * found.price_error < 1e-6
    np.testing.assert_allclose(found.levels, right.levels, rtol=1e-7)
    np.testing.assert_allclose(found.incomes, right.incomes, rtol=1e-7)
    warm = nbhom.solve(economy.with_parameters(tax=0.3001), found)
    assert warm.jacobians == 0 and warm.steps < found.steps


def test_nothing_is_ordered_until_it_is_needed():
    economy = nbhom.AppliedEconomy(**world(0, 9, 9))
    batch = nbhom.solve_many(economy, parameters={"tariffs": [0, 3, -100]})
    found = nbhom.solve(economy.with_parameters(tariffs=3))
    np.testing.assert_array_equal(batch.prices[1], found.prices)
    assert batch.status.tolist() == [Status.SOLVED, Status.SOLVED, Status.INVALID_INPUT]
    economy = nbhom.AppliedEconomy(**world(0, 9, 9)).with_parameters(tariffs=3)
    found = nbhom.solve(economy)
    assert breach(found) < 1e-9 and economy._closure.sweep is economy._closure.analysis is None
    near = [nbhom.solve(economy.with_parameters(tariffs=3 + k * 1e-3), tol=1e-13) for k in (1, -1)]
    slope = (near[0].prices[0] - near[1].prices[0]) / 2e-3
    assert found.gradient("tariffs", prices={economy.goods[0]: 1}) == pytest.approx(slope, 1e-6)
    model = economy.to_model()
    prices, levels = np.empty_like(found.prices), np.empty_like(found.levels)
    info = core.solve(model, core.make_workspace(model), prices, levels)
    assert info.status == Status.SOLVED and info.jacobians == 0
    np.testing.assert_array_equal(prices, found.prices)


def test_a_factor_in_surplus_is_exactly_free(monkeypatch):
    model = supply_chain(0)
    model["goods"].append("water")
    model["consumers"]["rich"]["endowment"]["water"] = 100
    model["activities"]["make0"]["inputs"]["water"] = 0.1
    found = nbhom.solve(both(model, monkeypatch)[0])
    assert found.prices[-1] == 0 and breach(found) < 1e-9


def test_an_activity_whose_good_is_in_surplus_is_exactly_idle(monkeypatch):
    model = supply_chain(0)
    model["consumers"]["rich"]["endowment"]["good7"] = 3
    found = nbhom.solve(both(model, monkeypatch)[0])
    assert found.levels[7] == 0 and breach(found) < 1e-9


def two_countries(link):
    """Each has a chain of makers, and spends a share of about `link` on the other's goods."""
    activities, consumers = {}, {}
    for home, abroad, size in ("a", "b", 1), ("b", "a", 2):
        for k in range(6):
            inputs = {f"{home}{j}": 0.1 for j in range(6)} | {f"labor_{home}": 0.4}
            activities[f"make_{home}{k}"] = {"outputs": {f"{home}{k}": 1}, "inputs": inputs}
        demand = {f"{home}{k}": 1 / 6 for k in range(6)} | {f"{abroad}0": link}
        consumers[home] = {"demand": demand, "endowment": {f"labor_{home}": size}}
    goods = [f"{country}{k}" for country in "ab" for k in range(6)] + ["labor_a", "labor_b"]
    return {"goods": goods, "activities": activities, "consumers": consumers}


@pytest.mark.parametrize("link", [0.1, 1e-3, 1e-6])
def test_trade_balances_however_weak_the_link(link, monkeypatch):
    found = nbhom.solve(both(two_countries(link), monkeypatch)[0])
    assert found.prices[-2] / found.prices[-1] == pytest.approx(2, rel=1e-7)


def test_a_link_below_rounding_gets_its_warning(monkeypatch):
    with pytest.warns(AccuracyWarning, match="weakly linked"):
        nbhom.solve(both(two_countries(1e-15), monkeypatch)[0])


@pytest.mark.parametrize("has_transfers", [False, True])
def test_little_trade_is_solved_exactly_or_gets_its_warning(has_transfers, monkeypatch):
    monkeypatch.setattr(layers, "MANY_GOODS", 0)
    for seed in range(60):
        arrays, exact = EXACT_FAMILIES["little trade"](seed)
        model = nbhom.Economy(*arrays).to_applied().to_dict()
        for name, consumer in list(model["consumers"].items()) * has_transfers:
            owned = consumer.pop("endowment")
            model["consumers"][f"aunt of {name}"] = {"endowment": owned, "transfers": {name: 1}}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = nbhom.solve(nbhom.AppliedEconomy(**model))
        assert caught or price_error(found.prices, exact) < 1e-6, seed
