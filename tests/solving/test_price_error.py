"""No wrong answer is called solved: prices are settled, or the solve says that they are not."""

import warnings

import numpy as np
import pytest

import nbhom
from nbhom import AccuracyWarning, Economy, core, solve_many

from ..support.applied_cases import trade_as_economy
from ..support.exact import EXACT_FAMILIES, cobb_douglas_prices, price_error
from ..support.helpers import solved

pytestmark = pytest.mark.filterwarnings("error::nbhom.AccuracyWarning")


def regions(link):
    economy = Economy(np.eye(2), [[1, link], [3 * link, 1]], goods=["north", "south"])
    return economy, cobb_douglas_prices(economy.endowments, economy.shares)


@pytest.mark.parametrize("method", ["auto", "homotopy"])
@pytest.mark.parametrize("family", EXACT_FAMILIES)
def test_exact_prices_or_a_warning(family, method):
    for seed in range(40 if method == "auto" else 8):
        arrays, exact = EXACT_FAMILIES[family](seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = solved(Economy(*arrays), method=method, max_steps=5000)
        error = price_error(result.prices, exact)
        assert error < 1e-6 or [each.category for each in caught] == [AccuracyWarning]
        assert error < max(10 * result.price_error, 1e-13)


@pytest.mark.parametrize("family", EXACT_FAMILIES)
def test_so_too_in_an_applied_economy(family):
    """Its incomes are unknowns, and damping them would hide a weak link."""
    for seed in range(65):
        arrays, exact = EXACT_FAMILIES[family](seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = nbhom.solve(Economy(*arrays).to_applied())
        error = price_error(result.prices / result.prices.sum(), exact)
        assert error < 1e-6 or [each.category for each in caught] == [AccuracyWarning]
        assert error < max(10 * result.price_error, 1e-9)


def test_islands_have_no_unique_prices_and_no_warning():
    small = Economy(np.kron(np.eye(2), [[1, 2], [2, 1]]), np.kron(np.eye(2), [[1, 1], [3, 1]]))
    for economy in (small, small.to_applied(), trade_as_economy(5, 5, 7)[0]):
        assert nbhom.solve(economy)._error == np.inf


@pytest.mark.parametrize("seed", [4940, 12170, 12919, 58277])
def test_weak_links_with_production_need_triangular_factors(seed):
    arrays, exact = EXACT_FAMILIES["little trade, production"](seed)
    with warnings.catch_warnings(action="ignore"):
        result = solved(Economy(*arrays))
    assert price_error(result.prices, exact) < 1e-5


@pytest.mark.parametrize("link", [1e-5, 1e-8])
def test_little_trade_in_every_solver(link):
    economy, exact = regions(link)
    model, prices = economy.to_model(), np.empty(2)
    core.solve(model, core.make_workspace(model), prices, np.empty(0), False, 1e-10)
    (found,) = nbhom.find_equilibria(economy)
    warm = nbhom.solve(economy, [1, 1])
    for each in (prices, found.prices, warm.prices, nbhom.solve_many(economy).prices[0]):
        assert price_error(each, exact) < 1e-6
    assert found.index == 1 and warm.price_error < 1e-6


@pytest.mark.parametrize("link", [1e-11, 1e-13, 1e-20])
def test_too_little_trade_is_warned_of_by_name(link):
    economy = regions(link)[0]
    with pytest.warns(AccuracyWarning, match="price of (north|south)") as caught:
        result = nbhom.solve(economy)
    assert result.price_error > 1e-6 and caught[0].filename == __file__


def test_a_batch_warns_once():
    shares = [[[1, link], [link, 1]] for link in (0.1, 1e-14, 1e-15)]
    with pytest.warns(AccuracyWarning, match="row 1 .* 2 in doubt") as caught:
        batch = nbhom.solve_many(regions(1)[0], shares=shares)
    assert len(caught) == 1 and list(batch.price_error > 1e-6) == [False, True, True]


def test_a_price_that_no_trade_fixes_has_no_bound_and_no_warning():
    idle_chain = Economy([[1, 1, 0]], [[1, 1, 0]], 1, [[0, 1], [-9, 0], [1, -1]])
    for economy in (idle_chain, Economy(np.eye(2), np.eye(2), 2)):
        assert solved(economy).price_error == solve_many(economy).price_error[0] == np.inf


def test_a_cheap_good_is_not_free():
    discount = 0.9 ** np.arange(400)
    result = solved(Economy([np.ones(400)], [discount], 1), numeraire=399)
    np.testing.assert_allclose(result.prices, discount / discount[-1], rtol=1e-9)
    slopes = result.sensitivity("endowments").prices[:, 0]
    np.testing.assert_allclose(np.diag(slopes)[:-1], -result.prices[:-1], rtol=1e-7)


@pytest.mark.parametrize(("periods", "patience"), [(150, 0.1), (200, 0.8)])
def test_overlapping_generations(periods, patience):
    young, old = np.eye(periods + 1, periods, -1), np.eye(periods + 1, periods)
    result = solved(Economy(young + old, young + patience * old))
    assert price_error(result.prices, patience ** np.arange(periods)) < 1e-7


def test_a_nearly_linear_fisher_market():
    """Each buyer spends on one good at the linear prices, which 1000 is within 1% of."""
    values = np.where(np.eye(3), 1, 0.55)
    result = solved(Economy(np.outer([3, 4, 5], np.ones(3)), values**1000, 1000))
    np.testing.assert_allclose(result.prices, np.array([3, 4, 5]) / 12, rtol=1e-2)
    for seed in range(300):
        rng = np.random.default_rng(seed)
        solved(
            Economy(np.outer(rng.random(5), np.ones(6)), rng.uniform(0.5, 1, (5, 6)) ** 1000, 1000)
        )
