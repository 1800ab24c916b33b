"""`find_equilibria`."""

import numpy as np
import pytest

import nbhom
from nbhom.core.operations.requests import Outcome, Search

from ..support.helpers import assert_solved, point, published
from ..support.reference import Arrays
from ..support.several import home_bias


@pytest.mark.parametrize("name", ["kehoe_exchange", "kehoe_production"])
def test_finds_all_three(name):
    economy = nbhom.models.load(name)
    found = nbhom.find_equilibria(economy)
    answers, trusted_to = published(name)
    assert [result.index for result in found] == [1, -1, 1]
    for answer in answers:
        assert min(np.abs(point(result) - answer).max() for result in found) <= trusted_to
    for result, again in zip(found, nbhom.find_equilibria(economy), strict=True):
        assert_solved(economy, result)
        assert (point(result) == point(again)).all()
    in_money = nbhom.find_equilibria(economy, numeraire=1)
    np.testing.assert_allclose(
        [r.prices for r in in_money], [r.prices / r.prices[1] for r in found]
    )


def two_good_economy(seed):
    rng = np.random.default_rng(seed)
    endowments = np.array([[12, 1], [1, 12]]) * rng.lognormal(0, 0.1, (2, 2))
    shares = np.array([[4, 1], [1, 4]]) * rng.lognormal(0, 0.1, (2, 2))
    return Arrays(endowments, shares, rng.uniform(0.08, 0.25, 2), np.zeros((2, 0)))


def scan(arrays):
    """The logarithms of the price ratios at which the first market's excess changes sign."""
    grid = np.linspace(-18, 18, 36_001)
    prices = np.column_stack([np.exp(grid), np.ones(grid.size)])
    excess = 0
    for owned, shares, sigma in zip(*arrays[:3], strict=True):
        weights = shares * prices**-sigma
        excess = (
            excess + weights[:, 0] * (prices @ owned) / (weights * prices).sum(axis=1) - owned[0]
        )
    return grid[np.flatnonzero(np.diff(np.sign(excess)))]


def test_agrees_with_a_fine_scan():
    counts = []
    for seed in range(150):
        arrays = two_good_economy(seed)
        found = nbhom.find_equilibria(nbhom.Economy(*arrays))
        ratios = [np.log(result.prices[0] / result.prices[1]) for result in found]
        np.testing.assert_allclose(ratios, scan(arrays), atol=2e-3)
        counts.append(len(found))
    assert counts.count(1) > 20 and counts.count(3) > 20


def test_one_equilibrium_is_listed_once(hansen):
    assert [result.index for result in nbhom.find_equilibria(hansen)] == [1]


def test_warns_of_a_continuum():
    with pytest.warns(RuntimeWarning, match="continuum"):
        found = nbhom.find_equilibria(nbhom.Economy([[1, 0], [0, 1]], [[1, 1], [1, 1]], 0))
    assert [result.index for result in found] == [0]


def test_keeps_searching_and_warns_while_the_indices_are_wrong(monkeypatch):
    tries, run = [], nbhom.Economy._run

    def fruitless(economy, task, *arguments, **options):
        if type(task) is not Search:
            return run(economy, task, *arguments, **options)
        tries.append(arguments)
        return Outcome(nbhom.Status.STALLED, np.inf, 0, 0, np.inf, False)

    monkeypatch.setattr(nbhom.Economy, "_run", fruitless)
    with pytest.warns(RuntimeWarning, match="sum to -1"):
        nbhom.find_equilibria(nbhom.models.load("kehoe_exchange"), starts=2)
    assert len(tries) > 20


def test_duplicate_activities_hide_no_equilibrium():
    economy = nbhom.models.load("kehoe_production")
    doubled = economy.replace(activities=np.tile(economy.activities, 2))
    with pytest.warns(RuntimeWarning, match="singular"):
        found = [result.prices for result in nbhom.find_equilibria(doubled)]
    np.testing.assert_allclose(found, [result.prices for result in nbhom.find_equilibria(economy)])


def test_all_255_of_home_bias():
    found = nbhom.find_equilibria(nbhom.Economy(*home_bias(8, 400, 30)))
    dear = {tuple(each.prices > 0.9 * each.prices.max()) for each in found}
    assert len(found) == len(dear) == 255


def test_warns_if_it_is_still_finding_when_it_stops(monkeypatch):
    monkeypatch.setattr("nbhom.solving.several.MOST_EQUILIBRIA", 20)
    with pytest.warns(RuntimeWarning, match="still finding"):
        nbhom.find_equilibria(nbhom.Economy(*home_bias(8, 400, 30)))
