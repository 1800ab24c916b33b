"""The paper's six economies."""

import numpy as np
import pytest

import nbhom

from ..support.helpers import PAPER_ECONOMIES, assert_solved, point, published, solved
from ..support.reference import arrays_of, random_economy, violation


@pytest.mark.parametrize("method", ["auto", "homotopy", "paper"])
@pytest.mark.parametrize("name", PAPER_ECONOMIES)
def test_matches_a_published_answer(name, method):
    economy = nbhom.models.load(name)
    result = nbhom.solve(economy, method=method)
    answers, trusted_to = published(name)
    assert np.abs(answers - point(result)).max(axis=1).min() <= trusted_to
    assert_solved(economy, result, 1e-4 if method == "paper" else 1e-9)


def test_hansen_needs_few_factorisations_and_idles_exactly(hansen):
    result = solved(hansen)
    assert result.jacobians <= 15
    assert ((result.levels == 0) == (published("hansen")[0][0, 14:] == 0)).all()


def test_paper_method_admits_a_false_ending():
    endings = set()
    for seed in range(40):
        arrays = random_economy(seed, 3, 6, 8)
        result = nbhom.solve(nbhom.Economy(*arrays), method="paper", throw=False)
        endings.add(result.status)
        if result.success:
            assert violation(arrays, result.prices, result.levels) <= 1e-4
        elif result.status == nbhom.Status.CHECK_FAILED:
            assert "no equilibrium, where activity8" in result.message
    assert {nbhom.Status.SOLVED, nbhom.Status.CHECK_FAILED} <= endings


def test_results_add_up(mathiesen):
    result = solved(mathiesen, numeraire="good2")
    np.testing.assert_allclose(result.prices, [6, 1, 5])
    np.testing.assert_allclose(result.incomes, [20])
    np.testing.assert_allclose(result.consumption, [[3, 2, 0]])
    assert result.prices[1] == 1 and result.numeraire == "good2" and result.tax_revenue == 0
    assert (solved(mathiesen, numeraire=1).prices == result.prices).all()
    assert result.to_frame().loc["level"].loc["firm", "value"] == result.levels[0]


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_trace_runs_from_the_start_to_the_answer(hansen, method):
    result = nbhom.solve(hansen, trace=True, method=method)
    path = result.path
    assert path.lambdas[0] > 0.98 and path.lambdas[-1] == 0 and len(path) > 5
    np.testing.assert_allclose(path.x[-1], point(result))
    assert violation(arrays_of(hansen), path.prices[0], path.levels[0]) > 0.01
    assert nbhom.solve(hansen).path is None
