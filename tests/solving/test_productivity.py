"""A factor on each activity's outputs, against economies that have it written into their data."""

import numpy as np
import pytest
from numba import njit, prange
from numpy.testing import assert_allclose, assert_array_equal

import nbhom
from nbhom import Activity, Economy, InputError, Status, core

from ..support.reference import random_economy
from ..support.taxed import breach, taxed_economy


def written_in(economy, factors):
    listed = [
        each.replace(outputs={good: factor * amount for good, amount in each.outputs.items()})
        for each, factor in zip(economy.list_activities(), factors, strict=True)
    ]
    return economy.replace(activities=listed, productivity=None)


def shocks(economy, *rows):
    return np.random.default_rng(0).lognormal(0, 0.03, (*rows, len(economy.activity_names)))


def chain(size=200):
    """Large and sparse: each consumer wants its own good and the next, and some can be made."""
    ring = np.eye(size) + np.roll(np.eye(size), 1, axis=1)
    making = 0.9 * np.eye(size, 30) - np.eye(size, 30, -1)
    return Economy(np.diag(1.5 + np.cos(np.arange(size))), ring, 2.0, making)


MAKERS = {
    "taxed": lambda: taxed_economy(0),
    "matrix": lambda: Economy(*random_economy(0, 3, 6, 8)),
    "named": lambda: nbhom.models.load("hansen"),
    "sparse": chain,
}


def test_the_exact_answer():
    farm = Activity("farm", {"food": 1}, {"labor": 0.5, "land": 0.5}, elasticity=1)
    goods = ["food", "labor", "land"]
    economy = Economy([[0, 4, 9]], [[1, 0, 0]], 1, [farm], goods=goods, productivity=3)
    found = nbhom.solve(economy, numeraire="food")
    assert_allclose(found.consumption[0], [3 * 2 * 6, 0, 0])
    assert_allclose(found.prices, [1, 18 / 4, 18 / 9])
    assert found.gradient("productivity", consumption=[[1, 0, 0]]) == pytest.approx([12])


@pytest.mark.parametrize("kind", MAKERS)
def test_every_way_to_give_it(kind, tmp_path):
    economy = MAKERS[kind]()
    draws = shocks(economy, 11)
    draws[1, -1] = 0.0
    right = np.array([nbhom.solve(written_in(economy, row)).prices for row in draws])
    shocked = [economy.replace(productivity=2 * row).replace(productivity=row) for row in draws]
    shocked[0].save(tmp_path / "shocked.toml")
    found = [
        [nbhom.solve(each).prices for each in shocked],
        [nbhom.solve(each.replace(shares=each.shares.tolist())).prices for each in shocked],
        nbhom.solve_many(shocked).prices,
        (batch := nbhom.solve_many(economy, productivity=draws)).prices,
        [row.prices for row in batch],
    ]
    for each in found:
        assert_allclose(each, right, rtol=1e-7, atol=1e-12)
    for other in nbhom.load(tmp_path / "shocked.toml"), shocked[0].to_applied():
        prices = nbhom.solve(other).prices
        assert_allclose(prices / prices.sum(), right[0], rtol=1e-7, atol=1e-12)
    assert_array_equal(economy.productivity, 1)
    assert shocked[0].list_activities() == economy.list_activities()
    model = economy.to_model()
    prices, levels = np.empty_like(right), np.empty_like(draws)
    work, status = core.make_batch_workspace(model), np.empty(len(draws), int)
    assert core.solve_many(model, work, prices, levels, status, productivity=draws) == len(draws)
    assert_array_equal(prices, batch.prices)
    core.productivity(model)[:] = draws[0]
    core.solve(model, work, prices[1], levels[1])
    assert_allclose(prices[1], right[0], rtol=1e-7, atol=1e-12)
    assert_array_equal(core.productivity(shocked[2].to_model()), draws[2])


def test_taxes_are_levied_on_the_larger_output():
    economy = taxed_economy(3)
    found = nbhom.solve(economy.replace(productivity=shocks(economy) ** 8))
    assert breach(written_in(economy, shocks(economy) ** 8), found) < 1e-9


def many_households(**second_maker):
    """Two firms that use each other's goods, and perhaps another way to make food."""
    goods = ["labor", "land", "food", "cloth"]
    activities = [
        Activity("farm", {"food": 1}, {"labor": 0.5, "land": 0.3, "cloth": 0.2}, elasticity=0.6),
        Activity("mill", {"cloth": 1}, {"labor": 0.8, "food": 0.2}, elasticity=0.6),
    ]
    if second_maker:
        activities.append(Activity("garden", inputs={"land": 1}, **second_maker))
    draws = np.random.default_rng(0).uniform(0.5, 2, (6000, 4))
    owned, tastes = draws * [1, 1, 0, 0], draws * [0, 0, 1, 1]
    return Economy(owned, tastes, 0.8, activities, goods=goods, revenue_shares=np.ones(6000))


@pytest.mark.parametrize("outputs", [{}, {"food": 0.3}, {"food": 0.7}, {"food": 0.3, "cloth": 0.3}])
def test_many_households_are_solved_from_the_last_period(outputs):
    economy = many_households(outputs=outputs) if outputs else many_households()
    last = nbhom.solve(economy)
    for factors in shocks(economy, 5):
        warm = nbhom.solve(economy.replace(productivity=factors), start=last)
        assert breach(written_in(economy, factors), warm) < 1e-9
        assert outputs or warm.steps <= 2  # since new costs are first passed on to prices


def test_it_stays_when_a_batch_replaces_the_activities():
    economy = MAKERS["matrix"]()
    shocked = economy.replace(productivity=shocks(economy))
    batch = nbhom.solve_many(shocked, activities=[economy.activities] * 9)
    assert_allclose(batch.prices[8], nbhom.solve(shocked).prices, rtol=1e-8)
    assert_allclose(batch.consumption[8], nbhom.solve(shocked).consumption, rtol=1e-8)


def test_it_follows_the_names_of_new_activities():
    economy = taxed_economy(0).replace(productivity=np.arange(1.0, 7.0))
    first, *others = economy.activities
    changed = economy.replace(activities=[*others[::-1], first.replace(name="new")])
    assert_array_equal(changed.productivity, [6, 5, 4, 3, 2, 1])
    unnamed = MAKERS["matrix"]().replace(productivity=2)
    with pytest.raises(InputError, match="give it too"):
        unnamed.replace(activities=unnamed.activities[:, :3])


def test_a_proof_and_a_diagnosis_know_of_it():
    economy = nbhom.models.load("mathiesen").replace(productivity=1.5)
    (proved,) = nbhom.prove_equilibria(economy).equilibria
    assert_allclose(proved.prices, nbhom.solve(written_in(economy, [1.5])).prices, rtol=1e-8)
    stopped = nbhom.solve(economy.replace(productivity=0), throw=False)
    assert stopped.status is Status.NO_EQUILIBRIUM and "no activity can make it" in stopped.message


@pytest.mark.parametrize("bad", [-1.0, np.nan, np.inf])
def test_a_bad_factor_is_refused(bad):
    economy = nbhom.models.load("mathiesen")
    with pytest.raises(InputError, match="productivity"):
        economy.replace(productivity=np.array([bad]))
    batch = nbhom.solve_many(economy, productivity=[[1.0], [bad]])
    assert batch.status.tolist() == [Status.SOLVED, Status.INVALID_INPUT]


def test_the_wrong_shape_or_kind_is_refused():
    economy = nbhom.models.load("mathiesen")
    with pytest.raises(InputError, match="shape"):
        economy.replace(productivity=np.ones(2))
    with pytest.raises(InputError, match="no activity"):
        nbhom.models.load("scarf_exchange").replace(productivity=2)
    with pytest.raises(TypeError, match="model must be"):
        core.productivity(nbhom.models.load("two_by_two").to_model())
    model, status = economy.to_model(), np.empty(1, int)
    arguments = core.make_batch_workspace(model), np.empty((1, 3)), np.empty((1, 1)), status
    core.solve_many(model, *arguments, productivity=np.ones((1, 2)))
    assert status[0] == Status.WRONG_SIZE


@njit(parallel=True)
def first_prices(owned, shares, elasticities, activities, draws):
    found, slopes = np.empty(len(draws)), np.empty_like(draws)
    for k in prange(len(draws)):
        model = core.make_model(owned, shares, elasticities, activities)
        work, prices, levels = core.make_workspace(model), np.empty(6), np.empty(8)
        core.productivity(model)[:] = draws[k]
        core.solve(model, work, prices, levels)
        core.gradient(model, work, prices, levels, np.eye(6)[0], 0 * levels, productivity=slopes[k])
        found[k] = prices[0]
    return found, slopes


def test_in_compiled_code():
    arrays = random_economy(0, 3, 6, 8)
    draws = shocks(Economy(*arrays), 4)
    batch = nbhom.solve_many(Economy(*arrays), productivity=draws)
    prices, slopes = first_prices(*arrays, draws)
    assert_allclose(prices, batch.prices[:, 0], rtol=1e-8)
    assert_allclose(slopes, batch.gradient("productivity", prices=np.eye(6)[0]), 1e-6, 1e-10)
