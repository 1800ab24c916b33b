"""Functions that count agents, and functions with the noise of an inner loop."""

import re

import numpy as np
import pytest
from scipy.optimize import brentq

import nbhom
from nbhom import Status

VALUES = np.random.default_rng(0).lognormal(0, 0.5, 10_000)


def choosers(goods, seed=0):
    """The surplus of each good among 10,000 logit choosers, and the prices that clear the mean."""
    random = np.random.default_rng(seed)
    quality, supply = random.normal(1, 0.5, goods), 0.7 * random.dirichlet(np.full(goods, 20))
    utility = random.gumbel(size=(10_000, goods + 1)) + np.append(0, quality)

    def surplus(prices):
        chosen = (utility - np.append(0, prices)).argmax(1)
        return supply - np.bincount(chosen, minlength=goods + 1)[1:] / 10_000

    return surplus, quality - np.log(supply / 0.3)


def in_money(surplus):
    def excess(prices):
        short = -surplus(prices[1:] / prices[0])
        return np.append(-short @ prices[1:] / prices[0], short)

    return excess


@pytest.mark.parametrize("goods", [1, 3, 10, 25])
@pytest.mark.parametrize("start", [0.0, 1.0, 6.0])
def test_choosers_clear_their_markets(goods, start):
    surplus, near = choosers(goods)
    x0 = np.full(goods, start)
    for found in (
        nbhom.root(surplus, x0, tol=1e-3),
        nbhom.solve_ncp(surplus, x0, tol=1e-3),
        nbhom.fixed_point(lambda prices: prices - surplus(prices), x0, tol=1e-3),
    ):
        assert np.abs(surplus(found.x)).max() <= 1e-3 and found.evaluations < 400 + 40 * goods
        np.testing.assert_allclose(found.x, near, atol=0.3)


@pytest.mark.parametrize("goods", [1, 4, 20])
def test_so_they_do_as_an_excess_demand(goods):
    surplus, _ = choosers(goods)
    economy = nbhom.ExcessDemand(in_money(surplus), goods + 1)
    found = nbhom.solve(economy, tol=3e-3, numeraire=0)
    assert np.abs(surplus(found.prices[1:])).max() <= 2e-3
    assert nbhom.solve_many([economy], tol=3e-3)[0].success


def test_a_tolerance_below_the_grain_gets_advice_that_works():
    surplus, _ = choosers(4)
    economy = nbhom.ExcessDemand(in_money(surplus), 5)
    for solve in (
        lambda **options: nbhom.root(surplus, np.ones(4), **options),
        lambda **options: nbhom.root(lambda p: 1e4 * surplus(p), np.ones(4), **options),
        lambda **options: nbhom.solve(economy, **options),
    ):
        found = solve(throw=False)
        assert found.status is Status.STALLED and "moves in steps" in found.message
        assert found.steps < 400
        assert solve(tol=float(re.search(r"pass tol=(\S+),", found.message)[1])).success


def test_one_unknown_is_bracketed_to_its_step():
    def surplus(price):
        return 0.30003 * price - (price[0] < VALUES).mean()

    found = nbhom.root(surplus, 3.0, tol=1e-2)
    assert abs(found.x[0] - brentq(lambda price: surplus(np.array([price]))[0], 0, 9)) < 1e-3


@pytest.mark.parametrize("wanted", [1, 1500, 10_000])
def test_a_count_can_be_met_exactly(wanted):
    found = nbhom.solve_ncp(lambda price: (price > VALUES).sum() - wanted, 1e-3)
    assert (found.x > VALUES).sum() == wanted


def test_a_market_for_whole_houses_clears_exactly():
    def excess(prices):
        short = (VALUES * prices[1] > prices[0]).sum() - 3000.0
        return np.array([short, -short * prices[0] / prices[1]])

    found = nbhom.solve(nbhom.ExcessDemand(excess, 2), numeraire=1)
    assert (found.prices[0] < VALUES).sum() == 3000


def test_a_good_in_surplus_among_choosers_is_free():
    surplus, _ = choosers(3)
    glut = in_money(lambda prices: surplus(prices) + np.array([0.9, 0, 0]))
    assert nbhom.solve(nbhom.ExcessDemand(glut, 4), tol=3e-3).prices[1] == 0


@pytest.mark.parametrize("size", [1, 5, 100])
@pytest.mark.parametrize("noise", [1e-9, 1e-6, 1e-4])
def test_noise(size, noise):
    right = np.linspace(1, 2, size)

    def f(x):
        return x - right + 0.3 * np.sin((x - right).mean()) + noise * np.sin(1e13 * x)

    found = nbhom.root(f, np.zeros(size), tol=10 * noise)
    np.testing.assert_allclose(found.x, right, atol=15 * noise)


def test_a_jump_is_no_root_and_hides_none():
    assert not nbhom.root(lambda x: np.where(x > 1, 1.0, -1.0), 0.0, throw=False).success
    found = nbhom.root(lambda x: np.where(x < 1, -1.0, np.minimum(1.0, 9 - x)), 0.0)
    np.testing.assert_allclose(found.x, 9)


@pytest.mark.parametrize("size", [1, 4])
def test_a_smooth_function_that_starts_flat_is_solved_in_full(size):
    right = np.linspace(1, 1.2, size)
    found = nbhom.root(lambda x: 1e-9 * np.tanh(50 * (x - right)), np.zeros(size))
    np.testing.assert_allclose(found.x, right, rtol=1e-7)
