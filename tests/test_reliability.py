"""Every economy that has an equilibrium is solved, and to the same one however it is put."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import nbhom
from nbhom import Economy

from .support.families import FAMILIES, in_other_units
from .support.helpers import PAPER_ECONOMIES, point, solved
from .support.reference import Arrays, arrays_of, random_economy, violation

seeds = st.integers(0, 10**6)
ordinary = st.sampled_from(["exchange", "production", "sparse production", "chains"])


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
def test_symmetric_starts_and_starts_with_zeros(method):
    solved(nbhom.models.load("kehoe_exchange"), [1, 1], method=method)
    cycle = Economy(np.eye(3), np.eye(3) + np.roll(np.eye(3), 1, axis=1), 0)
    np.testing.assert_allclose(solved(cycle, [1, 1, 1], method=method).prices, 1 / 3)
    kehoe = nbhom.models.load("kehoe_production")
    for start in (
        [1, 0, 0, 0],
        ([0.1, 0.7, 0.01, 0.19], [0, 0, 0, 0]),
        ([0, 0, 0, 1], [1e30, 0, 0, 1]),
    ):
        solved(kehoe, start, method=method)


def test_solving_twice_gives_the_same_bits_and_leaves_the_arrays():
    for seed in range(50):
        arrays, start = FAMILIES["hard production"](seed), np.ones(10)
        originals = [array.copy() for array in (*arrays, start)]
        first, second = (point(solved(Economy(*arrays), start)) for _ in range(2))
        assert (first == second).all()
        assert all((a == b).all() for a, b in zip(originals, (*arrays, start), strict=True))


@pytest.mark.parametrize("method", ["auto", "homotopy"])
@pytest.mark.parametrize("size", [(3, 20_000, 0), (3, 2_000, 30), (5_000, 4, 3), (8, 120, 200)])
def test_each_shape_of_linear_algebra(size, method):
    solved(Economy(*random_economy(0, *size, spread=2, elasticity=(0.2, 5))), method=method)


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


def test_warm_starts_follow_the_same_equilibrium():
    economy = nbhom.models.load("kehoe_production")
    for known in nbhom.find_equilibria(economy):
        result = known
        for growth in np.linspace(1, 1.005, 4):
            result = solved(
                economy.replace(endowments=economy.endowments * [1, 1, growth, 1]), result
            )
        assert result.index == known.index and ((result.levels > 0) == (known.levels > 0)).all()


def test_warm_starts_switch_activities_and_save_work(hansen):
    rng, result, patterns, work = np.random.default_rng(0), solved(hansen), set(), []
    arrays = arrays_of(hansen)
    for _ in range(150):
        arrays = Arrays(arrays.endowments * rng.lognormal(0, 0.05, (4, 14)), *arrays[1:])
        result = solved(Economy(*arrays), result)
        patterns.add(tuple(result.levels > 0))
        work.append(result.jacobians)
    assert len(patterns) > 2 and np.mean(work) < 4


@pytest.mark.parametrize(("glut", "elasticity"), [(1e3, 0.2), (1e4, 0.25), (1e3, 0.05)])
def test_a_very_cheap_good_still_clears(glut, elasticity):
    result = solved(Economy([[1, glut]], [[1, 1]], elasticity))
    np.testing.assert_allclose(result.consumption, [[1, glut]])
    np.testing.assert_allclose(result.prices[1], glut ** (-1 / elasticity))


def test_a_good_wanted_only_by_the_penniless_is_free():
    economy = Economy([[1, 1, 0, 1], [0, 0, 1, 0]], [[1, 1, 0, 0], [1, 0, 0, 1]])
    assert list(solved(economy).prices[2:]) == [0, 0]
    assert nbhom.solve(economy, numeraire=3, throw=False).status == nbhom.Status.FREE_NUMERAIRE
