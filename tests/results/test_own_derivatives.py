"""Derivatives and batches by the args of a user's function, against closed forms."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import nbhom
from nbhom import AccuracyWarning, InputError, SolveError, Status


def close(found, right):
    assert np.shape(found) == np.shape(right)
    np.testing.assert_allclose(found, right, atol=1e-6 * np.abs(right).max(initial=0), rtol=0)


def network(size):
    """Prices are a Cobb-Douglas cost times a wedge: log p = (I - A)^-1 log wedge."""
    random = np.random.default_rng(size)
    shares = 0.6 * random.dirichlet(np.ones(size), size)
    wedges = random.uniform(0.5, 2, size)
    inverse = np.linalg.inv(np.eye(size) - shares)
    prices = np.exp(inverse @ np.log(wedges))
    return shares, wedges, prices, prices[:, None] * inverse / wedges


def cost(prices, wedges, shares):
    return wedges * np.exp(shares @ np.log(prices))


@pytest.mark.parametrize("size", [1, 4, 150])
@pytest.mark.parametrize("tol", [1e-8, 1e-3])
def test_a_fixed_point(size, tol):
    shares, wedges, _, right = network(size)
    way = np.cos(np.arange(size))
    found = nbhom.fixed_point(cost, np.ones(size), 1e-3, args=(wedges, shares), tol=tol)
    close(found.sensitivity(0, direction=way), right @ way)
    close(found.gradient(0, way), way @ right)
    close(found.sensitivity(0), right)


def test_by_a_matrix():
    shares, wedges, prices, by_wedges = network(3)
    found = nbhom.root(lambda x, *args: cost(x, *args) - x, np.ones(3), args=(wedges, shares))
    close(found.sensitivity(1), (by_wedges * wedges)[:, :, None] * np.log(prices))


def test_one_direction_or_one_number_forms_no_jacobian():
    shares, wedges, _, right = network(500)
    calls = []

    def g(prices, level):
        calls.append(level)
        return cost(prices, level * wedges, shares)

    found = nbhom.fixed_point(g, np.ones(500), args=(1,))
    close(found.sensitivity(0, direction=2), 2 * right @ wedges)
    close(found.gradient(0, wedges), wedges @ right @ wedges)
    assert len(calls) < 120


def test_an_unknown_on_a_bound_stays_there():
    def marginal_loss(output, costs):
        return costs + output - (10 - output.sum())

    found = nbhom.solve_mcp(marginal_loss, np.ones(4), 0, [2, 9, 9, 9], args=([0, 2, 3, 9],))
    right = np.zeros((4, 4))
    right[1:3, 1:3] = np.array([[-2, 1], [1, -2]]) / 3
    close(found.sensitivity(0), right)
    close(found.gradient(0, [1, 1, 0, 1]), right[1])
    close(found.sensitivity(0, direction=[1, 1, 0, 1]), right[:, 1])


@pytest.mark.parametrize(
    ("f", "start", "value", "right"),
    [
        (lambda x, a: np.log(x / a), 2e-9, 1e-9, 1),
        (lambda x, a: x / a - 1, 2e9, 1e9, 1),
        (lambda x, a: np.exp(x) - 1 - 2 * a, 1, 0, 2),
        (lambda x, a: x - 1 - a - np.sqrt(a) ** 4, 2, 0, 1),
        (lambda x, a: x**3 - a + 1e-10 * np.sin(1e13 * x), 3, 8, 1 / 12),
    ],
    ids=["tiny", "huge", "at 0", "at the edge of its domain", "noisy"],
)
def test_the_steps_suit_the_function(f, start, value, right):
    close(nbhom.root(f, start, args=(value,)).sensitivity(0), [right])


@pytest.mark.parametrize(
    ("f", "start", "reason"),
    [
        (lambda x, a: (x - 1) ** 2 - a, [2], "singular"),
        (lambda x, a: x**3 - a, [2], "flat"),
        (lambda x, a: np.array([x @ x - 2, x.sum() - 2 - a]), [2, 0.5], "singular"),
        (lambda x, a: x - x.mean() + a * np.linspace(-1, 1, 3), np.arange(3), "singular"),
        (lambda x, a: x - x.mean() + a * np.linspace(-1, 1, 99), np.arange(99), "singular"),
        (lambda x, a: x + 0.5 * np.abs(x) - a, [2], "kink"),
        (lambda x, a: x - 1 - abs(a), [2], "kink"),
        (lambda x, a: x - np.sqrt(a), [2], "infinite slope"),
    ],
)
def test_where_there_is_no_derivative(f, start, reason):
    found = nbhom.root(f, start, args=(0.0,))
    with pytest.raises(SolveError, match=reason):
        found.sensitivity(0)


def test_nor_is_there_on_a_bound_that_only_just_binds():
    with pytest.raises(SolveError, match=r"kink: x\[1\]"):
        nbhom.solve_ncp(lambda x, a: x - a, [1, 1], args=([1, 0],)).gradient(0, [1, 1])


def test_the_slope_between_two_steps_of_a_count_gets_a_warning():
    values = np.random.default_rng(0).normal(5, 1, 10_000)
    counted = nbhom.root(lambda p, a: a * p - (values > p).mean(), 4, args=0.1, tol=1e-2)
    with pytest.warns(AccuracyWarning, match="as a count of agents has"):
        counted.sensitivity(0)


def test_float32_gets_a_warning():
    found = nbhom.root(lambda x, a: (x**3).astype(np.float32) - a, 3, args=9.0, tol=1e-4)
    with pytest.warns(AccuracyWarning, match="in doubt"):
        np.testing.assert_allclose(found.sensitivity(0), 9 ** (-2 / 3) / 3, rtol=1e-3)


@pytest.mark.parametrize("given", ["jac", "wrong jac", "jac_sparsity"])
def test_a_sparse_problem_stays_sparse(given):
    size = 30_000
    matrix = sparse.diags([-1.0, 2.5, -1.0], [-1, 0, 1], (size, size), "csc")
    options = {
        "jac": {"jac": lambda x, a: matrix},
        "wrong jac": {"jac": lambda x, a: 1.01 * matrix},
        "jac_sparsity": {"jac_sparsity": matrix},
    }
    found = nbhom.root(lambda x, a: matrix @ x - a, np.ones(size), args=1.0, **options[given])
    close(found.sensitivity(0), found.x)


def test_labels_are_kept_and_a_direction_is_aligned_by_them():
    squares = pd.Series({"a": 1, "b": 4})
    found = nbhom.root(lambda x, s: x**2 - s[["a", "b"]].to_numpy(), [1, 1], args=(squares,))
    close(found.sensitivity(0, direction=pd.Series({"b": 1, "a": 0})), [0, 0.25])


def test_mistakes():
    data = np.ones(2)
    found = nbhom.root(lambda x, a, name: x - a, [0, 0], args=(data, "text"))
    for call, reason in [
        (lambda: found.sensitivity(2), r"no args\[2\]"),
        (lambda: found.sensitivity("a"), "position"),
        (lambda: found.sensitivity(1), "not a real number"),
        (lambda: found.sensitivity(0, direction=[1, 2, 3]), "shape"),
        (lambda: found.gradient(0, [1, np.nan]), "finite"),
        (lambda: pickle.loads(pickle.dumps(found)).sensitivity(0), "solve again"),
        (lambda: (data.fill(2), found.sensitivity(0)), "changed since"),
    ]:
        with pytest.raises(InputError, match=reason):
            call()
    with pytest.raises(SolveError, match="no solution to differentiate"):
        nbhom.root(lambda x, a: x**2 + a, 1, args=1, max_steps=3, throw=False).sensitivity(0)


def ces(prices, owned, tastes):
    return prices**-0.8 * ((owned @ prices / (tastes @ prices**0.2)) @ tastes) - owned.sum(0)


def twins(goods, has_activities=False):
    """One economy as a function, and as an `Economy`, whose derivatives are analytic."""
    random = np.random.default_rng(goods)
    owned, tastes = random.lognormal(0, 1, (3, goods)), random.dirichlet(np.full(goods, 2), 3)
    activities = np.array([[1, -0.1, -0.1, 0], [-1, -1, -1, 0.1]]).T if has_activities else None
    return (
        nbhom.ExcessDemand(ces, goods, args=(owned, tastes), activities=activities),
        nbhom.Economy(owned, tastes, 0.8, activities=activities),
    )


@pytest.mark.parametrize("numeraire", [None, 1])
@pytest.mark.parametrize(("goods", "has_activities"), [(3, False), (40, False), (4, True)])
def test_an_excess_demand(goods, has_activities, numeraire):
    found, right = (nbhom.solve(each, numeraire=numeraire) for each in twins(goods, has_activities))
    slopes, weights = right.sensitivity("endowments"), np.cos(np.arange(goods))
    way = np.sin(np.arange(3 * goods)).reshape(3, goods)
    close(found.sensitivity(0).prices, slopes.prices)
    close(found.sensitivity(0).levels, slopes.levels)
    close(found.sensitivity(0, direction=way).prices, np.tensordot(slopes.prices, way))
    close(
        found.gradient((0, 1), prices=weights),
        right.gradient(("endowments", "shares"), prices=weights),
    )
    assert found.sensitivity(0).to_frame().shape == (goods + 2 * has_activities, 3 * goods)


def test_a_change_that_breaks_walras_law_is_pointed_out():
    economy = nbhom.ExcessDemand(lambda p, shares: p.sum() / p * shares - 1, 2, args=([0.3, 0.7],))
    found = nbhom.solve(economy)
    close(found.sensitivity(0, direction=[1, -1]).prices, [1, -1])
    with pytest.warns(AccuracyWarning, match="Walras"):
        found.sensitivity(0)


def test_a_batch():
    economy, twin = twins(4, True)
    draws = twin.endowments * np.random.default_rng(0).lognormal(0, 0.1, (12, 3, 4))
    draws[3] = np.nan
    batch, right = (
        nbhom.solve_many(economy, args={0: draws}),
        nbhom.solve_many(twin, endowments=draws),
    )
    assert batch.success.sum() == 11 and batch[3].status is Status.NOT_FINITE
    np.testing.assert_allclose(batch.prices, right.prices, rtol=1e-8)
    np.testing.assert_allclose(batch.levels, right.levels, rtol=1e-7)
    np.testing.assert_allclose(
        batch.gradient(0, prices=[1, 0, 2, 0]),
        right.gradient("endowments", prices=[1, 0, 2, 0]),
        atol=1e-8,
    )
    listed = [economy.replace(args=(owned, economy.args[1])) for owned in draws]
    with ThreadPoolExecutor(2) as pool:
        for other in (
            nbhom.solve_many(listed),
            nbhom.solve_many(economy, args={0: draws}, threads=2),
            nbhom.solve_many(economy, args={0: draws}, executor=pool),
        ):
            np.testing.assert_array_equal(other.prices, batch.prices)
    assert nbhom.solve_many(economy, args={0: draws}, start=batch).steps[batch.success].max() <= 1
    assert batch[2:5].to_frame().index.tolist() == [2, 3, 4]


def test_mistakes_in_a_batch():
    economy, twin = twins(3)
    for given, options, reason in [
        (economy, {"args": {0: np.ones((3, 3))}}, r"must be \(N, 3, 3\)"),
        (economy, {"args": {0: np.ones((2, 3, 3)), 1: np.ones((4, 3, 3))}}, "2 and 4 rows"),
        (economy, {"endowments": np.ones((2, 3, 3))}, "by args alone"),
        (twin, {"args": {0: np.ones((2, 3, 3))}}, "only an ExcessDemand"),
        ([economy, twin], {}, r"economy\[1\] must be an ExcessDemand"),
    ]:
        with pytest.raises(InputError, match=reason):
            nbhom.solve_many(given, **options)
    lawless = nbhom.ExcessDemand(lambda p, gift: 0.5 * p.sum() / p - 1 + gift, 2, args=0.0)
    batch = nbhom.solve_many(lawless, args={0: [0, 1]})
    assert batch[0].success and "Walras" in batch[1].message


@pytest.mark.parametrize("dollars", [1e6, 1e9, 1e12])
def test_an_argument_of_0_in_large_units(dollars):
    found = nbhom.fixed_point(
        lambda y, g: 0.6 * y + dollars + g, dollars, args=0.0, tol=1e-14 * dollars
    )
    close(found.sensitivity(0), [2.5])
    close(found.sensitivity(0, direction=1e9), [2.5e9])
    mixed = nbhom.root(
        lambda y, q: y - q[0] * y - dollars - q[1], dollars, args=([0.6, 0],), tol=1e-14 * dollars
    )
    np.testing.assert_allclose(mixed.sensitivity(0), [[dollars / 0.16, 2.5]], rtol=1e-6)


def test_an_argument_with_no_effect():
    for f in lambda x, a: x - 1, lambda x, a: x - 1 - a**2, lambda x, a: x - 1 - a**3:
        assert abs(nbhom.root(f, 2, args=0.0).sensitivity(0)[0]) < 1e-8


def test_large_units_of_f_put_no_unknown_on_its_bound():
    def f(x, q):
        return 1e12 * (np.log(x + 1e-12) - np.log(q) + 0.1)

    q = np.linspace(2e-4, 5e-4, 20)
    close(
        nbhom.solve_ncp(f, 0.9 * q, args=(q,), tol=1e-3).sensitivity(0), np.eye(20) * np.exp(-0.1)
    )


def test_a_batch_keeps_whole_numbers_whole():
    owned = np.array([[1.0, 2], [2, 1]])
    economy = nbhom.ExcessDemand(lambda p, k: p @ owned[k] / (2 * p) - owned[k], 2, args=0)
    close(nbhom.solve_many(economy, args={0: [0, 1]}).prices, owned[::-1] / 3)
