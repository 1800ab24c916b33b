"""Complementarity problems that are not monotone."""

import numpy as np
import pytest

import nbhom

from ..support.games import planted_problem, regret_as_lcp, regret_as_mcp


@pytest.mark.parametrize("regret", [regret_as_mcp, regret_as_lcp])
@pytest.mark.parametrize("actions", [4, 10])
def test_bimatrix_games(actions, regret):
    assert max(regret(seed, actions) for seed in range(30)) < 1e-6


def test_planted_problems():
    for seed in range(20):
        matrix, offset = planted_problem(seed, 30)
        x = nbhom.solve_lcp(matrix, offset).x
        assert np.abs(np.minimum(x, matrix @ x + offset)).max() < 1e-8
