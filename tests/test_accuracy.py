"""No wrong answer is called solved: prices are settled, or the solve says that they are not."""

import warnings

import numpy as np
import pytest
from numba import njit

import nbhom
from nbhom import AccuracyWarning, Economy, ExcessDemand, Status, core, solve_many

from .support.applied_cases import trade_as_economy
from .support.exact import EXACT_FAMILIES, cobb_douglas_prices, price_error
from .support.helpers import solved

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


@pytest.mark.parametrize("with_jacobian", [False, True])
@pytest.mark.parametrize("size", [1e-5, 1e-12, 1e-30])
def test_a_small_root(size, with_jacobian):
    def f(x):
        return np.array([x[0] ** 2 - size**2, np.exp(x[1]) - 2])

    jac = (lambda x: np.diag([2 * x[0], np.exp(x[1])])) if with_jacobian else None
    for solve in (nbhom.root, nbhom.solve_ncp):
        np.testing.assert_allclose(
            np.abs(solve(f, [1, 1], jac=jac).x), [size, np.log(2)], rtol=1e-6
        )


def test_the_ions_of_a_weak_acid():
    """h a = K (c - a), h o = 1e-14 and h = a + o, which is a cubic in h."""
    constant, acid = 1e-10, 1e-4

    def f(x):
        return np.array(
            [x[0] * x[1] - constant * (acid - x[1]), x[0] * x[2] - 1e-14, x @ [1, -1, -1]]
        )

    cubic = [1, constant, -constant * acid - 1e-14, -constant * 1e-14]
    found = nbhom.solve_mcp(f, np.ones(3), 0, np.inf).x
    np.testing.assert_allclose(found[0], np.roots(cubic).real.max(), rtol=1e-6)


def test_a_root_at_zero_is_exact():
    assert list(nbhom.root(lambda x: [x[0] ** 2, np.sinh(x[1]) + x[0]], [1, 1]).x) == [0, 0]


@pytest.mark.parametrize("result_type", [np.float32, np.float64])
def test_a_function_in_single_precision(result_type):
    matrix, target = np.float32([[3, 1], [1, 2]]), np.float32([1.1, 2.3])

    def f(x):
        return (matrix @ np.sinh(x.astype(np.float32)) - target / 7).astype(result_type)

    exact = np.arcsinh([-0.02 / 7, 1.16 / 7])
    np.testing.assert_allclose(nbhom.root(f, [0, 0], tol=1e-5).x, exact, atol=1e-5)
    with pytest.raises(nbhom.SolveError, match="float32, and tol is below"):
        nbhom.root(lambda x: x.astype(np.float32) ** 2 - np.float32(2), [1.0], tol=1e-12)


def test_excess_demand_in_single_precision():
    def excess(prices):
        prices, owned = np.float32(prices), np.float32([1.3, 2.1, 0.7])
        return prices @ owned * np.float32([0.2, 0.3, 0.5]) / prices - owned

    result = nbhom.solve(ExcessDemand(excess, 3), tol=1e-5)
    assert price_error(result.prices, np.array([0.2 / 1.3, 0.3 / 2.1, 0.5 / 0.7])) < 1e-4


@njit
def share_of(income, price):
    return income / price


def divides_by_prices(prices):
    income = prices[0] + prices[1] + prices[2]
    return np.array([share_of(0.5 * income, prices[0]) - 1, 0.5 * income / prices[1] - 1, -1.0])


def test_a_compiled_division_by_zero_is_as_in_numpy():
    share_of(1.0, 1.0)
    (found,) = nbhom.find_equilibria(ExcessDemand(njit(divides_by_prices), 3), starts=10)
    np.testing.assert_allclose(found.prices, [0.5, 0.5, 0])
    assert nbhom.solve_ncp(njit(lambda x: np.array([1 - 1 / x[0]])), [0.0]).x == pytest.approx(1)


@pytest.mark.parametrize("need", [1e-8, 1e-12, 1e-30])
def test_something_from_nothing_with_a_tiny_input(need):
    """The tiny input comes from an activity of its own; one with no such source is no lunch."""
    matrix = [[2, -1, -1, 3], [-1, 1, 0, -1], [-need, 0, 1, 0], [0, 0, 0, -need]]
    names = {"goods": list("abcd"), "activity_names": ["smelt", "recycle", "feed", "decoy"]}
    economy = Economy(np.ones((1, 4)), [[1, 0, 0, 0]], 1, matrix, **names)
    result = nbhom.solve(economy, throw=False)
    assert result.status == Status.NO_EQUILIBRIUM and "smelt, recycle and feed" in result.message
