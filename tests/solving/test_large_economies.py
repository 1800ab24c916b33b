"""Large economies, which are solved by passes over their data, against direct methods."""

import numpy as np
import pytest

import nbhom
from nbhom import AccuracyWarning, Status, core
from nbhom.economies.applied import layers, linear_system

from ..support import applied, hand_loops
from ..support.applied_families import growth, world
from ..support.families import FAMILIES
from ..support.reference import violation


@pytest.fixture
def iterative(monkeypatch):
    """Makes the economy of a model with the iterative system, however small the model is."""

    def make(model):
        with monkeypatch.context() as patch:
            patch.setattr(linear_system, "MANY_GOODS", 0)
            patch.setattr(layers, "MANY_GOODS", np.inf)
            economy = nbhom.AppliedEconomy(**model).with_scenario("shock")
            nbhom.solve(economy, max_steps=1, throw=False)
        return economy

    return make


def has_factors(economy):
    return economy._closure.analysis is not None


@pytest.mark.parametrize("seed", range(3))
def test_a_world_needs_no_factors(seed, iterative):
    model = world(seed, 6, 5)
    economy, direct = iterative(model), nbhom.AppliedEconomy(**model).with_scenario("shock")
    found, right = nbhom.solve(economy), nbhom.solve(direct)
    point = applied.found(found.to_dict())
    assert applied.violation(applied.under(model, "shock"), point)[0] < 1e-9
    assert np.ptp(np.log(found.prices / right.prices)) < 10 * found.price_error + 1e-12 < 1e-7
    names, weights = tuple(economy.parameters), np.cos(np.arange(found.prices.size))
    np.testing.assert_allclose(
        found.gradient(names, prices=weights), right.gradient(names, prices=weights), 1e-7, 1e-10
    )
    slopes = [each.sensitivity(names[0]).levels for each in (found, right)]
    np.testing.assert_allclose(*slopes, rtol=1e-7, atol=1e-10)
    assert not has_factors(economy) and has_factors(direct)
    assert found.index == right.index == 1 and has_factors(economy)


def test_sweeps_batches_and_compiled_code(iterative):
    model = world(0, 6, 5)
    economy, direct = iterative(model), nbhom.AppliedEconomy(**model).with_scenario("shock")
    name, value = next(iter(model["scenarios"]["shock"]["parameters"].items()))
    weights = np.cos(np.arange(len(economy.goods)))
    ends, batches = [], []
    for each in economy, direct:
        ends.append(nbhom.sweep(each, name, 1.5 * value).prices[-1])
        batches.append(nbhom.solve_many(each, parameters={name: value * np.array([0.8, 1.5])}))
    np.testing.assert_allclose([ends[0], batches[0].prices[1]], [ends[1]] * 2, rtol=1e-8)
    np.testing.assert_allclose(*(each.gradient(name, prices=weights) for each in batches), 1e-7)
    assert not has_factors(economy)
    compiled = economy.to_model()
    prices, levels = np.empty(len(economy.goods)), np.empty(len(economy.activity_names))
    assert (
        core.solve(compiled, core.make_workspace(compiled), prices, levels).status == Status.SOLVED
    )
    np.testing.assert_allclose(prices, nbhom.solve(direct).prices, rtol=1e-8)


def test_a_long_chain_is_left_to_the_factors(iterative):
    economy = iterative(growth(150))
    assert nbhom.solve(economy).success and has_factors(economy)


@pytest.mark.parametrize("way", ["solve", "batch", "sweep"])
def test_the_factors_take_over_where_the_iteration_fails(way, monkeypatch):
    model = growth(150)
    right = nbhom.solve(nbhom.AppliedEconomy(**model).with_scenario("shock"))
    monkeypatch.setattr(linear_system, "MANY_GOODS", 0)
    monkeypatch.setattr(linear_system, "LEAST_PAIRED", 0)
    monkeypatch.setattr(linear_system, "_converges", lambda *_: True)
    economy = nbhom.AppliedEconomy(**model).with_scenario("shock")
    if way == "sweep":
        ((name, value),) = model["scenarios"]["shock"]["parameters"].items()
        found = nbhom.sweep(economy := nbhom.AppliedEconomy(**model), name, value)[-1]
    else:
        found = nbhom.solve_many([economy] * 2)[1] if way == "batch" else nbhom.solve(economy)
    assert has_factors(economy) and economy._closure.sweep.size
    np.testing.assert_allclose(found.prices, right.prices, rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "size"), [("network", 260), ("gravity", 200), ("households", 1500)]
)
def test_the_answer_is_the_loops(name, size):
    model = getattr(hand_loops, name)(size, seed=1)
    found = model.built_in()(model.shock)
    np.testing.assert_allclose(found, hand_loops.by_hand(model, 1e-11)[0][: found.size], atol=1e-8)


def many_households(elasticity, goods=21):
    random = np.random.default_rng(0)
    owned = random.lognormal(0, 1, (1000, goods)) * random.lognormal(0, 2, goods)
    return owned, random.dirichlet(np.full(goods, 0.5), 1000), elasticity


def excess_supply(owned, tastes, elasticity, prices):
    units = owned @ prices / (tastes @ prices ** (1 - elasticity))
    return 1 - prices**-elasticity * (units @ tastes) / owned.sum(0)


@pytest.mark.parametrize("elasticity", [0.3, 1.0, 6.0])
@pytest.mark.parametrize("numeraire", [None, 3])
def test_one_elasticity_needs_no_jacobian(elasticity, numeraire):
    data = many_households(elasticity)
    economy = nbhom.Economy(*data)
    found = nbhom.solve(economy, numeraire=numeraire)
    right = nbhom.solve(economy, numeraire=numeraire, method="homotopy")
    assert found.jacobians == 0 and np.abs(excess_supply(*data, found.prices)).max() < 3e-10
    assert np.abs(found.prices / right.prices - 1).max() < 10 * found.price_error < 1e-6
    assert nbhom.solve(economy, found).steps == 0
    batch = nbhom.solve_many(economy, endowments=[data[0], -data[0]], numeraire=numeraire)
    np.testing.assert_array_equal(batch.prices[0], found.prices)
    assert batch.status[1] == Status.INVALID_INPUT
    np.testing.assert_allclose(batch[0].incomes, data[0] @ found.prices)


def test_a_free_good_among_many_households_is_exactly_free():
    owned, tastes, elasticity = many_households(0.5)
    tastes[:, 2] = 0
    assert nbhom.solve(nbhom.Economy(owned, tastes, elasticity)).prices[2] == 0


@pytest.mark.parametrize("link", [1e-6, 1e-13])
def test_weak_links_among_many_households(link):
    owned, tastes, _ = many_households(1.0, 22)
    is_home = np.arange(1000)[:, None] % 2 == np.arange(22) % 2
    owned, tastes = owned * is_home, tastes * np.where(is_home, 1, link)
    economy = nbhom.Economy(owned, tastes, 1.0)
    if link < 1e-10:
        with pytest.warns(AccuracyWarning, match="weakly linked"):
            nbhom.solve(economy)
        return
    prices = nbhom.solve(economy).prices
    imports = owned @ prices * (tastes * ~is_home).sum(1) / tastes.sum(1)
    np.testing.assert_allclose(imports[::2].sum(), imports[1::2].sum(), rtol=1e-6)


def test_a_speck_of_another_regions_good_counts_in_a_poor_ones_income():
    random = np.random.default_rng(0)
    owned, tastes = np.eye(200), random.uniform(1, 2, (200, 200))
    owned[0, 0], owned[0, 1] = 1e-30, 1e-20
    tastes[1:, 0], tastes[0, 0] = 1e-25, 200
    prices = nbhom.solve(nbhom.Economy(owned, tastes, 1.0)).prices
    assert np.abs(excess_supply(owned, tastes, 1.0, prices)).max() < 1e-9


def test_a_singular_matrix_after_a_failed_iteration_ends_the_solve(monkeypatch):
    monkeypatch.setattr(linear_system, "MANY_GOODS", 0)
    monkeypatch.setattr(linear_system, "LEAST_PAIRED", 0)
    monkeypatch.setattr(linear_system, "_converges", lambda *_: True)
    arrays = FAMILIES["mixed"](138)
    found = nbhom.solve(nbhom.Economy(*arrays).to_applied(), throw=False)
    assert not found.success or violation(arrays, found.prices, found.levels) < 1e-8
