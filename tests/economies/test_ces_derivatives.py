"""Analytic Jacobians and sensitivities, against differences."""

import numpy as np
import pytest
from numba import njit

import nbhom
from nbhom._jit.language.arena import Arena, use_aligned
from nbhom._jit.language.kernels import kernel
from nbhom.core.markets.consumer_markets import ConsumerMarkets
from nbhom.core.markets.layout import Model

from ..support.helpers import differences, point
from ..support.kernels import borrow
from ..support.reference import demand, random_economy
from ..support.taxed import taxed_economy

ELASTICITIES = [0, 1, 0.3, 2.5, 1 - 1e-12, [0, 1, 4]]


@pytest.mark.parametrize("goods", [5, 60])
@pytest.mark.parametrize("elasticity", ELASTICITIES)
def test_excess_demand_and_its_jacobian(elasticity, goods):
    arrays = random_economy(1, 3, goods)._replace(elasticities=np.ones(3) * elasticity)
    arrays.shares[0, 1] = 0
    economy, prices = nbhom.Economy(*arrays), np.linspace(0.5, 2, goods)
    expected = (demand(arrays, prices) - arrays.endowments).sum(axis=0)
    np.testing.assert_allclose(economy.excess_demand(prices), expected, rtol=1e-11)
    slopes = differences(economy.excess_demand, prices)
    np.testing.assert_allclose(economy.jacobian(prices), slopes, rtol=1e-6, atol=1e-7)


def test_demand_at_a_price_of_zero():
    leontief = nbhom.Economy([[1, 4]], [[1, 2]], 0)
    np.testing.assert_allclose(leontief.excess_demand([1, 0]), [0, -2])
    slopes = differences(leontief.excess_demand, np.array([1.0, 0.0]))
    np.testing.assert_allclose(leontief.jacobian([1, 0]), slopes, atol=1e-7)
    assert leontief.replace(elasticities=0.01).excess_demand([1, 0])[1] == np.inf


@kernel
def fill_jacobian(model, memory, x, scratch, columns):
    arena, markets = Arena(), ConsumerMarkets()
    use_aligned(arena, memory)
    markets.lay_out(arena, model)
    markets.load(model)
    markets.evaluate(x)
    markets.fill_jacobian(scratch, columns)


@njit
def fill_jacobian_of(arrays, memory, x, scratch, columns):
    owned, shares, elasticities, activities, details = arrays
    model = Model(
        borrow(owned), borrow(shares), borrow(elasticities), borrow(activities), borrow(details)
    )
    fill_jacobian(model, borrow(memory), borrow(x), borrow(scratch), borrow(columns))


def jacobian_at(economy, x):
    columns = np.empty((x.size, x.size + -x.size % 8))
    arrays = tuple(map(np.array, economy._model))
    fill_jacobian_of(arrays, np.empty(10**5), x.copy(), np.empty((2, x.size)), columns)
    return columns[:, : x.size].T


@pytest.mark.parametrize("seed", range(6))
def test_jacobian_with_activities_and_taxes(seed):
    economy = taxed_economy(seed) if seed else nbhom.Economy(*random_economy(0, 3, 5, 4))
    x = np.random.default_rng(seed).uniform(0.5, 2, economy._size)

    def balances(x):
        accounts = economy._accounts_at(x)
        return accounts.sources - accounts.uses

    np.testing.assert_allclose(
        jacobian_at(economy, x), differences(balances, x), rtol=1e-6, atol=1e-7
    )


def assert_matches_differences(economy, name, numeraire=None):
    result = nbhom.solve(economy, numeraire=numeraire)

    def moved(array):
        return point(
            nbhom.solve(economy.replace(**{name: array}), result, numeraire=numeraire, tol=1e-13)
        )

    exact = result.sensitivity(name)
    slopes = differences(moved, np.array(getattr(economy, name)), 1e-5)
    np.testing.assert_allclose(
        np.concatenate([exact.prices, exact.levels]), slopes, rtol=1e-4, atol=1e-5
    )


@pytest.mark.parametrize("numeraire", [None, 2])
@pytest.mark.parametrize("name", ["endowments", "shares", "elasticities", "activities"])
def test_sensitivity(name, numeraire):
    economy = nbhom.models.load("scarf_production").replace(elasticities=[1.2, 1, 0, 0.5, 0.6])
    assert_matches_differences(economy, name, numeraire)


@pytest.mark.parametrize("name", ["endowments", "shares", "elasticities", "revenue_shares"])
def test_sensitivity_with_taxes(name):
    assert_matches_differences(taxed_economy(3), name, 0)


def test_sensitivity_with_a_free_good():
    economy = nbhom.Economy([[1, 2, 50], [2, 1, 9]], [[1, 2, 1], [1, 1, 0]], [0, 2])
    assert nbhom.solve(economy).prices[2] == 0
    assert_matches_differences(economy, "endowments")


def test_no_derivative_at_a_kink_or_in_a_continuum():
    kinked = nbhom.Economy([[1, 1]], [[1, 1]], 1, [[1], [-1]], activity_names=["swap"])
    with pytest.raises(nbhom.SolveError, match="kink: swap"):
        nbhom.solve(kinked).sensitivity("endowments")
    continuum = nbhom.Economy([[1, 0], [0, 1]], [[1, 1], [1, 1]], 0)
    with pytest.raises(nbhom.SolveError, match="singular"):
        nbhom.solve(continuum).sensitivity("shares")
    with pytest.raises(nbhom.InputError, match="did you mean 'endowments'"):
        nbhom.solve(kinked).sensitivity("endowment")


def test_no_derivative_by_the_endowment_of_a_pauper_who_wants_a_free_good():
    result = nbhom.solve(nbhom.Economy([[1, 1, 1], [0, 0, 0]], [[1, 1, 0], [1, 0, 1]]))
    slopes = result.sensitivity("endowments").prices
    assert np.isfinite(slopes[:, 0]).all() and np.isnan(slopes[:, 1]).all()
