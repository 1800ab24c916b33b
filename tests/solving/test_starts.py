"""A start chooses the equilibrium, and saves work."""

import numpy as np
import pytest

import nbhom
from nbhom import Economy

from ..support.helpers import solved
from ..support.reference import Arrays, arrays_of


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
