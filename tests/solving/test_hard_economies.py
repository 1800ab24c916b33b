"""Every economy that has an equilibrium is solved, however hard or odd it is."""

import numpy as np
import pytest
from hypothesis import strategies as st

import nbhom
from nbhom import Economy

from ..support.families import FAMILIES
from ..support.helpers import solved
from ..support.reference import random_economy, violation

seeds = st.integers(0, 10**6)


@pytest.mark.parametrize("method", ["auto", "homotopy"])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_slice_of_each_family(family, method):
    for seed in range(200):
        solved(Economy(*FAMILIES[family](seed)), method=method)


@pytest.mark.parametrize("seed", [52091, 106599, 110991, 111197])
def test_activities_among_goods_that_all_become_worthless(seed):
    assert (solved(Economy(*FAMILIES["mixed"](seed))).prices > 0).sum() == 1


@pytest.mark.parametrize("method", ["auto", "homotopy"])
@pytest.mark.parametrize(
    ("family", "seed"),
    [
        ("near complements", 8339),
        ("hard sparse", 3369),
        ("hard sparse", 17893),
        ("specialists", 7853),
    ],
)
def test_prices_that_fall_without_end_leave_steps_to_spare(family, seed, method):
    assert solved(Economy(*FAMILIES[family](seed)), method=method).steps < 600


@pytest.mark.parametrize("seed", [28714, 38198, 48222, 73091, 87992, 156045, 311712, 317946])
def test_paths_that_rounding_holds_back_are_resumed(seed):
    """Most goods end all but worthless. The nudges stand for other processors' rounding."""
    arrays = FAMILIES["hard sparse"](seed)
    for nudge in range(5):
        solved(Economy(arrays.endowments * (1 + 1e-13 * nudge), *arrays[1:]))


def test_a_long_step_for_a_small_residual_follows_a_weak_link():
    assert solved(Economy(*FAMILIES["hard sparse"](54298))).steps < 600


def test_no_answer_rests_on_the_price_that_stands_in_for_zero():
    incomes = solved(Economy(*FAMILIES["mixed exchange"](58808))).incomes
    assert ((incomes == 0) | (incomes > 1e-280)).all()


@pytest.mark.parametrize("activities", [0, 6])
@pytest.mark.parametrize("elasticity", [0, 1e-12, 1 - 1e-12, 1, 1 + 1e-12, 200])
def test_extreme_elasticities(elasticity, activities):
    for seed in range(20):
        arrays = random_economy(seed, 3, 5, activities)
        arrays.shares[seed % 3, seed % 5] = 0
        result = solved(Economy(*arrays).replace(elasticities=elasticity))
        if abs(elasticity - 1) < 1e-9:
            exact = solved(Economy(*arrays).replace(elasticities=1))
            np.testing.assert_allclose(result.prices, exact.prices, rtol=1e-8)


ODD_ECONOMIES = {
    "one good": (Economy([[2], [1]], [[1], [3]], [0, 2]), [1]),
    "one consumer": (Economy([[1, 3]], [[1, 1]]), [0.75, 0.25]),
    "a pauper": (Economy([[1, 3], [0, 0]], [[1, 1], [5, 1]]), [0.75, 0.25]),
    "a pauper wants what nobody has": (Economy([[1, 0], [0, 0]], [[1, 0], [1, 1]]), [1, 0]),
    "an unwanted good": (Economy([[1, 3, 5]], [[1, 1, 0]], 2), None),
    "a Leontief glut": (Economy([[1, 3]], [[1, 1]], 0), [1, 0]),
    "an untouched good": (Economy([[1, 3, 0]], [[1, 1, 0]]), [0.75, 0.25, 0]),
    "an all-zero activity": (Economy([[1, 3]], [[1, 1]], 1, [[0], [0]]), [0.75, 0.25]),
    "duplicates": (Economy([[0, 4]], [[1, 1]], 1, [[1, 1], [-1, -1]]), [0.5, 0.5]),
    "a reversible pair": (Economy([[1, 3]], [[1, 1]], 1, [[1, -1], [-1, 1]]), [0.5, 0.5]),
    "a spare input": (Economy([[0, 1, 9]], [[1, 0, 0]], 1, [[1], [-1], [-1]]), [0.5, 0.5, 0]),
    "a by-product": (Economy([[0, 1, 0]], [[1, 0, 0]], 1, [[1], [-1], [2]]), [0.5, 0.5, 0]),
    "an input from nothing": (
        Economy([[0, 1, 0]], [[1, 0, 0]], 1, [[1, 0], [-1, 0], [-1, 1]]),
        [0.5, 0.5, 0],
    ),
    "an input that nobody has": (Economy([[1, 3, 0]], [[1, 1, 0]], 1, [[9], [-1], [-1]]), None),
    "an idle chain": (Economy([[1, 1, 0]], [[1, 1, 0]], 1, [[0, 1], [-9, 0], [1, -1]]), None),
    "a continuum": (Economy([[1, 0], [0, 1]], [[1, 1], [1, 1]], 0), None),
    "two islands": (Economy(np.eye(2), np.eye(2), 2), None),
}


@pytest.mark.parametrize("method", ["auto", "homotopy"])
@pytest.mark.parametrize("name", ODD_ECONOMIES)
def test_odd_economies(name, method):
    economy, prices = ODD_ECONOMIES[name]
    result = solved(economy, method=method)
    if prices is not None:
        np.testing.assert_allclose(result.prices, prices, rtol=1e-9, atol=0)


@pytest.mark.parametrize("method", ["auto", "homotopy"])
@pytest.mark.parametrize("size", [(3, 20_000, 0), (3, 2_000, 30), (5_000, 4, 3), (8, 120, 200)])
def test_each_shape_of_linear_algebra(size, method):
    solved(Economy(*random_economy(0, *size, spread=2, elasticity=(0.2, 5))), method=method)


@pytest.mark.parametrize(("glut", "elasticity"), [(1e3, 0.2), (1e4, 0.25), (1e3, 0.05)])
def test_a_very_cheap_good_still_clears(glut, elasticity):
    result = solved(Economy([[1, glut]], [[1, 1]], elasticity))
    np.testing.assert_allclose(result.consumption, [[1, glut]])
    np.testing.assert_allclose(result.prices[1], glut ** (-1 / elasticity))


def test_a_good_wanted_only_by_the_penniless_is_free():
    economy = Economy([[1, 1, 0, 1], [0, 0, 1, 0]], [[1, 1, 0, 0], [1, 0, 0, 1]])
    assert list(solved(economy).prices[2:]) == [0, 0]
    assert nbhom.solve(economy, numeraire=3, throw=False).status == nbhom.Status.FREE_NUMERAIRE


@pytest.mark.parametrize("family", ["leontief", "mixed", "mixed exchange", "specialists"])
def test_free_goods_are_exactly_free_in_the_applied_form(family):
    """Neither an income nor a profit may rest on the price that stands in for 0."""
    for seed in range(40):
        arrays = FAMILIES[family](seed)
        result = nbhom.solve(Economy(*arrays).to_applied())
        assert violation(arrays, result.prices, result.levels) < 1e-9


def test_a_tiny_profit_is_checked_in_the_applied_form():
    """The only activity that runs turns one good of price 1e-295 into another."""
    arrays = FAMILIES["near complements"](4_000_779)
    result = nbhom.solve(Economy(*arrays).to_applied(), throw=False)
    assert not result.success or violation(arrays, result.prices, result.levels) < 1e-9
