"""An economy has the same equilibrium, however it is ordered, split or measured."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import nbhom
from nbhom import Economy

from ..support.families import FAMILIES, in_other_units
from ..support.helpers import PAPER_ECONOMIES, point, solved
from ..support.reference import arrays_of, random_economy, violation

seeds = st.integers(0, 10**6)
ordinary = st.sampled_from(["exchange", "production", "sparse production", "chains"])


@given(ordinary, seeds)
def test_reordering_changes_nothing(family, seed):
    arrays, rng = FAMILIES[family](seed), np.random.default_rng(seed)
    people, goods, activities = map(rng.permutation, (len(arrays.shares), *arrays.activities.shape))
    rows = np.ix_(people, goods)
    matrix = arrays.activities[np.ix_(goods, activities)]
    shuffled = Economy(
        arrays.endowments[rows], arrays.shares[rows], arrays.elasticities[people], matrix
    )
    expected = solved(Economy(*arrays)).prices[goods]
    np.testing.assert_allclose(solved(shuffled).prices, expected, rtol=1e-6, atol=1e-9)


@given(ordinary, seeds, st.floats(0.01, 0.99))
def test_splitting_a_consumer_changes_nothing(family, seed, part):
    arrays = FAMILIES[family](seed)
    rows = [0, *range(len(arrays.shares))]
    endowments = arrays.endowments[rows]
    endowments[:2] *= [[part], [1 - part]]
    split = Economy(endowments, arrays.shares[rows], arrays.elasticities[rows], arrays.activities)
    np.testing.assert_allclose(
        solved(split).prices, solved(Economy(*arrays)).prices, rtol=1e-6, atol=1e-9
    )


def assert_same_in_other_units(arrays, seed, **options):
    rng = np.random.default_rng(seed)
    goods, activities = (10.0 ** rng.integers(-9, 10, n) for n in arrays.activities.shape)
    expected = solved(Economy(*arrays), **options)
    result = solved(Economy(*in_other_units(arrays, goods, activities)), **options)
    prices = result.prices * goods
    np.testing.assert_allclose(prices / prices.sum(), expected.prices, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(result.levels * activities, expected.levels, rtol=1e-5, atol=1e-7)


@given(ordinary, seeds)
def test_rescaling_changes_nothing(family, seed):
    assert_same_in_other_units(FAMILIES[family](seed), seed)


@pytest.mark.parametrize("method", ["auto", "homotopy"])
@pytest.mark.parametrize("name", PAPER_ECONOMIES)
def test_the_same_one_of_several_equilibria_in_any_units(name, method):
    for seed in range(20):
        assert_same_in_other_units(arrays_of(nbhom.models.load(name)), seed, method=method)


def test_solving_twice_gives_the_same_bits_and_leaves_the_arrays():
    for seed in range(50):
        arrays, start = FAMILIES["hard production"](seed), np.ones(10)
        originals = [array.copy() for array in (*arrays, start)]
        first, second = (point(solved(Economy(*arrays), start)) for _ in range(2))
        assert (first == second).all()
        assert all((a == b).all() for a, b in zip(originals, (*arrays, start), strict=True))


def test_a_sparse_matrix_gives_the_same_bits_and_stays_sparse():
    arrays = random_economy(0, 3, 300, 20)
    sparse = Economy(*arrays[:3], scipy.sparse.coo_matrix(arrays.activities))
    result = nbhom.solve(sparse)
    assert (
        scipy.sparse.issparse(sparse.activities)
        and violation(arrays, result.prices, result.levels) < 1e-9
    )
    assert (point(result) == point(solved(Economy(*arrays)))).all()
    huge = Economy(np.ones((1, 10**5)), np.ones((1, 10**5)), 1, -scipy.sparse.eye(10**5))
    assert huge.activities.nnz == 10**5
