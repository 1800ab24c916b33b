"""Roots and equilibria of users' functions are accurate, whatever their size or precision."""

import numpy as np
import pytest
from numba import njit

import nbhom
from nbhom import ExcessDemand

from ..support.exact import price_error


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
