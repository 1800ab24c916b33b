"""Economies given by the user's own function."""

import numpy as np
import pytest
from numba import njit

import nbhom
from nbhom import ExcessDemand, InputError

from ..support.families import FAMILIES
from ..support.helpers import point, published
from ..support.reference import arrays_of, demand, violation


def cobb_douglas(prices, endowments, shares):
    spending = (shares * (endowments * prices).sum(axis=1).reshape(-1, 1)).sum(axis=0)
    return spending / np.maximum(prices, 1e-300) - endowments.sum(axis=0)


def as_function(arrays, **options):
    def excess(prices):
        return (demand(arrays, prices) - arrays.endowments).sum(axis=0)

    return ExcessDemand(excess, arrays.shares.shape[1], activities=arrays.activities, **options)


@pytest.mark.parametrize("method", ["auto", "homotopy", "paper"])
@pytest.mark.parametrize("function", [cobb_douglas, njit(cobb_douglas)], ids=["plain", "compiled"])
def test_hansen(hansen, function, method):
    arrays = arrays_of(hansen)
    economy = ExcessDemand(function, hansen.goods, activities=arrays.activities, args=arrays[:2])
    result = nbhom.solve(economy, method=method)
    answers, trusted_to = published("hansen")
    assert np.abs(point(result) - answers).max() <= trusted_to
    assert "agric" in repr(result) and result.to_dict()["incomes"] == {}


@pytest.mark.parametrize(
    "family", ["exchange", "production", "hard exchange", "hard production", "chains", "leontief"]
)
def test_random_economies(family):
    for seed in range(25):
        arrays = FAMILIES[family](seed)
        result = nbhom.solve(as_function(arrays))
        assert violation(arrays, result.prices, result.levels) < 1e-8


@pytest.mark.parametrize("name", ["kehoe_exchange", "kehoe_production"])
def test_several_equilibria(name):
    economy = nbhom.models.load(name)
    found = nbhom.find_equilibria(as_function(arrays_of(economy)), starts=15)
    assert [result.index for result in found] == [1, -1, 1]


def test_a_free_good_is_exactly_free():
    result = nbhom.solve(ExcessDemand(lambda p: (p @ [1, 3]) / p.sum() - np.array([1, 3]), 2))
    assert list(result.prices) == [1, 0]


def test_modelling_mistakes_are_named():
    with pytest.raises(InputError, match="Walras' law"):
        nbhom.solve(ExcessDemand(lambda p: 0.4 * p.sum() / p - 1, 2))
    with pytest.raises(InputError, match="not homogeneous of degree 0"):
        nbhom.find_equilibria(ExcessDemand(lambda p: (0.5 * p.sum() / p - 1) * p.sum(), 2))
    with pytest.raises(InputError, match=r"function returned shape \(1,\)"):
        nbhom.solve(ExcessDemand(lambda p: p[:1], 2))


def test_a_jacobian_is_used_and_a_wrong_one_named():
    economy = nbhom.models.load("scarf_exchange")
    arrays = arrays_of(economy)
    result = nbhom.solve(as_function(arrays, jac=economy.jacobian))
    assert violation(arrays, result.prices, result.levels) < 1e-9
    for size in (1e3, 1e14):
        fault = np.zeros((10, 10))
        fault[2, 5] = size
        faulty = as_function(arrays, jac=lambda p, fault=fault: economy.jacobian(p) + fault)
        result = nbhom.solve(faulty, throw=False, max_steps=3)
        assert "jac[2, 5] looks wrong" in result.message


def test_a_wildly_wrong_jacobian_cannot_make_a_false_answer():
    arrays = arrays_of(nbhom.models.load("scarf_exchange"))
    result = nbhom.solve(as_function(arrays, jac=lambda p: -1e15 * np.eye(10)), throw=False)
    assert not result.success and "looks wrong" in result.message


def traders(endowments, shares):
    endowments, shares = np.array(endowments, float), np.array(shares, float)
    shares /= shares.sum(axis=1, keepdims=True)
    return ExcessDemand(
        lambda p: endowments @ p @ shares / p - endowments.sum(axis=0), len(shares.T)
    )


@pytest.mark.parametrize("unit", [1e-9, 1e-8, 1e-4, 1e4, 1e8, 1e9])
def test_extreme_units(unit):
    data = [[1, 0, 0], [0, unit, 1 / unit]], [[1, 2, 3], [3, 1, 1]]
    expected = nbhom.solve(nbhom.Economy(*data)).prices
    np.testing.assert_allclose(nbhom.solve(traders(*data)).prices, expected, rtol=1e-7)


def test_a_good_that_cannot_be_had_is_no_equilibrium():
    assert not nbhom.solve(traders([[1, 0]], [[1, 1]]), throw=False).success


def test_a_continuum_is_singular():
    islands = traders(np.eye(4), [[1, 2, 0, 0], [3, 1, 0, 0], [0, 0, 1, 2], [0, 0, 2, 5]])
    assert {nbhom.solve(islands, [1, 2, k, 3]).index for k in range(1, 9)} == {0}


def test_the_function_sees_only_valid_prices():
    refuses_others = nbhom.models.load("kehoe_exchange").excess_demand
    assert len(nbhom.find_equilibria(ExcessDemand(refuses_others, 2))) == 3
